//! What captures and logs share: each is a stream of bytes that ends with what it is about.

use std::sync::Arc;

use scenario::LinkId;
use tokio::sync::OwnedSemaphorePermit;

use crate::{Result, Session};

/// A stream about a session, or one of its links.
pub trait LinkStream: Send + 'static {
    /// The next bytes, which may be none for now. `None` at the end.
    fn next_chunk(&mut self) -> Option<Vec<u8>>;

    /// Whether what it is about still runs.
    fn is_live(&self) -> bool;
}

/// The run that a stream is about. It counts as one of the session's calls for as long as it is kept.
pub(super) struct WatchedRun {
    pub session: Arc<Session>,
    _call: OwnedSemaphorePermit,
    fabric_pid: u32,
}

impl WatchedRun {
    pub(super) fn new(session: Arc<Session>) -> Result<Self> {
        let fabric_pid = session.snapshot().running()?.fabric.process().pid();
        Ok(Self { _call: session.admit_call()?, fabric_pid, session })
    }

    pub(super) fn is_live(&self) -> bool {
        self.session
            .snapshot()
            .running()
            .is_ok_and(|handles| handles.fabric.process().pid() == self.fabric_pid)
    }
}

/// The same for one link of a run.
pub(super) struct WatchedLink {
    run: WatchedRun,
    link: LinkId,
}

impl WatchedLink {
    pub(super) fn new(session: Arc<Session>, link: LinkId) -> Result<Self> {
        Ok(Self { run: WatchedRun::new(session)?, link })
    }

    pub(super) fn is_live(&self) -> bool {
        self.run.is_live()
            && self.run.session.snapshot().compiled.layout.links().contains_key(&self.link)
    }
}
