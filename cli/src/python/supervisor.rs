//! Running a script beside its daemon, so that neither leaves anything behind, however either ends.
//!
//! ```text
//! corectl            stays in the terminal's process group, passes signals on, and exits with the script's status
//! └─ init            the first process of a PID namespace, in a session of its own
//!    ├─ daemon       and the nodes below it
//!    └─ script       in corectl's process group, with its terminal
//! ```
//!
//! init stops the daemon once the script or corectl has ended. A SIGKILL for corectl or its whole group does not reach
//! init. When init ends, the kernel ends whatever the script has left running. A script that kills processes by name,
//! as Mininet's often do, sees only its own.

use std::{
    io::{Read, Write},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::process::{CommandExt, ExitStatusExt},
    },
    path::Path,
    process::{Command, ExitCode, ExitStatus},
};

use anyhow::Result;
use host::{Config, ScratchFolder};
use kernel::Process;
use nix::{
    errno::Errno,
    libc::SI_KERNEL,
    poll::{PollFd, PollFlags, PollTimeout, poll},
    sys::{
        signal::{SigSet, Signal, kill},
        signalfd::{SfdFlags, SignalFd, siginfo},
    },
    unistd::{Pid, setsid},
};

use super::private_daemon;
use crate::run::{cannot_run, exit_code};

/// The signals that corectl passes on to the script.
const FORWARDED: [Signal; 6] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

/// Runs the command that `script` makes, given the daemon's scratch folder. It returns in each of the four
/// processes, with the status that that one must exit with.
pub(super) fn run(
    config: Config,
    script: impl FnOnce(&Path) -> Result<Command>,
) -> Result<ExitCode> {
    let corectl = Process::open(std::process::id())?;
    let signals = Signals::block()?;
    let Some(init) = kernel::fork_as_init()? else {
        return run_init(config, script, &corectl, &signals);
    };
    while let Some(info) = signals.next_unless(init.as_fd())? {
        // The terminal's Ctrl-C has reached the script too. Its hang-up reaches only the session's leader.
        if let Some(signal) = forwarded(&info)
            && (info.ssi_code != SI_KERNEL || signal == Signal::SIGHUP)
        {
            init.signal(signal)?;
        }
    }
    Ok(exit_code(init.reap()?))
}

fn run_init(
    config: Config,
    script: impl FnOnce(&Path) -> Result<Command>,
    corectl: &Process,
    signals: &Signals,
) -> Result<ExitCode> {
    let scratch = ScratchFolder::new(&config.session_root)?;
    let socket = private_daemon::socket_in(scratch.path());
    let mut command = script(scratch.path())?;
    command.env("CORE_SOCKET", &socket);

    let (mut readiness, mut ready) = std::io::pipe()?;
    let Some(daemon) = kernel::fork()? else {
        // Only init removes the folder.
        std::mem::forget(scratch);
        setsid()?;
        signals.unblock()?;
        let ready = move || _ = ready.write_all(b"1");
        return crate::passed(private_daemon::serve(config, &socket, ready, &[])?);
    };
    drop(ready);
    if readiness.read(&mut [0])? == 0 {
        // It has said why it cannot serve.
        return Ok(exit_code(daemon.reap()?));
    }

    let Some(script) = kernel::fork()? else {
        std::mem::forget(scratch);
        signals.unblock()?;
        let error = command.exec();
        return Ok(cannot_run(&command.get_program().into(), error));
    };
    setsid()?;
    let (mut script_status, mut daemon_status) = (None, None);
    while script_status.is_none()
        && let Some(info) = signals.next_unless(corectl.as_fd())?
    {
        forwarded(&info).into_iter().try_for_each(|signal| script.signal(signal))?;
        while let Some((pid, status)) = kernel::reap_any() {
            if pid as u32 == script.pid() {
                script_status = Some(ExitStatus::from_raw(status));
            } else if pid as u32 == daemon.pid() {
                daemon_status = Some(ExitStatus::from_raw(status));
            }
        }
    }

    end_processes_outside(&daemon)?;
    daemon.signal(Signal::SIGTERM)?;
    let is_clean = daemon_status.map_or_else(|| daemon.reap(), Ok)?.success();
    Ok(match script_status {
        Some(status) if is_clean || !status.success() => exit_code(status),
        _ => ExitCode::FAILURE,
    })
}

/// Ends the script and what it has left running, which may hold on to a node's control group. They get a moment
/// to finish their files, as tcpdump must.
fn end_processes_outside(daemon: &Process) -> Result<()> {
    let sessions = daemon.with_descendants()?;
    let mut left = Process::open(1)?.with_descendants()?;
    left.retain(|process| {
        process.pid() != 1 && sessions.iter().all(|own| own.pid() != process.pid())
    });
    // An interactive shell ignores SIGTERM.
    for process in &left {
        let _ = kill(Pid::from_raw(process.pid() as i32), Signal::SIGHUP);
    }
    Ok(kernel::end_all(&left, std::time::Duration::from_secs(1))?)
}

fn forwarded(info: &siginfo) -> Option<Signal> {
    FORWARDED.into_iter().find(|signal| *signal as u32 == info.ssi_signo)
}

/// The forwarded signals and SIGCHLD, held back until they are read. A child that inherits this reads its own.
struct Signals {
    set: SigSet,
    fd: SignalFd,
}

impl Signals {
    fn block() -> Result<Self> {
        let set = SigSet::from_iter(FORWARDED.into_iter().chain([Signal::SIGCHLD]));
        set.thread_block()?;
        Ok(Self { fd: SignalFd::with_flags(&set, SfdFlags::SFD_CLOEXEC)?, set })
    }

    fn unblock(&self) -> Result<()> {
        Ok(self.set.thread_unblock()?)
    }

    /// The next signal, or `None` once the process that `end` stands for has ended.
    fn next_unless(&self, end: BorrowedFd) -> Result<Option<siginfo>> {
        let mut fds = [end, self.fd.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        while poll(&mut fds, PollTimeout::NONE) == Err(Errno::EINTR) {}
        if fds[0].any() == Some(true) { Ok(None) } else { Ok(self.fd.read_signal()?) }
    }
}
