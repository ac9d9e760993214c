//! Starts a program in new namespaces with one `clone`.
//!
//! The child shares our memory until it calls exec, as with `vfork`, and copies only the low end of our
//! descriptors. So the cost does not grow with the daemon's size. Until then it must not allocate, lock
//! or unwind.

use std::{
    ffi::{CString, OsStr, OsString, c_char, c_int, c_void},
    io,
    os::{
        fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd},
        unix::ffi::OsStrExt,
    },
    path::Path,
    ptr,
    sync::atomic::{AtomicU64, Ordering},
};

use nix::{
    errno::Errno,
    sys::signal::{SigSet, SigmaskHow},
};

use crate::{Context, Error, Process, Result, limits};

/// Descriptors given to a child are numbered below this.
const FIRST_SPARE_FD: RawFd = 48;
const STACK_BYTES: usize = 96 << 10;

/// Which namespaces a child gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isolation {
    /// None: it shares ours.
    None,
    /// All but a network namespace.
    AllButNetwork,
    /// A network namespace.
    Network,
    /// Network, mount, UTS, IPC and PID namespaces.
    Full,
}

/// The numbers of a user.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Credentials {
    /// The user's.
    pub uid: u32,
    /// The primary group's.
    pub gid: u32,
    /// The other groups'.
    pub groups: Vec<u32>,
}

/// How to start a program. It leads a new session, has default signal handling, and holds only the
/// descriptors listed.
#[derive(Debug)]
pub struct Spawn<'a> {
    /// The program, looked up on our PATH if it has no slash, and its arguments.
    pub argv: &'a [OsString],
    /// The whole environment. `None` passes on ours.
    pub env: Option<&'a [(OsString, OsString)]>,
    /// The working folder. `None` passes on ours.
    pub dir: Option<&'a Path>,
    /// Each descriptor and the number that it has in the child, in rising order of number.
    pub fds: &'a [(BorrowedFd<'a>, RawFd)],
    /// Who it runs as. `None` passes on our own.
    pub user: Option<&'a Credentials>,
    /// Its namespaces.
    pub isolation: Isolation,
    /// Stays in our session, and so on our terminal.
    pub foreground: bool,
}

/// Everything that the child needs, prepared so that it has only system calls to make.
struct Prepared {
    argv: Vec<*const c_char>,
    env: Option<Vec<*const c_char>>,
    dir: Option<CString>,
    fds: Vec<(RawFd, RawFd)>,
    user: Option<Credentials>,
    foreground: bool,
    open_files: Option<libc::rlimit>,
    /// Set by the child when it fails.
    errno: c_int,
}

