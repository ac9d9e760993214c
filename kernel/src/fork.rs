//! Splitting a process that has one thread in two.

use nix::{
    sched::{CloneFlags, unshare},
    unistd::ForkResult,
};

use crate::{Context, Error, Process, Result};

/// Makes a copy of this process. The parent gets the child, and the child gets `None`.
pub fn fork() -> Result<Option<Process>> {
    const DOING: &str = "start a process";
    if std::fs::read_dir("/proc/self/task").doing(DOING)?.count() != 1 {
        return Err(Error::other(DOING, "this one has several threads, and cannot be copied"));
    }
    // SAFETY: this process has one thread, so the child inherits no lock that another holds.
    match unsafe { nix::unistd::fork() }.doing(DOING)? {
        ForkResult::Parent { child } => Process::open(child.as_raw() as u32).map(Some),
        ForkResult::Child => Ok(None),
    }
}

/// Like [`fork`], but the child is the first process of a new PID namespace, with mounts and a /proc of its own.
/// When it ends, the kernel ends every other process there. The parent can start no more threads or processes.
pub fn fork_as_init() -> Result<Option<Process>> {
    unshare(CloneFlags::CLONE_NEWPID).doing("make a PID namespace")?;
    let child = fork()?;
    if child.is_none() {
        unshare(CloneFlags::CLONE_NEWNS).doing("make a mount namespace")?;
        crate::mounts::detach_with_own_proc()?;
    }
    Ok(child)
}
