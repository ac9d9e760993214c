//! What a person at a terminal gets.

use std::{
    fs::File,
    io::{Read, Write},
    os::fd::OwnedFd,
    process::Command,
};

use nix::{
    fcntl::{FcntlArg, OFlag, fcntl},
    pty::openpty,
    sys::termios::tcgetattr,
    unistd::ttyname,
};

use crate::{by_hand, harness::*};

struct Terminal {
    keys: File,
    inner: OwnedFd,
    screen: String,
    program: Background,
}

impl Terminal {
    fn run(command: &str) -> Self {
        let pty = openpty(None, None).unwrap();
        fcntl(&pty.master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        sh(&format!("stty -F {} rows 30 cols 100", ttyname(&pty.slave).unwrap().display()));
        let end = || pty.slave.try_clone().unwrap();
        let mut setsid = Command::new("setsid");
        setsid
            .args(["--ctty", "sh", "-c", &format!("exec {command}")])
            .env("TERM", "vt100")
            .env("HOME", "/tmp");
        let program = Background(setsid.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap());
        Self { keys: pty.master.into(), inner: pty.slave, screen: String::new(), program }
    }

    fn type_in(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    fn expect(&mut self, text: &str) {
        wait_for(&format!("the screen shows {text:?}"), || {
            let mut bytes = Vec::new();
            let _ = self.keys.read_to_end(&mut bytes);
            print!("{}", String::from_utf8_lossy(&bytes));
            self.screen += &String::from_utf8_lossy(&bytes);
            self.screen.contains(text)
        });
        self.screen = self.screen.split_once(text).unwrap().1.into();
    }

    /// Resizes, suspends, resumes and interrupts in the shell that is running.
    fn exercise_shell(&mut self, hostname: &str) {
        self.expect("# ");
        self.type_in("echo $(hostname) $(stty size)\r");
        self.expect(&format!("{hostname} 30 100"));
        sh(&format!("stty -F {} rows 41 cols 133", ttyname(&self.inner).unwrap().display()));
        self.type_in("stty size\r");
        self.expect("41 133");
        self.type_in("sleep 1234\r");
        wait_for("the job runs", || is_running("sleep 1234"));
        self.type_in("\x1a");
        self.expect("Stopped");
        self.type_in("fg\r");
        wait_for("the job goes on", || sh("ps -o stat= -C sleep").starts_with('S'));
        self.type_in("\x03");
        wait_for("the job ends", || !is_running("sleep 1234"));
        self.type_in("exit 3\r");
        assert_eq!(self.program.wait().code(), Some(3));
        assert_eq!(
            tcgetattr(&self.inner).unwrap(),
            tcgetattr(openpty(None, None).unwrap().slave).unwrap()
        );
    }
}

#[test]
fn vcmd_gives_a_shell_with_job_control_and_resizing() {
    sandboxed(|| {
        sh("HOME=/tmp vnoded -c /tmp/n1.ctl");
        Terminal::run(by_hand::VCMD).exercise_shell("n1");
    });
}

#[test]
fn vcmd_in_the_background_leaves_the_input_to_the_shell_until_fg() {
    sandboxed(|| {
        by_hand::node("");
        let mut terminal = Terminal::run("bash --norc");
        terminal.expect("# ");
        terminal.type_in(&format!("{} -- tee /tmp/taken &\r", by_hand::VCMD));
        wait_for("the command runs", || try_sh("test -e /tmp/taken").code == 0);
        // While the shell runs something else, a command that could read would get all of it.
        terminal.type_in("until [ -e /tmp/go ]; do sleep 0.05; done; echo $((6 * 7))\r");
        wait_for("the shell waits", || is_running("sleep 0.05"));
        terminal.type_in("echo $((7 * 8))\r");
        terminal.expect("7 * 8");
        sh("touch /tmp/go");
        terminal.expect("42");
        terminal.expect("56");
        terminal.type_in("fg\r");
        terminal.expect("tee /tmp/taken");
        terminal.type_in("for the job\r\x04");
        wait_for("the command ends", || !is_running("tee /tmp/taken"));
        assert_eq!(sh("cat /tmp/taken"), "for the job");
    });
}

#[test]
fn corectl_shell_does_too_and_run_draws_a_progress_bar() {
    sandboxed(|| {
        let file = scenario(
            "one",
            "nodes: {solo: }\nhooks: [{state: runtime, script: 'until [ -e /run/go ]; do sleep 0.05; done'}]",
        );
        let mut terminal = Terminal::run(&format!("corectl run {file} -- corectl shell solo"));
        terminal.expect("100%");
        sh("touch /run/go");
        terminal.exercise_shell("solo");
    });
}

#[test]
fn ctrl_c_ends_a_run_and_its_command_and_leaves_nothing() {
    sandboxed(|| {
        let before = footprint();
        let mut terminal = Terminal::run("corectl run examples/hello.yaml -- sleep 1234");
        wait_for("the command runs", || is_running("sleep 1234"));
        terminal.type_in("\x03");
        assert_eq!(terminal.program.wait().code(), Some(130));
        assert_eq!(footprint(), before);
    });
}
