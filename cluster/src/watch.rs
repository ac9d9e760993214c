//! The threads that keep this machine's runs, and etcd, up to date.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::http::Method;
use kernel::{Context, lock};
use runtime::{Registry, Result, Session};

use crate::{
    Cluster,
    answers::session_of_run,
    error::{ClusterError, Outcome},
    heartbeat::alert,
    http::{PROMPTLY, after},
    leadership::{Action, RunRecord},
    pending_stops::PendingStop,
    protocol::RunStatus,
    session::ClusterSession,
    stopping::STOP_TIMEOUT,
    store::{ClusterState, EtcdStore},
};

const INTERVAL: Duration = Duration::from_secs(1);

impl Cluster {
    /// Joins the members, with the sessions that `registry` has adopted, and starts to watch the others.
    pub fn start(self: &Arc<Self>, registry: &Arc<Registry>) -> Result<()> {
        self.registry.get_or_init(|| Arc::downgrade(registry));
        // A daemon may start before etcd does, but not under another's name.
        match self.store.as_ref().map_or(Ok(()), EtcdStore::register) {
            Err(why @ ClusterError::NameTaken { .. }) => return Err(why.into()),
            Err(why) => tracing::warn!("{why}; trying on"),
            Ok(()) => {}
        }
        // Each has a thread, so that etcd's silence holds up no member's news, nor a member's the lease.
        self.repeat("cluster-watch", |_, registry| {
            for (session, run) in runs(registry) {
                run.tick(&session);
            }
            Ok(())
        })?;
        let mut first_seen = HashMap::new();
        self.repeat("cluster-stops", move |cluster, registry| {
            cluster.take_up_leftovers(registry, &mut first_seen);
            cluster.retry_stops(registry);
            Ok(())
        })?;
        if self.store.is_some() {
            self.repeat("cluster-lease", |cluster, _| {
                cluster.store.as_ref().map_or(Ok(()), EtcdStore::register)
            })?;
            self.repeat("cluster-etcd", Self::synchronize)?;
        }
        Ok(())
    }

    /// Does `work` once a second until the daemon ends, and logs each new reason why it fails.
    fn repeat(
        self: &Arc<Self>,
        name: &str,
        mut work: impl FnMut(&Self, &Registry) -> Outcome<()> + Send + 'static,
    ) -> Result<()> {
        let cluster = self.clone();
        let serve = move || {
            let mut last_failure = None;
            while let Some(registry) = cluster.registry().filter(|_| !cluster.has_left()) {
                let failure = work(&cluster, &registry).err().map(|why| why.to_string());
                if let Some(why) = failure.as_ref().filter(|_| failure != last_failure) {
                    tracing::warn!("{why}");
                }
                last_failure = failure;
                std::thread::sleep(INTERVAL);
            }
        };
        std::thread::Builder::new().name(name.into()).spawn(serve).doing("start a thread")?;
        Ok(())
    }

    /// Leaves the members, once `registry` has no more sessions.
    pub fn leave(&self, registry: &Registry) {
        self.note_leaving();
        let Some(store) = &self.store else { return };
        let leave = || {
            store.check()?;
            self.announce_all(store, &*store.read(PROMPTLY)?, registry, PROMPTLY)?;
            store.leave()
        };
        leave().unwrap_or_else(|why| tracing::warn!("{why}"));
    }

    /// Has each run act on its record in etcd, and makes the list of sessions there true.
    fn synchronize(&self, registry: &Registry) -> Outcome<()> {
        let Some(store) = &self.store else { return Ok(()) };
        let state = store.read(PROMPTLY)?;
        for (session, run) in runs(registry) {
            run.review(store, &state, &session, registry)?;
        }
        self.announce_all(store, &state, registry, PROMPTLY)
    }

