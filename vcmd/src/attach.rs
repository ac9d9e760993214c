//! Runs a command in a node as if it were this process: same input, output and signals.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, IsTerminal},
    os::{fd::AsFd, unix::process::ExitStatusExt},
    path::Path,
    process::ExitStatus,
};

use kernel::{Context, Result};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
    sys::{
        signal::{SigSet, Signal, raise},
        signalfd::{SfdFlags, SignalFd},
    },
    unistd::{getpgrp, tcgetpgrp},
};

use crate::{Remote, pty::Pty};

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
pub fn attach(channel: &Path, argv: &[OsString], mode: Mode) -> Result<ExitStatus> {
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
    let (remote, mut pty) = start(channel, argv, mode)?;
    let mut is_answered = false;
    loop {
        let mut fds = vec![
            PollFd::new(remote.as_fd(), PollFlags::POLLIN),
            PollFd::new(signals.as_fd(), PollFlags::POLLIN),
        ];
        fds.extend(pty.iter().flat_map(Pty::interests));
        match poll(&mut fds, PollTimeout::NONE) {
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
        is_answered |= ready[0];
        if let Some(status) = ready[0].then(|| remote.next()).transpose()?.flatten() {
            pty.iter_mut().try_for_each(Pty::drain)?;
            return Ok(status);
        }
    }
}

fn start(channel: &Path, argv: &[OsString], mode: Mode) -> Result<(Remote, Option<Pty>)> {
    let start = |stdio| Remote::start(channel, argv, stdio);
    match mode {
        Mode::Direct => {
            let stdio = (io::stdin(), io::stdout(), io::stderr());
            Ok((
                Remote::start(channel, argv, [stdio.0.as_fd(), stdio.1.as_fd(), stdio.2.as_fd()])?,
                None,
            ))
        }
        Mode::Quiet => {
            let null =
                File::options().read(true).write(true).open("/dev/null").doing("open /dev/null")?;
            Ok((Remote::start(channel, argv, [null.as_fd(); 3])?, None))
        }
        Mode::Terminal => {
            let pty = Pty::open()?;
            Ok((start([pty.inner(); 3])?, Some(pty)))
        }
    }
}
