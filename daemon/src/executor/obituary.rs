//! Noticing when a node or the fabric ends while its session runs.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use fabric::Fabric;
use kernel::{Context, Process, Result};
use nix::{
    errno::Errno,
    sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
};

use crate::pool::lock;

/// What to say if each process ends, by pid.
pub(super) struct Obituaries {
    epoll: Epoll,
    texts: Mutex<HashMap<u32, String>>,
}

impl Obituaries {
    /// Watches on a thread, which ends with `fabric`'s process.
    pub(super) fn start(
        fabric: Arc<Fabric>,
        alert: Arc<dyn Fn(String) + Send + Sync>,
    ) -> Result<Arc<Self>> {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).doing("watch processes")?;
        let watcher = Arc::new(Self { epoll, texts: Mutex::default() });
        watcher.watch(
            fabric.process(),
            "the session's core-fabric process has ended, and every link with it".into(),
        )?;
        // The thread keeps the fabric's descriptor open, or its last event could be lost.
        let this = watcher.clone();
        let listen = move || {
            let mut event = [EpollEvent::empty()];
            while let outcome @ (Ok(_) | Err(Errno::EINTR)) =
                this.epoll.wait(&mut event, EpollTimeout::NONE)
            {
                let Some(pid) = outcome.ok().map(|_| event[0].data() as u32) else { continue };
                lock(&this.texts).remove(&pid).into_iter().for_each(&*alert);
                if pid == fabric.process().pid() {
                    break;
                }
            }
        };
        std::thread::Builder::new()
            .name("obituaries".into())
            .spawn(listen)
            .doing("start a thread")?;
        Ok(watcher)
    }

    pub(super) fn watch(&self, process: &Process, text: String) -> Result<()> {
        lock(&self.texts).insert(process.pid(), text);
        let event =
            EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLONESHOT, process.pid().into());
        self.epoll.add(process, event).doing("watch a process")
    }

    /// Says nothing when `process` ends, because we are about to end it.
    pub(super) fn expect(&self, process: &Process) {
        lock(&self.texts).remove(&process.pid());
    }
}