    /// Finishes the stops whose machine has lost them, and stops the runs that no machine has any more.
    /// `first_seen` says since when each run has been in etcd without a share here.
    fn take_up_leftovers(&self, registry: &Registry, first_seen: &mut HashMap<String, Instant>) {
        let Some(state) = self.store.as_ref().map(EtcdStore::known) else { return };
        let is_left = |key: &str| {
            let is_listed = state
                .run(key)
                .is_some_and(|run| run.leadership.machines.contains(&self.me.address));
            is_listed && session_of_run(registry, key).is_err()
        };
        first_seen.retain(|key, _| is_left(key));
        for (key, stored) in state.runs.iter().filter(|(key, _)| is_left(key)) {
            let RunRecord { leadership, is_stopped } = &stored.value;
            let age = first_seen.entry(key.clone()).or_insert_with(Instant::now).elapsed();
            let is_over = if *is_stopped {
                age > STOP_TIMEOUT
            } else {
                age > PROMPTLY
                    && leadership.leader == self.me.address
                    && self.is_nowhere(registry, &state, key)
            };
            if is_over {
                self.stops.postpone(PendingStop {
                    key: key.clone(),
                    leadership: leadership.clone(),
                    names: Default::default(),
                });
            }
        }
    }

    /// Whether every machine of the run `key` says that it has no share of it.
    fn is_nowhere(&self, registry: &Registry, state: &ClusterState, key: &str) -> bool {
        let is_of_run = |id: &u32| {
            state
                .session(*id)
                .and_then(|entry| entry.run.as_ref())
                .is_some_and(|(run, _)| run == key)
        };
        let id = state.sessions.keys().copied().find(is_of_run).unwrap_or_default();
        let has_none = |machine: &std::net::SocketAddr| {
            let status = if *machine == self.me.address {
                self.run_status(registry, key, Some(id)).ok()
            } else {
                let path = format!("/cluster/share?session={id}");
                self.peer("a member", *machine, Some(key))
                    .call(Method::GET, &path, &(), &after(PROMPTLY))
                    .ok()
            };
            matches!(status, Some(RunStatus::Unknown | RunStatus::Ended))
        };
        state.run(key).is_some_and(|run| run.leadership.machines.iter().all(has_none))
    }
}

fn runs(registry: &Registry) -> Vec<(Arc<Session>, Arc<ClusterSession>)> {
    let with_run = |session: Arc<Session>| ClusterSession::of(&session).map(|run| (session, run));
    registry.all_sessions().into_iter().filter_map(with_run).collect()
}

impl ClusterSession {
    fn review(
        self: &Arc<Self>,
        store: &EtcdStore,
        state: &ClusterState,
        session: &Arc<Session>,
        registry: &Registry,
    ) -> Outcome<()> {
        let has_lease = |machine| state.has_member(machine);
        let action = lock(&self.state)
            .update(|own| own.review(state.run(&self.key), has_lease, Instant::now()));
        match action {
            // A machine that has yet to start its share, or is letting go of it, is not fit to lead.
            Some(Action::Write(_)) if !session.has_started() || registry.is_closing() => {}
            Some(Action::Write(record)) => {
                let is_written = store.write_run(state, &self.key, &record, PROMPTLY)?;
                if is_written {
                    self.note_written(session, &record);
                }
            }
            Some(action) => self.leave_run(session, &action),
            None => {}
        }
        self.catch_up(session);
        Ok(())
    }

    fn note_written(&self, session: &Session, record: &RunRecord) {
        let snapshot = session.snapshot();
        let mut state = lock(&self.state);
        let old = state.leadership.record().clone();
        state.update(|own| own.note_written(record));
        if state.leadership.record().term == old.term {
            return;
        }
        let was_elsewhere = old.leader != self.cluster.me.address;
        let lost = if was_elsewhere {
            state.lose(old.leader, snapshot.network().scenario(), "It led the session")
        } else {
            None
        };
        drop(state);
        for message in
            lost.into_iter().chain([format!("{} leads the session now", self.cluster.me.name)])
        {
            alert(session, message);
        }
    }
}
