//! Noticing when a node or the fabric ends while its session runs.

use std::{
    collections::HashMap,
    io::PipeWriter,
    sync::{Arc, Mutex},
};

use kernel::{Context, Process, Result, lock};
use nix::{
    errno::Errno,
    sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
};

/// Stands for the pipe that ends the thread. No process has this pid.
const CLOSED: u64 = 0;

struct Watched {
    epoll: Epoll,
    /// What to say if each process ends, by pid.
    texts: Mutex<HashMap<u32, String>>,
}

/// Watches on a thread, which ends when this is dropped.
pub(super) struct ExitWatcher {
    watched: Arc<Watched>,
    _closer: PipeWriter,
}

impl ExitWatcher {
    pub(super) fn start(alert: Arc<dyn Fn(String) + Send + Sync>) -> Result<Self> {
        const DOING: &str = "watch processes";
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).doing(DOING)?;
        let (closed, closer) = std::io::pipe().doing(DOING)?;
        epoll.add(&closed, EpollEvent::new(EpollFlags::EPOLLIN, CLOSED)).doing(DOING)?;
        let watched = Arc::new(Watched { epoll, texts: Mutex::default() });
        let this = watched.clone();
        let listen = move || {
            let mut event = [EpollEvent::empty()];
            let _closed = closed;
            loop {
                match this.epoll.wait(&mut event, EpollTimeout::NONE).map(|_| event[0].data()) {
                    Err(Errno::EINTR) => {}
                    Ok(CLOSED) | Err(_) => return,
                    Ok(pid) => {
                        let text = lock(&this.texts).remove(&(pid as u32));
                        text.into_iter().for_each(&*alert);
                    }
                }
            }
        };
        std::thread::Builder::new()
            .name("exit-watcher".into())
            .spawn(listen)
            .doing("start a thread")?;
        Ok(Self { watched, _closer: closer })
    }

    pub(super) fn watch(&self, process: &Process, text: String) -> Result<()> {
        lock(&self.watched.texts).insert(process.pid(), text);
        let event =
            EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLONESHOT, process.pid().into());
        self.watched.epoll.add(process, event).doing("watch a process")
    }

    /// Says nothing when `process` ends, because we are about to end it.
    pub(super) fn expect(&self, process: &Process) {
        lock(&self.watched.texts).remove(&process.pid());
    }
}
