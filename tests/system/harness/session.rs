//! A real daemon, and sessions on it.

use std::{fs::File, os::unix::net::UnixStream};

use nix::sched::{CloneFlags, setns};
use serde_json::Value;

use super::{Background, json, scenario, sh, wait_for};

pub const SOCKET: &str = "/run/core/daemon.sock";
pub const CURL: &str = "curl -s --unix-socket /run/core/daemon.sock";
pub const API: &str = "http://localhost/api/v1";

/// Starts core-daemon with its log in /run/daemon.log.
pub fn start_daemon(flags: &str) -> Background {
    let daemon = Background::start(&format!("core-daemon {flags} 2>>/run/daemon.log"));
    wait_for("the daemon listens", || UnixStream::connect(SOCKET).is_ok());
    daemon
}

/// An engine that falls behind does not count, since a busy machine is enough for that.
#[track_caller]
pub fn assert_no_alerts() {
    let log = sh("cat /run/daemon.log");
    let is_alert = |line: &str| line.contains("WARN") && !line.contains("engine fell behind");
    assert!(!log.lines().any(is_alert), "{log}");
}

/// Calls the REST API, and gives the status and the body.
pub fn rest(method: &str, path: &str, body: &str) -> (u16, Value) {
    std::fs::write("/run/body", body).unwrap();
    let reply = sh(&format!(
        "{CURL} -X {method} --data-binary @/run/body -w '\\n%{{http_code}}' '{API}{path}'"
    ));
    let (body, status) = reply.rsplit_once('\n').unwrap();
    (
        status.parse().unwrap(),
        if body.is_empty() { Value::Null } else { serde_json::from_str(body).unwrap() },
    )
}

/// The only session of a daemon of its own, so `corectl` needs no options.
pub struct Lab {
    daemon: Background,
}

impl Drop for Lab {
    fn drop(&mut self) {
        if !std::thread::panicking() && self.daemon.0.try_wait().unwrap().is_none() {
            assert!(self.daemon.end(nix::sys::signal::Signal::SIGTERM).success());
        }
    }
}

impl Lab {
    #[track_caller]
    pub fn start(body: &str) -> Self {
        Self::open(&scenario("lab", body))
    }

    #[track_caller]
    pub fn open(file: &str) -> Self {
        let lab = Self { daemon: start_daemon("") };
        sh(&format!("corectl up {file}"));
        lab
    }

    /// Kills the daemon, and leaves the session running.
    pub fn crash(mut self) {
        self.daemon.end(nix::sys::signal::Signal::SIGKILL);
    }

    /// Ends the daemon with `signal`, does `meanwhile`, and waits until a new one answers.
    pub fn replace_daemon(&mut self, signal: nix::sys::signal::Signal, meanwhile: impl FnOnce()) {
        self.daemon.end(signal);
        meanwhile();
        self.daemon = start_daemon("");
        sh("corectl ls");
    }

    /// The output of a shell script in a node.
    #[track_caller]
    pub fn sh(&self, node: &str, script: &str) -> String {
        sh(&format!("vcmd -c /tmp/pycore.1/{node} -- sh -ec '{}'", script.replace('\'', r"'\''")))
    }

    /// The JSON that a command prints in the fabric's namespace.
    pub fn in_fabric(&self, command: &str) -> Value {
        json(&format!("nsenter -n -t {} {command}", json("corectl show --json")["fabric_pid"]))
    }

    pub fn pid(&self, node: &str) -> String {
        std::fs::read_to_string(format!("/tmp/pycore.1/{node}.pid")).unwrap().trim().into()
    }

    /// Runs `open` in a node's network namespace. The sockets that it opens stay there.
    pub fn inside<T: Send>(&self, node: &str, open: impl FnOnce() -> T + Send) -> T {
        let namespace = File::open(format!("/proc/{}/ns/net", self.pid(node))).unwrap();
        let enter = || setns(namespace, CloneFlags::CLONE_NEWNET).map(|()| open()).unwrap();
        std::thread::scope(|scope| scope.spawn(enter).join().unwrap())
    }

    /// A node's first IPv4 address.
    pub fn address(&self, node: &str) -> std::net::IpAddr {
        let address =
            &json(&format!("corectl show {node} --json"))["interfaces"][0]["addresses"][0];
        address.as_str().unwrap().split('/').next().unwrap().parse().unwrap()
    }

    /// The result of `corectl ping` for one pair.
    pub fn ping(&self, arguments: &str) -> Value {
        json(&format!("corectl ping --json {arguments}"))[0].take()
    }

    /// The shortest of ten round trips, in milliseconds. An emulated CPU disturbs that one least.
    #[track_caller]
    pub fn round_trip(&self, pair: &str) -> f64 {
        let result = self.ping(&format!("-c 10 {pair}"));
        result["rtt_ms"]["min"].as_f64().unwrap_or_else(|| panic!("{result}"))
    }

    /// The TCP goodput from one node to another, in Mbit/s.
    pub fn iperf(&self, from: &str, to: &str, seconds: u32) -> f64 {
        let _server = Background::start(&format!("vcmd -q -c /tmp/pycore.1/{to} -- iperf3 -s -1"));
        wait_for("iperf3 listens", || self.sh(to, "ss -Hltn").contains(":5201"));
        let report: Value =
            serde_json::from_str(&self.sh(from, &format!("iperf3 -J -c {to} -t {seconds}")))
                .unwrap();
        report["end"]["sum_received"]["bits_per_second"].as_f64().unwrap() / 1e6
    }
}
