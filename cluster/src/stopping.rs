//! Ending a run on all of its machines, those that are away included.
//!
//! Whoever stops a run marks its record in etcd as stopped, so that nobody is elected, and tells each machine.
//! It does that again and again until all have answered in one round. Then it removes the record.

use std::{collections::BTreeSet, net::SocketAddr, sync::Arc, time::Duration};

use api::PREFIX;
use axum::http::Method;
use kernel::{Cancel, parallel};
use runtime::{
    Error, Registry, Result, Session,
    placement::{LeadershipRecord, Placement, Version},
};

use crate::{
    Cluster,
    answers::session_of_run,
    error::{ClusterError, Outcome},
    http::{PROMPTLY, after},
    leadership::{Action, RunRecord},
    pending_stops::PendingStop,
    protocol::StopOptions,
    session::{ClusterSession, THREADS_PER_CPU},
    store::{BRIEFLY, EtcdStore},
};

/// A member gets this long to stop its share.
pub(crate) const STOP_TIMEOUT: Duration = Duration::from_secs(120);
/// A forced stop waits this long for the other machines.
const FORCED_WAIT: Duration = Duration::from_millis(3000);

/// Marks the run as stopped in etcd, and gives every machine that it has had.
fn mark_stopped(
    store: &EtcdStore,
    stop: &PendingStop,
    limit: Duration,
) -> Outcome<BTreeSet<SocketAddr>> {
    store.check()?;
    store.retry(limit, |state| {
        let stored = state.run(&stop.key);
        let record = RunRecord::stopped(stored, &stop.leadership);
        let is_written =
            stored == Some(&record) || store.write_run(state, &stop.key, &record, limit)?;
        Ok(is_written.then_some(record.leadership.machines))
    })
}

fn remove_record(
    store: &EtcdStore,
    key: &str,
    machines: &BTreeSet<SocketAddr>,
    limit: Duration,
) -> Outcome<()> {
    store.retry(limit, |state| {
        // Another machine that has stopped the run may know of more, and removes the record itself.
        let is_told =
            state.run(key).is_some_and(|stored| stored.leadership.machines.is_subset(machines));
        Ok((!is_told || store.delete_run(state, key, limit)?).then_some(()))
    })
}

impl Cluster {
    /// Makes one round of a stop, and leaves it to be tried again unless that is the last. It does not wait
    /// for the machines that are `lost`. Says which machines have not stopped their shares.
    pub(crate) fn tell_of_stop(
        &self,
        stop: PendingStop,
        lost: &BTreeSet<SocketAddr>,
        hurry: &Cancel,
        etcd_limit: Duration,
    ) -> Vec<String> {
        self.stops.note_end(&stop.key);
        let marked = self.store.as_ref().map(|store| mark_stopped(store, &stop, etcd_limit));
        let machines = marked.iter().flatten().next().unwrap_or(&stop.leadership.machines);
        let others =
            Vec::from_iter(machines.iter().copied().filter(|machine| *machine != self.me.address));
        let outcomes = parallel::map(&others, THREADS_PER_CPU, |machine| {
            let name = stop.names.get(machine).cloned().unwrap_or_else(|| machine.ip().to_string());
            if lost.contains(machine) {
                return Err(format!("{name} is lost"));
            }
            let path = format!("/cluster/share?force={}", hurry.is_set());
            let is_late = after(STOP_TIMEOUT);
            let patience = hurry.with_grace(FORCED_WAIT);
            let peer = self.peer(&name, *machine, Some(&stop.key));
            peer.call::<()>(Method::DELETE, &path, &(), &|| is_late() || patience.is_set())
                .map_err(|why| why.to_string())
        });
        let failures: Vec<String> =
            outcomes.into_iter().filter_map(std::result::Result::err).collect();
        let is_over = failures.is_empty()
            && match (&self.store, &marked) {
                (Some(store), Some(Ok(machines))) => {
                    remove_record(store, &stop.key, machines, etcd_limit).is_ok()
                }
                _ => marked.is_none(),
            };
        if !is_over {
            self.stops.postpone(stop);
        } else if let Err(why) = self.stops.finish(&stop.key) {
            tracing::warn!("{why}");
        }
        failures
            .into_iter()
            .map(|why| format!("{why}; it removes its share when it is back"))
            .collect()
    }

