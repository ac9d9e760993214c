//! What a capture and a per-packet log share: each is a stream of bytes about one link.

use std::sync::Arc;

use scenario::LinkId;
use tokio::sync::OwnedSemaphorePermit;

use crate::{Result, Session};

/// A stream about one link of a session.
pub trait LinkStream: Send + 'static {
    /// The next bytes, which may be none for now. `None` at the end.
    fn next_chunk(&mut self) -> Option<Vec<u8>>;

    /// Whether its link still runs.
    fn is_live(&self) -> bool;
}

/// The link that a stream is about. It counts as one of the session's calls for as long as it is kept.
pub(super) struct WatchedLink {
    session: Arc<Session>,
    _call: OwnedSemaphorePermit,
    fabric_pid: u32,
    link: LinkId,
}

impl WatchedLink {
    pub(super) fn new(session: Arc<Session>, link: LinkId) -> Result<Self> {
        let fabric_pid = session.snapshot().running()?.fabric.process().pid();
        Ok(Self { _call: session.admit_call()?, fabric_pid, session, link })
    }

    pub(super) fn is_live(&self) -> bool {
        let snapshot = self.session.snapshot();
        let is_same_run = snapshot
            .running()
            .is_ok_and(|handles| handles.fabric.process().pid() == self.fabric_pid);
        is_same_run && snapshot.compiled.layout.links().contains_key(&self.link)
    }
}
