//! Noticing when a node, its own command or the fabric ends while its session runs.

use std::{
    collections::{HashMap, hash_map::Entry},
    io::PipeWriter,
    os::fd::AsFd,
    process::ExitStatus,
    sync::{Arc, Mutex},
};

use kernel::{Context, Process, Result, lock};
use nix::{
    errno::Errno,
    sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
};
use scenario::NodeId;
use vcmd::Remote;

/// Stands for the pipe that ends the thread. No process has this pid.
const CLOSED: u64 = 0;
/// Added to a node's number, it stands for that node's command.
const COMMAND: u64 = 1 << 32;

/// A node's own command, and what to say if it ends.
type Command = (Remote, Box<dyn FnOnce(ExitStatus) -> String + Send>);

struct Watched {
    epoll: Epoll,
    /// What to say if each process ends, by pid.
    texts: Mutex<HashMap<u32, String>>,
    commands: Mutex<HashMap<NodeId, Command>>,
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
        let watched =
            Arc::new(Watched { epoll, texts: Mutex::default(), commands: Mutex::default() });
        let this = watched.clone();
        let listen = move || {
            let mut event = [EpollEvent::empty()];
            let _closed = closed;
            loop {
                match this.epoll.wait(&mut event, EpollTimeout::NONE).map(|_| event[0].data()) {
                    Err(Errno::EINTR) => {}
                    Ok(CLOSED) | Err(_) => return,
                    Ok(key @ COMMAND..) => {
                        // Another command may have taken its place since the event.
                        let has_news = |(remote, _): &Command| {
                            let now = Some(std::time::Instant::now());
                            kernel::wait_readable(remote.as_fd(), now).unwrap_or(true)
                        };
                        let ended = match lock(&this.commands).entry(NodeId(key as u32)) {
                            Entry::Occupied(entry) if has_news(entry.get()) => entry.remove(),
                            _ => continue,
                        };
                        // If the node has ended, that has an alert of its own.
                        if let Ok(Some(status)) = ended.0.next() {
                            alert(ended.1(status));
                        }
                    }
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

    /// Raises the alert that `text` gives when the own command of `node` ends.
    pub(super) fn watch_command(
        &self,
        node: NodeId,
        remote: Remote,
        text: impl FnOnce(ExitStatus) -> String + Send + 'static,
    ) -> Result<()> {
        let mut commands = lock(&self.watched.commands);
        let flags = EpollFlags::EPOLLIN | EpollFlags::EPOLLONESHOT;
        let event = EpollEvent::new(flags, COMMAND + u64::from(node.0));
        self.watched.epoll.add(&remote, event).doing("watch a command")?;
        commands.insert(node, (remote, Box::new(text)));
        Ok(())
    }

    /// Says nothing when the own command of `node` ends, because we are about to end it.
    pub(super) fn expect_command(&self, node: NodeId) {
        lock(&self.watched.commands).remove(&node);
    }

    /// Says nothing when `process` ends, because we are about to end it.
    pub(super) fn expect(&self, process: &Process) {
        lock(&self.watched.texts).remove(&process.pid());
    }
}
