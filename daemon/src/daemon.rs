//! What every API works on: this machine's sessions, and its cluster if it has one.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use api::{EditOptions, Member, SessionSummary};
use cluster::Cluster;
use host::Config;
use runtime::{Error, Registry, Result, Session, events::EventKind};

/// The sessions of this machine, and its membership of a cluster. Its commands block.
pub struct Daemon {
    /// The sessions.
    pub registry: Arc<Registry>,
    pub(crate) cluster: Option<Arc<Cluster>>,
}

impl Daemon {
    /// [`Registry::new`] says what `config` and `socket` are for.
    pub fn new(
        config: Config,
        socket: Option<PathBuf>,
        cluster: Option<Arc<Cluster>>,
    ) -> Arc<Self> {
        let placer = cluster.clone().map(|cluster| cluster as _);
        Arc::new(Self { registry: Arc::new(Registry::new(config, socket, placer)), cluster })
    }

    /// A daemon that serves one program at `socket`, and works alone.
    pub fn private(config: Config, socket: PathBuf) -> Arc<Self> {
        Arc::new(Self { registry: Arc::new(Registry::private(config, socket)), cluster: None })
    }

    /// Every session that its clients can name, on whichever member.
    pub(crate) fn summaries(&self) -> Vec<SessionSummary> {
        let elsewhere = self.cluster.iter().flat_map(|cluster| cluster.sessions_elsewhere());
        let mut by_id: BTreeMap<_, _> = elsewhere.map(|summary| (summary.id, summary)).collect();
        for session in self.registry.all_sessions() {
            by_id.insert(session.id(), session.summary());
        }
        by_id.into_values().collect()
    }

    pub(crate) fn members(&self) -> Result<Vec<Member>> {
        self.cluster.as_ref().map_or(Ok(Vec::new()), |cluster| cluster.members())
    }

    /// Stops a session that this machine leads, and forgets it.
    pub(crate) fn delete(&self, id: u32) -> Result<()> {
        self.remove(&self.registry.session(id)?)
    }

    fn remove(&self, session: &Arc<Session>) -> Result<()> {
        let outcome = self.registry.remove(session);
        if let Some(cluster) = &self.cluster {
            cluster.announce(&self.registry, session.id());
        }
        outcome
    }

    /// Deletes a session without waiting for hooks or for anything that is stuck, whichever machine leads it.
    pub(crate) fn force_delete(&self, id: u32) -> Result<()> {
        if let Some(cluster) = &self.cluster
            && cluster.force_stop(&self.registry, id)?
        {
            return Ok(());
        }
        let session = self.registry.any_session(id)?;
        session.hurry();
        self.remove(&session)
    }

    /// Starts a session that was made for just that, and deletes it if the start fails.
    pub(crate) fn start_or_delete(&self, session: &Session) -> Result<()> {
        let outcome = session.start();
        if outcome.is_err()
            && let Err(also) = self.delete(session.id())
        {
            tracing::warn!(
                "session {} did not start, and could not be deleted: {also}",
                session.id()
            );
        }
        outcome
    }

    /// Stops every session, and leaves the cluster. It goes on past a failure, and gives them all.
    pub fn shut_down(&self) -> Vec<Error> {
        let failures = self.registry.shut_down();
        if let Some(cluster) = &self.cluster {
            cluster.leave(&self.registry);
        }
        failures
    }
}

/// Removes a node again, because the request that added it has failed.
pub(crate) fn withdraw_node(session: &Session, name: String) {
    if let Err(error) = session.delete_node(name.clone(), EditOptions::DRAFT) {
        let message = format!("the request to add {name} has failed, but the node stays: {error}");
        session.emit(EventKind::Alert(message.into()));
    }
}