    /// Makes another round of each stop that is not over.
    pub(crate) fn retry_stops(&self, registry: &Registry) {
        parallel::for_each(&self.stops.waiting(), THREADS_PER_CPU, |stop| {
            // The last daemon may have ended between noting the stop and removing its own share.
            if let Some((session, run)) = self.share(registry, &stop.key) {
                run.leave_run(&session, &Action::Stop);
            }
            let hurry = Cancel::default();
            hurry.set();
            self.tell_of_stop(stop.clone(), &BTreeSet::new(), &hurry, PROMPTLY);
        });
    }

    /// Removes this machine's share of the run `key`, which has been stopped.
    pub fn end(&self, registry: &Registry, key: &str, options: &StopOptions) -> Result<()> {
        self.stops.note_end(key);
        let Ok(session) = session_of_run(registry, key) else { return Ok(()) };
        if options.force {
            session.hurry();
        }
        registry.remove(&session)
    }

    /// Stops the session numbered `id` at once and everywhere, if another machine leads it, whether or not
    /// that one answers. Says whether another does.
    pub fn force_stop(&self, registry: &Registry, id: u32) -> Result<bool> {
        let hurry = Cancel::default();
        hurry.set();
        let session = registry.any_session(id).ok();
        let stop = match &session {
            Some(session) => match ClusterSession::of(session).filter(|run| !run.leads()) {
                Some(run) => run.pending_stop(),
                None => return Ok(false),
            },
            None => match self.stop_of_session_elsewhere(id)? {
                Some(stop) => stop,
                None => return Ok(true),
            },
        };
        self.stops.save(&stop);
        self.stops.note_end(&stop.key);
        let key = stop.key.clone();
        let remove_share = |session: &Arc<Session>| {
            session.hurry();
            registry.remove(session)
        };
        let removed = std::thread::scope(|scope| {
            scope.spawn(|| {
                for failure in self.tell_of_stop(stop, &BTreeSet::new(), &hurry, BRIEFLY) {
                    tracing::warn!(session = id, "{failure}");
                }
            });
            session.as_ref().map_or(Ok(()), remove_share)
        });
        if let Err(why) = self.unlist(id, Some(&key)) {
            tracing::warn!("session {id} stays listed for now: {why}");
        }
        removed.map(|()| true)
    }

    /// The stop of a session that has no share here. One that is not running is deleted instead.
    fn stop_of_session_elsewhere(&self, id: u32) -> Result<Option<PendingStop>> {
        let state = self.store.as_ref().map(EtcdStore::recent).unwrap_or_default();
        let record = state.session(id).filter(|record| record.leader.address != self.me.address);
        let record = record.ok_or(Error::NoSession(id))?;
        let Some((key, term)) = record.run.clone() else {
            let leader = self.peer(&record.leader.name, record.leader.address, None);
            let path = format!("{PREFIX}/sessions/{id}?force=true");
            match leader.call(Method::DELETE, &path, &(), &after(FORCED_WAIT)) {
                Err(ClusterError::Unreachable { .. }) => self.unlist(id, None)?,
                outcome => outcome?,
            }
            return Ok(None);
        };
        let machines = record.loads.iter().map(|(machine, _)| machine).chain([&record.leader]);
        let names: std::collections::BTreeMap<_, _> =
            machines.map(|machine| (machine.address, machine.name.clone())).collect();
        let leadership = LeadershipRecord {
            term,
            leader: record.leader.address,
            version: Version::default(),
            machines: names.keys().copied().collect(),
        };
        Ok(Some(PendingStop { key, leadership, names }))
    }
}