impl<'a> Spawn<'a> {
    /// `argv` with `fds`, in our namespaces, environment and folder.
    pub fn new(argv: &'a [OsString], fds: &'a [(BorrowedFd<'a>, RawFd)]) -> Self {
        Self {
            argv,
            env: None,
            dir: None,
            fds,
            user: None,
            isolation: Isolation::None,
            foreground: false,
        }
    }

    /// Starts the program, and returns once it has been executed.
    pub fn start(&self) -> Result<Process> {
        assert!(self.fds.is_sorted_by(|a, b| a.1 < b.1));
        assert!(self.fds.iter().all(|(_, number)| (0..FIRST_SPARE_FD).contains(number)));
        let program =
            self.argv.first().ok_or_else(|| Error::other("run a command", "it is empty"))?;
        let doing = format_args!("run {}", program.display());
        let argv = c_strings(self.argv.iter().cloned()).doing(doing)?;
        let pair = |(key, value): &(OsString, OsString)| [&**key, value].join(OsStr::new("="));
        let env = self.env.map(|env| c_strings(env.iter().map(pair))).transpose().doing(doing)?;
        let dir = self.dir.map(|dir| CString::new(dir.as_os_str().as_bytes()));
        let mut prepared = Prepared {
            argv: pointers(&argv),
            env: env.as_deref().map(pointers),
            dir: dir.transpose().doing(doing)?,
            fds: self.fds.iter().map(|(fd, number)| (fd.as_raw_fd(), *number)).collect(),
            user: self.user.cloned(),
            foreground: self.foreground,
            open_files: limits::original_open_files(),
            errno: 0,
        };
        let process = self.clone_into(&mut prepared).map_err(|errno| match self.isolation {
            Isolation::None => Error::new(doing.to_string(), errno),
            _ => Error::new("make namespaces", errno).with_detail(advice(errno)),
        })?;
        if prepared.errno != 0 {
            let _ = process.reap();
            return Err(Errno::from_raw(prepared.errno)).doing(doing);
        }
        Ok(process)
    }

    fn clone_into(&self, prepared: &mut Prepared) -> nix::Result<Process> {
        use libc::{CLONE_NEWIPC, CLONE_NEWNET, CLONE_NEWNS, CLONE_NEWPID, CLONE_NEWUTS};
        let namespaces = match self.isolation {
            Isolation::None => 0,
            Isolation::AllButNetwork => CLONE_NEWNS | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWPID,
            Isolation::Network => CLONE_NEWNET,
            Isolation::Full => {
                CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWPID
            }
        };
        let shared = libc::CLONE_VM | libc::CLONE_FILES;
        let flags = shared | libc::CLONE_VFORK | libc::CLONE_PIDFD | libc::SIGCHLD;
        // exec copies the argument pointers onto the stack when it falls back on the shell.
        let words = STACK_BYTES / size_of::<u128>() + prepared.argv.len();
        let mut stack: Vec<u128> = Vec::with_capacity(words);
        let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
        let mut pidfd: c_int = -1;
        // Our signal handlers must not run in the child, on our memory.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
        // SAFETY: this thread is suspended until the child has executed or exited, so the stack and
        // `prepared` outlive the child's use of them, and nothing else touches them meanwhile.
        let pid = Errno::result(unsafe {
            libc::clone(
                child,
                top.cast(),
                flags | namespaces,
                ptr::from_mut(prepared).cast(),
                &mut pidfd,
            )
        });
        mask.thread_set_mask()?;
        let pid = pid? as u32;
        // SAFETY: the clone succeeded, so the kernel has stored a new descriptor in `pidfd`.
        Ok(Process { pid, pidfd: unsafe { OwnedFd::from_raw_fd(pidfd) } })
    }
}

fn advice(errno: Errno) -> Option<String> {
    let advice = match errno {
        Errno::EPERM => "this needs root; try sudo",
        Errno::ENOSPC => "a limit under /proc/sys/user has been reached",
        Errno::EAGAIN => "kernel.pid_max or the limit on processes has been reached",
        _ => return None,
    };
    Some(advice.into())
}

fn c_strings(strings: impl Iterator<Item = OsString>) -> io::Result<Vec<CString>> {
    strings.map(|string| Ok(CString::new(string.into_encoded_bytes())?)).collect()
}

fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([ptr::null()]).collect()
}

extern "C" fn child(prepared: *mut c_void) -> c_int {
    // SAFETY: `clone_into` passes its exclusive reference, and is suspended while we use it.
    let prepared = unsafe { &mut *prepared.cast::<Prepared>() };
    let Err(errno) = execute(prepared);
    prepared.errno = errno as c_int;
    // SAFETY: ends the child without running the parent's exit handlers.
    unsafe { libc::_exit(127) }
}

fn execute(prepared: &mut Prepared) -> nix::Result<std::convert::Infallible> {
    // SAFETY: these are async-signal-safe system calls. Each pointer is to `prepared`'s strings and
    // null-ended arrays, which the suspended parent keeps alive, or to a local.
    unsafe {
        // Until this call, the table of descriptors is the parent's own.
        let beyond = prepared.fds.iter().map(|(source, _)| source + 1).max().unwrap_or(0);
        Errno::result(libc::syscall(
            libc::SYS_close_range,
            beyond,
            u32::MAX,
            libc::CLOSE_RANGE_UNSHARE,
        ))?;
        for signal in 1..=libc::SIGRTMAX() {
            libc::signal(signal, libc::SIG_DFL);
        }
        // Move every source clear of every target before any target is overwritten.
        for (source, _) in &mut prepared.fds {
            *source = Errno::result(libc::fcntl(*source, libc::F_DUPFD, FIRST_SPARE_FD))?;
        }
        let mut unwanted = 0;
        for &(source, target) in &prepared.fds {
            Errno::result(libc::dup2(source, target))?;
            if target > unwanted {
                Errno::result(libc::syscall(libc::SYS_close_range, unwanted, target - 1, 0))?;
            }
            unwanted = target + 1;
        }
        Errno::result(libc::syscall(libc::SYS_close_range, unwanted, u32::MAX, 0))?;
        if !prepared.foreground {
            Errno::result(libc::setsid())?;
            // Take the terminal if it is one and no session has it. Job control needs this.
            if libc::ioctl(0, libc::TIOCSCTTY, 0) != 0 {
                libc::ioctl(1, libc::TIOCSCTTY, 0);
            }
        }
        if let Some(dir) = &prepared.dir {
            Errno::result(libc::chdir(dir.as_ptr()))?;
        }
        if let Some(limit) = &prepared.open_files {
            Errno::result(libc::setrlimit(libc::RLIMIT_NOFILE, limit))?;
        }
        if let Some(Credentials { uid, gid, groups }) = &prepared.user {
            // The C library's wrappers would try to change the parent's threads too.
            Errno::result(libc::syscall(libc::SYS_setgroups, groups.len(), groups.as_ptr()))?;
            Errno::result(libc::syscall(libc::SYS_setresgid, *gid, *gid, *gid))?;
            Errno::result(libc::syscall(libc::SYS_setresuid, *uid, *uid, *uid))?;
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, SigSet::empty().as_ref(), ptr::null_mut());
        match &prepared.env {
            Some(env) => libc::execvpe(prepared.argv[0], prepared.argv.as_ptr(), env.as_ptr()),
            None => libc::execvp(prepared.argv[0], prepared.argv.as_ptr()),
        };
    }
    Err(Errno::last())
}

/// Takes a descriptor that [`Spawn`] gave this process.
pub fn inherited(number: RawFd) -> Result<OwnedFd> {
    static TAKEN: AtomicU64 = AtomicU64::new(0b111);
    assert!((0..FIRST_SPARE_FD).contains(&number));
    // SAFETY: the call takes no pointers.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    // Whatever this process opened itself is close-on-exec, and has an owner already.
    if flags != 0 || TAKEN.fetch_or(1 << number, Ordering::Relaxed) & (1 << number) != 0 {
        return Err(Errno::EBADF).doing(format_args!("take over descriptor {number}"));
    }
    // SAFETY: it is open, came through exec, and is handed out this once.
    Ok(unsafe { OwnedFd::from_raw_fd(number) })
}
