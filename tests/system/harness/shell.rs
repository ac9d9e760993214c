//! Running commands.

use std::process::{Child, Command, ExitStatus, Stdio};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use super::wait_for;

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub fn try_sh(script: &str) -> Ran {
    let output = Command::new("sh").args(["-c", script]).stdin(Stdio::null()).output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).trim_end().to_owned();
    Ran {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}

/// The output of a script that must succeed.
#[track_caller]
pub fn sh(script: &str) -> String {
    let ran = try_sh(&format!("set -e\n{script}"));
    assert_eq!(ran.code, 0, "{script}\n{}\n{}", ran.out, ran.err);
    ran.out
}

/// The standard error of a script that must exit with `code`.
#[track_caller]
pub fn fails(code: i32, script: &str) -> String {
    let ran = try_sh(script);
    assert_eq!(ran.code, code, "{script}\n{}\n{}", ran.out, ran.err);
    ran.err
}

#[track_caller]
pub fn json(script: &str) -> serde_json::Value {
    let ran = try_sh(script);
    serde_json::from_str(&ran.out).unwrap_or_else(|error| panic!("{script}: {error}: {ran:?}"))
}

/// Whether a process with this command line exists.
pub fn is_running(command_line: &str) -> bool {
    sh("ps -e -o args=").lines().any(|line| line == command_line)
}

/// One command in the background. It is killed when dropped.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &str) -> Self {
        Self(
            Command::new("sh")
                .args(["-c", &format!("exec {command}")])
                .stdin(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the command ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }

    #[track_caller]
    pub fn end(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
