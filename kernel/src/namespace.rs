//! Working inside other namespaces, and holding on to them.

use std::{cell::Cell, fs::File, os::fd::AsRawFd, path::Path};

use nix::{
    fcntl::{OFlag, OpenHow, ResolveFlag, openat2},
    sched::{CloneFlags, setns, unshare},
};

use crate::{Context, Process, Result, limits, rootless};

impl Process {
    /// Runs `work` inside the process's network namespace. Sockets that it opens stay in that
    /// namespace, and /proc/sys/net shows that namespace's settings.
    pub fn in_network<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        away(|| self.enter_network().and_then(|()| work()))
    }

    /// Moves the calling thread into the process's network namespace, with no way back.
    pub fn enter_network(&self) -> Result<()> {
        setns(&self.pidfd, CloneFlags::CLONE_NEWNET)
            .doing(format_args!("enter the network namespace of process {}", self.pid))
    }

    /// Opens a regular file as the process sees it. No link leads out of its root, or for a relative path out
    /// of its working folder.
    pub fn open_file(&self, path: &Path) -> std::io::Result<File> {
        let start = if path.is_absolute() { "root" } else { "cwd" };
        let start = File::open(format!("/proc/{}/{start}", self.pid))?;
        let how = OpenHow::new()
            .flags(OFlag::O_PATH | OFlag::O_CLOEXEC)
            .resolve(ResolveFlag::RESOLVE_IN_ROOT);
        // Opening a pipe or a device could wait, or have an effect, so the file is first only found.
        let found = File::from(openat2(start, path, how)?);
        if !found.metadata()?.is_file() {
            return Err(std::io::Error::other("it is not a regular file"));
        }
        File::open(format!("/proc/self/fd/{}", found.as_raw_fd()))
    }

    /// Runs `work` with the process's root and working folder, so that each path means what it does there.
    pub fn in_root<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_own_thread(|| {
            let enter = || {
                let folder = File::open(format!("/proc/{}/cwd", self.pid))?;
                unshare(CloneFlags::CLONE_FS)?;
                std::os::unix::fs::chroot(format!("/proc/{}/root", self.pid))?;
                Ok::<_, std::io::Error>(nix::unistd::fchdir(folder)?)
            };
            enter().doing(format_args!("enter the files of process {}", self.pid))?;
            work()
        })
    }

    /// Runs `work` inside the process's IPC namespace, whose settings /proc/sys then shows.
    pub fn in_ipc<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_own_thread(|| {
            setns(&self.pidfd, CloneFlags::CLONE_NEWIPC)
                .doing(format_args!("enter the IPC namespace of process {}", self.pid))?;
            work()
        })
    }
}

/// Keeps the network and mount namespaces of processes that are about to end.
///
/// Otherwise the kernel frees each network while the rest are still ending, each process waits for its
/// own unmounts, and removing each folder waits for the disk. Held, all that is done afterwards, and
/// the networks go in one batch.
#[derive(Debug)]
pub struct Namespaces(Vec<File>);

impl Namespaces {
    /// Holds those of `processes`, for as long as descriptors are plentiful.
    pub fn of<'a>(processes: impl Iterator<Item = &'a Process>) -> Self {
        const SPARE: u64 = 1024;
        let pids = Vec::from_iter(processes.map(Process::pid));
        let most = limits::most_open_files();
        let paths = ["net", "mnt"]
            .into_iter()
            .flat_map(|kind| pids.iter().map(move |pid| format!("/proc/{pid}/ns/{kind}")));
        let files = paths.filter_map(|path| File::open(path).ok());
        Self(files.take_while(|file| file.as_raw_fd() as u64 + SPARE < most).collect())
    }
}

impl Drop for Namespaces {
    fn drop(&mut self) {
        let files = std::mem::take(&mut self.0);
        // If no thread can be had, they are let go here.
        let _ = std::thread::Builder::new().name("namespaces".into()).spawn(move || drop(files));
    }
}

/// Runs `work` in an empty network namespace, which goes away afterwards.
pub fn in_new_network<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    away(|| {
        unshare(CloneFlags::CLONE_NEWNET).doing("make a network namespace").and_then(|()| work())
    })
}

/// Runs `work` in an empty IPC namespace, which goes away afterwards.
pub fn in_new_ipc<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    on_own_thread(|| {
        unshare(CloneFlags::CLONE_NEWIPC).doing("make an IPC namespace").and_then(|()| work())
    })
}

/// Runs `work`, which leaves its thread in another network namespace.
fn away<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if !rootless::is_active() {
        let _home = Home::find()?;
        return work();
    }
    // Only the real root may enter the host's namespace, so there is no way back.
    on_own_thread(work)
}

fn on_own_thread<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().spawn_scoped(scope, work).doing("start a thread")?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

thread_local! {
    /// The network namespace that this thread has last returned to, while it is there.
    static HOME: Cell<Option<File>> = const { Cell::new(None) };
}

/// Returns the thread to the network namespace that it was in.
struct Home(Option<File>);

impl Home {
    fn find() -> Result<Self> {
        let file = HOME.take().map_or_else(|| File::open("/proc/thread-self/ns/net"), Ok);
        Ok(Self(Some(file.doing("open this network namespace")?)))
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        // A stranded thread would go on to change the wrong network.
        if let Some(file) = &self.0 {
            setns(file, CloneFlags::CLONE_NEWNET).expect("return to the first network namespace");
        }
        HOME.set(self.0.take());
    }
}
