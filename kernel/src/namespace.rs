//! Working inside other network namespaces.

use std::{fs::File, os::fd::AsRawFd};

use nix::sched::{CloneFlags, setns, unshare};

use crate::{Context, Process, Result, limits, rootless};

impl Process {
    /// Runs `work` inside the process's network namespace. Sockets that it opens stay in that
    /// namespace, and /proc/sys/net shows that namespace's settings.
    pub fn in_network<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        away(|| {
            setns(&self.pidfd, CloneFlags::CLONE_NEWNET)
                .doing(format_args!("enter the network namespace of process {}", self.pid))?;
            work()
        })
    }

    /// Keeps its network namespace from being freed until this is dropped, if descriptors are plentiful.
    pub fn hold_network(&self) -> Option<File> {
        const SPARE: u64 = 1024;
        let namespace = File::open(format!("/proc/{}/ns/net", self.pid)).ok()?;
        (namespace.as_raw_fd() as u64 + SPARE < limits::most_open_files()).then_some(namespace)
    }
}

/// Runs `work` in an empty network namespace, which goes away afterwards.
pub fn in_new_network<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    away(|| {
        unshare(CloneFlags::CLONE_NEWNET).doing("make a network namespace").and_then(|()| work())
    })
}

/// Runs `work`, which leaves its thread in another network namespace.
fn away<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if !rootless::is_active() {
        let _home =
            Home(File::open("/proc/thread-self/ns/net").doing("open this network namespace")?);
        return work();
    }
    // Only the real root may enter the host's namespace, so there is no way back.
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().spawn_scoped(scope, work).doing("start a thread")?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Returns the thread to the network namespace that it was in.
struct Home(File);

impl Drop for Home {
    fn drop(&mut self) {
        // A stranded thread would go on to change the wrong network.
        setns(&self.0, CloneFlags::CLONE_NEWNET).expect("return to the first network namespace");
    }
}
