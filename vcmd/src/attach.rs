//! Runs a command in a node as if it were this process: same input, output and signals.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, IsTerminal},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::process::ExitStatusExt,
    },
    path::Path,
    process::ExitStatus,
    time::Instant,
};

use kernel::{Context, Result, wait_readable};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
    sys::{
        signal::{SigSet, Signal, raise},
        signalfd::{SfdFlags, SignalFd},
    },
    unistd::{getpgrp, tcgetpgrp},
};

use crate::{
    Remote, RunAs,
    background::{HeldInput, is_in_background},
    pty::Pty,
    remote::{ANSWER_TIMEOUT, no_answer},
};

/// Where a command's input and output go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Nowhere.
    Quiet,
    /// Straight to this process's descriptors.
    Direct,
    /// Through a terminal of its own, which gives it job control.
    Terminal,
}

impl Mode {
    /// A terminal if this process is in the foreground of one, and nothing is redirected.
    pub fn detect() -> Self {
        let on_terminal =
            io::stdin().is_terminal() && io::stdout().is_terminal() && io::stderr().is_terminal();
        if on_terminal && tcgetpgrp(io::stdout()) == Ok(getpgrp()) {
            Self::Terminal
        } else {
            Self::Direct
        }
    }
}

/// The status with which `vcmd` exits: the command's, or 255 if a signal ended it.
pub fn exit_code(status: ExitStatus) -> u8 {
    status.code().map_or(255, |code| code as u8)
}

/// Runs `argv` in the node at `channel` and waits for it. This takes over the process's signals, so
/// the process must have no other thread.
pub fn attach(user: RunAs, channel: &Path, argv: &[OsString], mode: Mode) -> Result<ExitStatus> {
    use Signal::*;
    let handled =
        [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGTSTP, SIGCONT, SIGWINCH];
    let handled: SigSet = handled
        .into_iter()
        .filter(|&signal| signal != SIGHUP || !kernel::is_under_nohup())
        .collect();
    handled.thread_block().doing("block signals")?;
    let signals =
        SignalFd::with_flags(&handled, SfdFlags::SFD_CLOEXEC).doing("listen for signals")?;
    let (remote, mut pty, mut held) = start(user, channel, argv, mode)?;
    let mut is_answered = false;
    let began = Instant::now();
    loop {
        let mut fds = vec![
            PollFd::new(remote.as_fd(), PollFlags::POLLIN),
            PollFd::new(signals.as_fd(), PollFlags::POLLIN),
        ];
        fds.extend(pty.iter().flat_map(Pty::interests));
        fds.extend(held.as_ref().and_then(HeldInput::interest));
        let usual = if is_answered { PollTimeout::NONE } else { PollTimeout::from(1000_u16) };
        match poll(
            &mut fds,
            held.as_ref().filter(|_| is_answered).map_or(usual, HeldInput::timeout),
        ) {
            Err(Errno::EINTR) => continue,
            other => other.doing("wait for the command")?,
        };
        let ready: Vec<bool> = fds.iter().map(|fd| fd.any() == Some(true)).collect();
        // Signals first: a resize must take effect before the keys typed after it.
        let signal = ready[1].then(|| signals.read_signal().ok().flatten()).flatten();
        match (signal.and_then(|info| Signal::try_from(info.ssi_signo as i32).ok()), &pty) {
            (Some(SIGWINCH), Some(pty)) => pty.resize(),
            (Some(SIGTSTP), _) => {
                // The command's group has no parent in its session, so it would ignore SIGTSTP.
                remote.signal(SIGSTOP);
                raise(SIGSTOP).doing("suspend")?;
            }
            (Some(signal @ (SIGINT | SIGTERM)), _) if !is_answered && !ready[0] => {
                // The node may be stuck. If it ever starts the command, it will find the signal too.
                remote.signal(signal);
                return Ok(ExitStatus::from_raw(signal as i32));
            }
            (Some(signal), _) => remote.signal(signal),
            (None, _) => {}
        }
        if let Some(pty) = &mut pty {
            pty.relay(ready.get(3) == Some(&true))?;
        }
        if let Some(held) = held.as_mut().filter(|_| ready.get(2) == Some(&true)) {
            held.relay();
        }
        is_answered |= ready[0];
        if !is_answered
            && began.elapsed() > ANSWER_TIMEOUT
            && !wait_readable(remote.as_fd(), Some(began))?
        {
            remote.signal(SIGKILL);
            return Err(no_answer());
        }
        if let Some(status) = ready[0].then(|| remote.next()).transpose()?.flatten() {
            pty.iter_mut().try_for_each(Pty::drain)?;
            return Ok(status);
        }
    }
}

/// Gives the command, and what stands between it and our input, if anything does.
fn start(
    user: RunAs,
    channel: &Path,
    argv: &[OsString],
    mode: Mode,
) -> Result<(Remote, Option<Pty>, Option<HeldInput>)> {
    let start = |stdio: [BorrowedFd; 3]| Remote::start_as(user, channel, argv, stdio);
    let input = io::stdin();
    let output = io::stdout();
    let error = io::stderr();
    match mode {
        Mode::Direct if is_in_background() => {
            let (held, pipe) = HeldInput::open()?;
            Ok((start([pipe.as_fd(), output.as_fd(), error.as_fd()])?, None, Some(held)))
        }
        Mode::Direct => Ok((start([input.as_fd(), output.as_fd(), error.as_fd()])?, None, None)),
        Mode::Quiet => {
            let null =
                File::options().read(true).write(true).open("/dev/null").doing("open /dev/null")?;
            Ok((start([null.as_fd(); 3])?, None, None))
        }
        Mode::Terminal => {
            let pty = Pty::open()?;
            Ok((start([pty.inner(); 3])?, Some(pty), None))
        }
    }
}
