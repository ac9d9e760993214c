//! A REST client that starts no process, for tests that make thousands of calls or time them.

use std::{
    io::{BufRead, BufReader, Read, Write},
    os::unix::net::UnixStream,
};

use serde_json::Value;

use super::{PATIENCE, SOCKET};

pub struct Client(BufReader<UnixStream>);

impl Client {
    pub fn connect() -> Self {
        let stream = UnixStream::connect(SOCKET).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    /// `request` is a method and a path, such as `GET /sessions`.
    pub fn send(&mut self, request: &str, body: &Value) {
        let ((method, path), body) = (request.split_once(' ').unwrap(), body.to_string());
        let text = format!(
            "{method} /api/v1{path} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
    }

    /// The status and the body.
    pub fn call(&mut self, request: &str, body: &Value) -> (u16, Value) {
        self.send(request, body);
        let head: Vec<String> = self
            .0
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
        let mut reply = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        self.0.read_exact(&mut reply).unwrap();
        (head[0][9..12].parse().unwrap(), serde_json::from_slice(&reply).unwrap_or_default())
    }

    /// The body of a call that must succeed.
    #[track_caller]
    pub fn ok(&mut self, request: &str, body: &Value) -> Value {
        let (status, reply) = self.call(request, body);
        assert!(status < 300, "{request}: {status} {reply}");
        reply
    }

    #[track_caller]
    pub fn get(&mut self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), &Value::Null)
    }

    /// Makes session 1, and starts it.
    #[track_caller]
    pub fn up(&mut self, scenario: &Value) {
        self.ok("POST /sessions", &serde_json::json!({"scenario": scenario}));
        self.ok("POST /sessions/1/start", &Value::Null);
    }

    #[track_caller]
    pub fn down(&mut self) {
        self.ok("DELETE /sessions/1", &Value::Null);
    }
}
