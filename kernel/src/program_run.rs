//! Running another program, such as a container engine, with a deadline.

use std::{
    fs::File,
    io::{Read, Seek},
    os::{fd::AsFd, unix::process::CommandExt},
    process::{Child, Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use nix::sys::{
    memfd::{MFdFlags, memfd_create},
    signal::Signal,
};

use crate::{Cancel, Context, Error, Process, Result, signal_group};

/// How long a program that is given up on gets to remove its temporary files.
const GRACE: Duration = Duration::from_millis(400);
/// The most of a program's output that is read.
const MAX_OUTPUT_BYTES: u64 = 16 << 20;

/// A program that runs in a process group of its own. If this is dropped before the program has ended,
/// the group is ended.
#[derive(Debug)]
pub struct ProgramRun {
    doing: String,
    child: Child,
    process: Option<Process>,
}

/// Takes what a program prints. Unlike a pipe it never fills, and it need not be read to an end that the
/// program's children may put off for ever.
#[derive(Debug)]
pub struct ProgramOutput(File);

impl ProgramOutput {
    /// An empty one, and the descriptor to give to the program.
    pub fn open() -> Result<(Self, Stdio)> {
        const DOING: &str = "make a file for a program's output";
        let file = File::from(memfd_create(c"output", MFdFlags::MFD_CLOEXEC).doing(DOING)?);
        Ok((Self(file.try_clone().doing(DOING)?), file.into()))
    }

    /// What the program has printed, without the white space around it.
    pub fn text(mut self) -> Result<String> {
        let mut bytes = Vec::new();
        self.0
            .rewind()
            .and_then(|()| self.0.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes))
            .doing("read a program's output")?;
        Ok(String::from_utf8_lossy(&bytes).trim().into())
    }
}

impl std::os::fd::AsFd for ProgramOutput {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl ProgramRun {
    /// Starts `command`. `doing` is a phrase that follows "cannot" in its errors.
    pub fn start(command: &mut Command, doing: &str) -> Result<Self> {
        let child = command.process_group(0).spawn().doing(doing)?;
        let mut run = Self { doing: doing.into(), child, process: None };
        run.process = Some(Process::open(run.child.id())?);
        Ok(run)
    }

    /// Waits for the program to end, for `timeout` at most.
    pub fn wait(mut self, timeout: Duration, cancel: &Cancel) -> Result<ExitStatus> {
        let process = self.process.as_ref().expect("a run that has started has a process");
        if !cancel.wait_readable(process.as_fd(), Instant::now() + timeout).doing(&self.doing)? {
            let why = format!("it was still running after {} s", timeout.as_secs());
            return Err(Error::timed_out(&self.doing, why));
        }
        self.child.wait().doing(&self.doing)
    }

    /// Runs `command` and gives its standard output. If it fails, the error has its standard error.
    pub fn output(
        command: &mut Command,
        doing: &str,
        timeout: Duration,
        cancel: &Cancel,
    ) -> Result<String> {
        let (output, stdout) = ProgramOutput::open()?;
        let (errors, stderr) = ProgramOutput::open()?;
        let status =
            Self::start(command.stdout(stdout).stderr(stderr), doing)?.wait(timeout, cancel)?;
        if status.success() {
            return output.text();
        }
        let said = errors.text()?;
        Err(Error::other(
            doing,
            if said.is_empty() { format!("it ended with {status}") } else { said },
        ))
    }
}

impl Drop for ProgramRun {
    fn drop(&mut self) {
        if !matches!(self.child.try_wait(), Ok(None)) {
            return;
        }
        for signal in [Signal::SIGTERM, Signal::SIGKILL] {
            signal_group(self.child.id() as i32, signal as i32);
            if let Some(process) = &self.process {
                process.ends_by(Instant::now() + GRACE);
            }
        }
        // One that is stuck in the kernel stays a zombie.
        let _ = self.child.try_wait();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, timeout: Duration, cancel: &Cancel) -> Result<String> {
        ProgramRun::output(Command::new("sh").args(["-c", script]), "run it", timeout, cancel)
    }

    #[test]
    fn a_program_gives_its_output_or_its_complaint() {
        let run = |script| shell(script, Duration::from_secs(60), &Cancel::default());
        assert_eq!(run("echo out; echo noise >&2").unwrap(), "out");
        assert_eq!(run("echo no >&2; exit 1").unwrap_err().to_string(), "cannot run it: no");
        assert!(run("exit 3").unwrap_err().to_string().contains("exit status: 3"));
    }

    #[test]
    fn a_program_that_never_ends_is_given_up_on() {
        let script = "trap '' TERM; sleep 1000";
        assert!(shell(script, Duration::ZERO, &Cancel::default()).unwrap_err().is_timeout());
        let cancel = Cancel::default();
        cancel.set();
        let error = shell(script, Duration::from_secs(1000), &cancel).unwrap_err();
        assert_eq!(error.to_string(), "cannot run it: the session was told to stop");
    }
}
