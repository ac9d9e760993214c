//! What every API works on: this machine's sessions, and its cluster if it has one.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use api::{Member, SessionSummary};
use cluster::Cluster;
use host::Config;
use runtime::{Error, Registry, Result};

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

    /// Stops a session and forgets it.
    pub(crate) fn delete(&self, id: u32) -> Result<()> {
        let outcome = self.registry.remove(&self.registry.session(id)?);
        if let Some(cluster) = &self.cluster {
            // If etcd does not answer, the record goes when it does.
            let _ = cluster.publish(&self.registry);
        }
        outcome
    }

    /// Deletes every session, and leaves the cluster. It goes on past a failure, and gives them all.
    pub fn shut_down(&self) -> Vec<Error> {
        let failures = self.registry.shut_down();
        if let Some(cluster) = &self.cluster {
            cluster.leave(&self.registry);
        }
        failures
    }
}

/// Runs one of the daemon's blocking commands. It runs to its end even if the client goes away.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.unwrap_or(Err(Error::Panicked("a thread")))
}
