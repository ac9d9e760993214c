//! Processes held by pidfd, so that a recycled pid is never signalled.

use std::{
    collections::HashSet,
    ffi::{OsStr, OsString},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd},
        unix::{ffi::OsStrExt, process::ExitStatusExt},
    },
    process::ExitStatus,
    time::{Duration, Instant},
};

use nix::{
    errno::Errno,
    fcntl::{FcntlArg, fcntl},
    sys::{
        signal::Signal,
        wait::{Id, WaitPidFlag, waitid},
    },
};

use crate::{
    Cancel, Context, Error, Result,
    error::{if_there, retry},
    wait_readable,
};

/// A process. Dropping this leaves it running.
#[derive(Debug)]
pub struct Process {
    pub(crate) pid: u32,
    pub(crate) pidfd: OwnedFd,
}

impl Process {
    /// Takes hold of the process that has `pid` now.
    pub fn open(pid: u32) -> Result<Self> {
        // SAFETY: the call takes no pointers.
        let fd = Errno::result(unsafe { libc::syscall(libc::SYS_pidfd_open, pid, 0) });
        let fd = fd.doing(format_args!("open process {pid}"))?;
        // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
        Ok(Self { pid, pidfd: unsafe { OwnedFd::from_raw_fd(fd as i32) } })
    }

    /// The same, or `None` if there is none.
    pub(crate) fn find(pid: u32) -> Result<Option<Self>> {
        match Self::open(pid) {
            Err(error) if error.errno() == Some(Errno::ESRCH) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Its id in the caller's PID namespace.
    pub fn pid(&self) -> u32 {
        self.pid
    }

    /// Moves its descriptor above those that come and go, so that [`crate::Spawn`] need not copy it.
    pub fn with_high_descriptor(self) -> Self {
        const HIGH: i32 = 1024;
        match fcntl(&self.pidfd, FcntlArg::F_DUPFD_CLOEXEC(HIGH)) {
            // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
            Ok(fd) => Self { pid: self.pid, pidfd: unsafe { OwnedFd::from_raw_fd(fd) } },
            Err(_) => self,
        }
    }

    /// Sends it a signal, unless it has ended.
    pub fn signal(&self, signal: Signal) -> Result<()> {
        let fd = self.pidfd.as_raw_fd();
        let no_info = std::ptr::null::<libc::siginfo_t>();
        // SAFETY: the kernel accepts a null siginfo, and there is no other pointer.
        let sent =
            unsafe { libc::syscall(libc::SYS_pidfd_send_signal, fd, signal as i32, no_info, 0) };
        match Errno::result(sent) {
            Ok(_) | Err(Errno::ESRCH) => Ok(()),
            Err(errno) => Err(errno).doing(format_args!("send {signal} to process {}", self.pid)),
        }
    }

    /// Waits for it to end, and says whether it did in time. A child is not reaped.
    pub fn ends_by(&self, deadline: Instant) -> bool {
        wait_readable(self.pidfd.as_fd(), Some(deadline)).unwrap_or(false)
    }

    /// This process, its children, theirs and so on, as they are now. None if it has ended.
    pub fn with_descendants(&self) -> Result<Vec<Self>> {
        let all = living()?;
        let mut pids = Vec::from_iter((!self.has_ended()).then_some(self.pid));
        let mut next = 0;
        while let Some(&parent) = pids.get(next) {
            pids.extend(
                all.iter().filter(|process| process.parent == parent).map(|process| process.pid),
            );
            next += 1;
        }
        pids.into_iter().filter_map(|pid| Self::find(pid).transpose()).collect()
    }

    /// Whether it has ended.
    pub fn has_ended(&self) -> bool {
        self.ends_by(Instant::now())
    }

    /// Whether a signal, such as SIGSTOP, has stopped it.
    pub fn is_stopped(&self) -> bool {
        state_in(&about(self.pid, "stat").unwrap_or_default()) == Some(b'T')
    }

    /// Waits for a child to end. It stays a zombie, so its pid and process group stay reserved.
    pub fn status(&self) -> Result<ExitStatus> {
        self.wait(libc::WNOWAIT)
    }

    /// Waits for a child to end, and releases its pid.
    pub fn reap(&self) -> Result<ExitStatus> {
        self.wait(0)
    }

    /// Waits for it to end, and reaps it if it is our child. One that has been adopted is init's.
    pub fn wait_and_reap(&self) -> Result<()> {
        match self.reap() {
            Err(error) if error.errno() == Some(Errno::ECHILD) => {
                wait_readable(self.as_fd(), None).map(drop)
            }
            other => other.map(drop),
        }
    }

    /// Its command line, or nothing if it has ended.
    pub fn arguments(&self) -> Result<Vec<OsString>> {
        let line = about(self.pid, "cmdline")?;
        Ok(line
            .split(|&byte| byte == 0)
            .map(|argument| OsStr::from_bytes(argument).into())
            .collect())
    }

    /// What tells it from every other process that has had its pid, even before a reboot.
    pub fn identity(&self) -> Result<String> {
        let stat = about(self.pid, "stat")?;
        let stat = String::from_utf8_lossy(&stat);
        let start_time = stat.rsplit(") ").next().and_then(|rest| rest.split(' ').nth(19));
        let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id")
            .doing("identify this boot")?;
        Ok(format!("{} {} {}", boot.trim(), self.pid, start_time.unwrap_or_default()))
    }

    /// Whether it is the first process of a PID namespace.
    pub fn is_init(&self) -> Result<bool> {
        let status = about(self.pid, "status")?;
        Ok(status
            .split(|&byte| byte == b'\n')
            .any(|line| line.starts_with(b"NSpid:") && line.ends_with(b"\t1")))
    }

    fn wait(&self, flags: i32) -> Result<ExitStatus> {
        // SAFETY: all zeros is a valid siginfo_t.
        let mut info: libc::siginfo_t = unsafe { std::mem::zeroed() };
        let fd = self.pidfd.as_raw_fd() as libc::id_t;
        let flags = flags | libc::WEXITED;
        // SAFETY: `info` outlives the call.
        retry(|| Errno::result(unsafe { libc::waitid(libc::P_PIDFD, fd, &mut info, flags) }))
            .doing(format_args!("wait for process {}", self.pid))?;
        // SAFETY: waitid has filled in the fields of SIGCHLD.
        let status = unsafe { info.si_status() };
        Ok(ExitStatus::from_raw(if info.si_code == libc::CLD_EXITED {
            status << 8
        } else {
            status
        }))
    }
}

impl AsFd for Process {
    /// Readable once the process has ended.
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.pidfd.as_fd()
    }
}

/// Asks `processes` to end, and kills those that have not after `grace`. It goes on past a failure,
/// and returns the first.
pub fn end_all<'a>(
    processes: impl IntoIterator<Item = &'a Process>,
    grace: Duration,
) -> Result<()> {
    end_all_unless_hurried(processes, grace, &Cancel::default())
}

