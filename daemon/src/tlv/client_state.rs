//! What the TLV API keeps for a session beside its scenario, and which clients are in it.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Arc, Mutex, MutexGuard, Weak},
};

use api::NewSession;
use kernel::lock;
use runtime::{Error, Result, Session};
use scenario::{Scenario, core_compat};
use tlv::Message;

use super::bad;
use crate::Daemon;

/// The most messages that may wait for their nodes, in one session.
const MAX_WAITING: usize = 16_384;

/// What clients have said that has no place in the scenario yet.
#[derive(Default)]
pub(super) struct PendingConfig {
    /// A client has entered the configuration state, in which CORE's nodes already take commands.
    pub is_building: bool,
    /// The services of a node that lists none, by its model.
    pub default_services: HashMap<String, Vec<String>>,
    /// The settings and files of nodes that have not been added, by number.
    pub waiting: HashMap<u32, Vec<Message>>,
    /// Mobility's settings by network. They name nodes by number, so they are applied again at the start.
    pub scripts: BTreeMap<u32, Vec<(String, String)>>,
}

impl PendingConfig {
    /// Keeps `message` until the node numbered `id` is added.
    pub(super) fn keep(&mut self, id: u32, message: &Message) -> Result<()> {
        if self.waiting.values().map(Vec::len).sum::<usize>() >= MAX_WAITING {
            return Err(bad(format!("{MAX_WAITING} messages are waiting for their nodes already")));
        }
        self.waiting.entry(id).or_default().push(message.clone());
        Ok(())
    }
}

struct ClientState {
    session: Weak<Session>,
    /// It was made for a connection, and goes with its last one unless it runs.
    is_temporary: bool,
    clients: usize,
    thumbnail: String,
    pending: Arc<Mutex<PendingConfig>>,
}

/// A client's place in a session.
pub(super) struct Attachment {
    pub session: Arc<Session>,
    pending: Arc<Mutex<PendingConfig>>,
    client_states: Arc<ClientStates>,
}

impl Attachment {
    pub(super) fn pending(&self) -> MutexGuard<'_, PendingConfig> {
        lock(&self.pending)
    }

    /// Whether its session has been deleted.
    pub(super) fn is_stale(&self) -> bool {
        let now = self.client_states.daemon.registry.session(self.session.id());
        !now.is_ok_and(|now| Arc::ptr_eq(&now, &self.session))
    }
}

impl Drop for Attachment {
    /// It may block.
    fn drop(&mut self) {
        let is_abandoned = self.client_states.with(&self.session, |client_state| {
            client_state.clients -= 1;
            client_state.is_temporary && client_state.clients == 0
        });
        if is_abandoned && !self.session.is_live() && !self.is_stale() {
            let deleted = self.client_states.daemon.delete(self.session.id());
            deleted.unwrap_or_else(|why| tracing::warn!("{why}"));
        }
    }
}

/// A client state for each session that a client has been in.
pub(super) struct ClientStates {
    pub daemon: Arc<Daemon>,
    all: Mutex<Vec<ClientState>>,
}

impl ClientStates {
    pub(super) fn new(daemon: Arc<Daemon>) -> Arc<Self> {
        Arc::new(Self { daemon, all: Mutex::default() })
    }

    fn with<T>(&self, session: &Arc<Session>, work: impl FnOnce(&mut ClientState) -> T) -> T {
        let mut all = lock(&self.all);
        let session = Arc::downgrade(session);
        all.retain(|client_state| client_state.session.strong_count() > 0);
        let at = all
            .iter()
            .position(|client_state| client_state.session.ptr_eq(&session))
            .unwrap_or_else(|| {
                let (thumbnail, pending) = Default::default();
                all.push(ClientState {
                    session,
                    is_temporary: false,
                    clients: 0,
                    thumbnail,
                    pending,
                });
                all.len() - 1
            });
        work(&mut all[at])
    }

    pub(super) fn join(self: &Arc<Self>, session: Arc<Session>) -> Attachment {
        let pending = self.with(&session, |client_state| {
            client_state.clients += 1;
            client_state.pending.clone()
        });
        Attachment { session, pending, client_states: self.clone() }
    }

    /// A new session for a connection. Its number is the client's `port`, unless that is taken.
    pub(super) fn open(self: &Arc<Self>, port: u16, user: u32) -> Result<Attachment> {
        let create = |id| {
            let origin = Some(core_compat::default_origin());
            let scenario = Scenario { origin, ..Scenario::for_core() };
            self.daemon.registry.create_numbered(
                NewSession { scenario, is_draft: true, ..Default::default() },
                user,
                id,
            )
        };
        let attachment = self.join(create(Some(port.into())).or_else(|_: Error| create(None))?);
        self.with(&attachment.session, |client_state| client_state.is_temporary = true);
        Ok(attachment)
    }

    /// The path of a session's picture, after changing it to `new`.
    pub(super) fn thumbnail(&self, session: &Arc<Session>, new: Option<String>) -> String {
        self.with(session, |client_state| {
            client_state.thumbnail = new.unwrap_or(std::mem::take(&mut client_state.thumbnail));
            client_state.thumbnail.clone()
        })
    }
}
