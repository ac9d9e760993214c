//! Users who are not root: members of `core-users`, and students who have only a link.

mod assignments;
mod isolation;
mod labs;
mod lasting;
mod quotas;
mod sign_in;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::harness::*;

const URL: &str = "http://127.0.0.1:8443";
const PAIR: &str = "name: pair\nnodes: {a: , b: }\nlinks: [{ends: [a, b]}]";

/// A daemon with a `state_dir`. ann (1101) and bob (1102) are in `core-users`, and eve (1103) is in no group.
struct Server {
    daemon: Background,
}

impl Server {
    fn start(settings: &str) -> Self {
        mount_cgroups();
        sh("cd /run; mkdir /tmp/state; echo core-users:x:64001:ann,bob >>group; cp /etc/passwd passwd
            for user in ann:x:1101:1101 bob:x:1102:1102 eve:x:1103:1103; do echo $user::/:/bin/sh; done >>passwd
            mount --bind passwd /etc/passwd");
        Self::configure(settings);
        Self { daemon: Self::start_daemon() }
    }

    fn configure(settings: &str) {
        let text =
            format!("[core-daemon]\nstate_dir = /tmp/state\nusers_port = 8443\n{settings}\n");
        std::fs::write("/run/core.conf", text).unwrap();
    }

    fn start_daemon() -> Background {
        let daemon = start_daemon("-c /run/core.conf");
        sh("corectl ls");
        daemon
    }

    fn replace_daemon(&mut self, signal: Signal, meanwhile: impl FnOnce()) {
        self.daemon.end(signal);
        meanwhile();
        self.daemon = Self::start_daemon();
    }
}

impl Drop for Server {
    /// The control groups are the host's, so they are given back even after a failure.
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!(
                "{}",
                try_sh("tail -n 30 /run/daemon.log /tmp/state/users/*/files/daemon.log").out
            );
        }
        if self.daemon.0.try_wait().unwrap().is_none() {
            assert!(self.daemon.end(Signal::SIGTERM).success() || std::thread::panicking());
        }
    }
}

/// `script`, to be run with a Unix account.
fn by(name: &str, script: &str) -> String {
    let script = script.replace('\'', r"'\''");
    format!(
        "cd /run; setpriv --reuid {name} --regid $(id -g {name}) --init-groups sh -ec '{script}'"
    )
}

/// Someone who has a personal link and no account.
struct Guest {
    token: String,
}

impl Guest {
    fn add(name: &str, flags: &str) -> Self {
        let line = sh(&format!("corectl user add {name} {flags}; corectl user link {name}"));
        Self { token: line.split_once("#token=").unwrap().1.into() }
    }

    fn curl(&self) -> String {
        format!("curl -s --path-as-is -m 100 -H 'Authorization: Bearer {}'", self.token)
    }

    /// `request` is a method and a path, such as `GET /sessions`. It gives the status and the body.
    fn call(&self, request: &str, body: &Value) -> (u16, String) {
        let (method, path) = request.split_once(' ').unwrap();
        std::fs::write("/run/body", if body.is_null() { String::new() } else { body.to_string() })
            .unwrap();
        let curl = self.curl();
        let reply = sh(&format!(
            "{curl} -X {method} --data-binary @/run/body -w '\\n%{{http_code}}' '{URL}/api/v1{path}'"
        ));
        let (body, status) = reply.rsplit_once('\n').unwrap_or(("", &reply));
        (status.parse().unwrap(), body.into())
    }

    #[track_caller]
    fn ok(&self, request: &str, body: &Value) -> Value {
        let (status, reply) = self.call(request, body);
        assert!(status < 300, "{request}: {status} {reply}");
        serde_json::from_str(&reply).unwrap_or_default()
    }

    #[track_caller]
    fn ask(&self, request: &str) -> Value {
        self.ok(request, &Value::Null)
    }

    fn status(&self, request: &str) -> u16 {
        self.call(request, &Value::Null).0
    }

    /// Starts the scenario in `file` as a session.
    #[track_caller]
    fn up(&self, file: &str) {
        let scenario =
            rest("POST", "/import", &std::fs::read_to_string(file).unwrap()).1["scenario"].take();
        let id = self.ok("POST /sessions", &serde_json::json!({"scenario": scenario}))["id"].take();
        self.ask(&format!("POST /sessions/{id}/start"));
    }

    /// What a shell script prints in a node of session 1.
    #[track_caller]
    fn sh(&self, node: &str, script: &str) -> String {
        let command = serde_json::json!({"command": ["sh", "-c", script]});
        let ran = self.ok(&format!("POST /sessions/1/nodes/{node}/exec"), &command);
        format!("{}{}", ran["stdout"].as_str().unwrap(), ran["stderr"].as_str().unwrap())
            .trim_end()
            .into()
    }
}

#[test]
fn servers_and_images_work_for_a_user_who_has_no_account() {
    sandboxed(|| {
        write_servers_scenario();
        let _server = Server::start("");
        let cy = Guest::add("cy", "");
        cy.up("/srv/servers.yaml");
        let results = cy.ask("POST /sessions/1/checks");
        assert_eq!(results.to_string().matches(r#""passed":true"#).count(), 8, "{results:#}");
    });
}