/// Like [`end_all`]. Once `hurry` is set, the grace lasts half a second more at most, and the wait for
/// killed processes lasts only while some of them are ending.
pub fn end_all_unless_hurried<'a>(
    processes: impl IntoIterator<Item = &'a Process>,
    grace: Duration,
    hurry: &Cancel,
) -> Result<()> {
    const KILL_WAIT: Duration = Duration::from_secs(30);
    const HURRIED_GRACE: Duration = Duration::from_millis(500);
    const ROUND: Duration = Duration::from_millis(1500);
    let mut left = Vec::from_iter(processes);
    let send = |processes: &[&Process], signal| {
        processes.iter().map(|process| process.signal(signal)).fold(Ok(()), Result::and)
    };
    // A process that has been stopped acts on SIGTERM only once it runs again.
    let mut outcome = send(&left, Signal::SIGTERM).and(send(&left, Signal::SIGCONT));
    let deadline = Instant::now() + grace;
    let impatient = hurry.with_grace(HURRIED_GRACE);
    left.retain(|process| {
        let has_ended = impatient.wait_readable(process.as_fd(), deadline).unwrap_or(false);
        !(has_ended && process.wait_and_reap().is_ok())
    });
    outcome = outcome.and(send(&left, Signal::SIGKILL));
    let deadline = Instant::now() + KILL_WAIT;
    while !left.is_empty() && Instant::now() < deadline {
        let before = left.len();
        let round_end = Instant::now() + ROUND;
        left.retain(|process| !(process.ends_by(round_end) && process.wait_and_reap().is_ok()));
        if hurry.is_set() && left.len() == before {
            break;
        }
    }
    let stuck = |process: &&Process| {
        Error::other(format!("end process {}", process.pid), "it is stuck in the kernel")
    };
    outcome.and(left.first().map(stuck).map_or(Ok(()), Err))
}

/// Reaps one child that has ended, if any has, and gives its pid and raw wait status.
pub fn reap_any() -> Option<(i32, i32)> {
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    let pid = unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG | libc::__WALL) };
    (pid > 0).then_some((pid, status))
}

/// Whether this process has a child, running or ended.
pub fn has_children() -> bool {
    let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT;
    waitid(Id::All, flags | WaitPidFlag::__WALL) != Err(Errno::ECHILD)
}

/// Sends any signal, real-time ones included, to the group that an unreaped child leads.
pub fn signal_group(leader: i32, signal: i32) {
    if leader > 1 {
        // SAFETY: the call takes no pointers.
        unsafe { libc::killpg(leader, signal) };
    }
}

/// The groups that have a process which has yet to end, if that can be found out. Signal 0 would count
/// zombies too.
pub fn living_groups() -> Option<HashSet<u32>> {
    Some(living().ok()?.iter().map(|process| process.group).collect())
}

/// A process's place among the others.
struct Kin {
    pid: u32,
    parent: u32,
    group: u32,
}

fn living() -> Result<Vec<Kin>> {
    let parse = |stat: &str| {
        // After the name in brackets come the state, the parent and the group.
        let pid = stat.split(' ').next()?.parse().ok()?;
        let mut rest = stat.rsplit(") ").next()?.split(' ');
        rest.next().filter(|state| *state != "Z")?;
        Some(Kin { pid, parent: rest.next()?.parse().ok()?, group: rest.next()?.parse().ok()? })
    };
    let entries = std::fs::read_dir("/proc").doing("read /proc")?.flatten();
    let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter_map(|pid| {
        about(pid, "stat").map(|stat| parse(&String::from_utf8_lossy(&stat))).transpose()
    })
    .collect()
}

/// The letter for the state in a `stat` file. It comes after the name, which is in brackets.
pub(crate) fn state_in(stat: &[u8]) -> Option<u8> {
    stat.rsplit(|&byte| byte == b')').next()?.get(1).copied()
}

/// A process's `file` under /proc, which is empty if it has ended.
fn about(pid: u32, file: &str) -> Result<Vec<u8>> {
    let path = format!("/proc/{pid}/{file}");
    Ok(if_there(std::fs::read(&path)).doing(format_args!("read {path}"))?.unwrap_or_default())
}

/// Whether our parent has told us to ignore hang-ups. Ask before setting any handler.
pub fn is_under_nohup() -> bool {
    // SAFETY: all zeros is a valid sigaction, and with no new action the call only fills in `current`.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}
