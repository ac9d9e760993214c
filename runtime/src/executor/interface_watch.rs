//! The thread that hears of changes to the interfaces inside a session's nodes.

use std::{
    io::PipeWriter,
    os::fd::AsFd,
    sync::{Arc, Mutex},
};

use kernel::{
    Context, Process, Result, lock,
    netlink::{PeerEvent, PeerWatch},
};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
};
use planner::Device;

/// If more events than this wait for the session's thread, it looks at every interface in their place.
const MAX_WAITING: usize = 100_000;

/// The thread ends when this is dropped or the fabric ends, so it does not keep the fabric's namespace.
pub(super) struct InterfaceWatch {
    events: Arc<Mutex<Vec<PeerEvent>>>,
    _closer: PipeWriter,
}

impl InterfaceWatch {
    /// Calls `wake` whenever there are events after there had been none. `earlier` stands for what happened
    /// before now.
    pub(super) fn start(
        fabric: &Process,
        earlier: Option<PeerEvent>,
        wake: Arc<dyn Fn() + Send + Sync>,
    ) -> Result<Self> {
        const DOING: &str = "watch the nodes' interfaces";
        let needs_peer = |index| Device::of_interface(index, None).is_none();
        let mut watch = fabric.in_network(|| PeerWatch::open(needs_peer))?;
        let (closed, closer) = std::io::pipe().doing(DOING)?;
        let fabric = fabric.as_fd().try_clone_to_owned().doing(DOING)?;
        let events = Arc::new(Mutex::new(Vec::new()));
        let queue = events.clone();
        let deliver = move |new: Vec<PeerEvent>| {
            let mut queue = lock(&queue);
            let is_first = queue.is_empty() && !new.is_empty();
            queue.extend(new);
            if queue.len() > MAX_WAITING {
                *queue = vec![PeerEvent::Missed];
            }
            drop(queue);
            if is_first {
                wake();
            }
        };
        let listen = move || {
            deliver(Vec::from_iter(earlier));
            loop {
                let mut sources = [closed.as_fd(), fabric.as_fd(), watch.as_fd()]
                    .map(|fd| PollFd::new(fd, PollFlags::POLLIN));
                let outcome = poll(&mut sources, PollTimeout::NONE);
                let has_ended = sources[..2].iter().any(|source| source.any() == Some(true));
                if has_ended || outcome.is_err_and(|errno| errno != Errno::EINTR) {
                    return;
                }
                deliver(watch.events());
            }
        };
        std::thread::Builder::new().name("interfaces".into()).spawn(listen).doing(DOING)?;
        Ok(Self { events, _closer: closer })
    }

    pub(super) fn take_events(&self) -> Vec<PeerEvent> {
        std::mem::take(&mut lock(&self.events))
    }
}
