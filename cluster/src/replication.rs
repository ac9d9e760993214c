//! How a leader gets a new version of the scenario to its followers, and makes sure that it will last.

use std::time::Instant;

use axum::http::Method;
use kernel::{Cancel, lock, parallel};
use runtime::{
    Error, Result,
    placement::{ApplyRequest, LeadershipRecord},
};

use crate::{
    Peer,
    error::{ClusterError, Outcome},
    http::PROMPTLY,
    leadership::{Action, Answer},
    protocol::{Proposal, Report},
    session::{ClusterSession, THREADS_PER_CPU},
    store::{BRIEFLY, EtcdStore},
};

impl ClusterSession {
    /// [`Placement::apply_on_followers`](runtime::placement::Placement::apply_on_followers) describes it.
    pub(crate) fn replicate(
        &self,
        request: ApplyRequest,
        save: &(dyn Fn(LeadershipRecord) + Sync),
        interrupt: &Cancel,
    ) -> Result<Vec<String>> {
        let mut state = lock(&self.state);
        let machines =
            request.placement_record.machines.iter().map(|machine| machine.address).collect();
        let leadership = state.leadership.propose(machines).ok_or(ClusterError::Superseded)?;
        state.placement_record.assignment = request.placement_record.assignment.clone();
        state.is_applying = true;
        state.catch_up.is_needed = false;
        let is_asked = |machine: &_| request.needs_every_machine || !state.lost.contains(machine);
        let peers: Vec<Peer> = state
            .leadership
            .others()
            .filter(is_asked)
            .map(|machine| self.peer(&state, machine))
            .collect();
        drop(state);
        save(leadership.clone());
        let proposal = Proposal { leadership, request };
        let outcomes = parallel::map(&peers, THREADS_PER_CPU, |peer| {
            self.propose_to(peer, &proposal, interrupt)
        });
        lock(&self.state).is_applying = false;
        if interrupt.is_set() {
            return Err(Error::Interrupted);
        }
        Ok(outcomes.into_iter().collect::<Outcome<Vec<_>>>()?.concat())
    }

    /// Gives the alerts that come of it.
    fn propose_to(
        &self,
        peer: &Peer,
        proposal: &Proposal,
        interrupt: &Cancel,
    ) -> Outcome<Vec<String>> {
        let may_be_lost = !proposal.request.needs_every_machine;
        let is_given_up = || {
            interrupt.is_set() || (may_be_lost && lock(&self.state).lost.contains(&peer.address))
        };
        let reply: Outcome<Report> =
            peer.call(Method::PUT, "/cluster/share", proposal, &is_given_up);
        let mut state = lock(&self.state);
        if !state.leadership.leads() {
            return Err(ClusterError::Superseded);
        }
        state.followers.entry(peer.address).or_default();
        match reply {
            Ok(report) => {
                let built = LeadershipRecord::clone(&proposal.leadership);
                state.update(|own| {
                    own.note_answer(peer.address, &Answer::Held(built), Instant::now())
                });
                Ok(state.take_report(peer.address, report))
            }
            Err(why @ ClusterError::Unreachable { .. }) if may_be_lost && !interrupt.is_set() => {
                Ok(Vec::from_iter(state.lose(
                    peer.address,
                    &proposal.request.scenario,
                    &why.to_string(),
                )))
            }
            Err(why) => Err(why),
        }
    }

    /// [`Placement::confirm`](runtime::placement::Placement::confirm) describes it.
    pub(crate) fn acknowledge(&self, interrupt: &Cancel) -> Result<()> {
        let mut state = lock(&self.state);
        let is_safe = state.leadership.acknowledge();
        let is_first = !std::mem::replace(&mut state.is_announced, true);
        let behind =
            state.leadership.others().filter(|machine| state.leadership.is_behind(*machine));
        let behind = behind.map(|machine| state.name_of(machine)).collect::<Vec<_>>().join(" and ");
        drop(state);
        match &self.cluster.store {
            Some(store) if is_safe && is_first => self.announce_start(store),
            _ if is_safe => {}
            Some(store) => {
                self.acknowledge_in(store, interrupt).map_err(|why| match why {
                    ClusterError::EtcdUnreachable { .. } => {
                        ClusterError::Unconfirmed { behind, source: why.into() }
                    }
                    other => other,
                })?;
            }
            None => return Err(ClusterError::Superseded.into()),
        }
        Ok(())
    }

    fn acknowledge_in(&self, store: &EtcdStore, interrupt: &Cancel) -> Outcome<()> {
        store.check()?;
        // Half of the time for each of the two calls, so that a forced stop is not kept waiting for long.
        let limit = PROMPTLY / 2;
        store.retry(limit, |stored| {
            if interrupt.is_set() {
                return Err(Error::Interrupted.into());
            }
            let old = stored.run(&self.key);
            let new = lock(&self.state).update(|own| own.acknowledgement(old, Instant::now()));
            let is_stopped = old.is_some_and(|old| old.is_stopped);
            let new = new.ok_or(if is_stopped {
                ClusterError::Stopped
            } else {
                ClusterError::Superseded
            })?;
            let is_written = store.write_run(stored, &self.key, &new, limit)?;
            Ok(is_written.then(|| lock(&self.state).update(|own| own.note_written(&new))))
        })
    }

    /// Writes the records of a run that has just started, so that from now on another machine could take over.
    /// If etcd does not answer at once, they are written later.
    fn announce_start(&self, store: &EtcdStore) {
        let write = || {
            store.check()?;
            let stored = store.read(BRIEFLY)?;
            let action = lock(&self.state)
                .update(|own| own.review(stored.run(&self.key), |_| true, Instant::now()));
            match action {
                Some(Action::Write(record)) => {
                    store.write_run(&stored, &self.key, &record, BRIEFLY).map(drop)
                }
                _ => Ok(()),
            }
        };
        if let Err(why) = write() {
            tracing::debug!("the run's record will be written later: {why}");
        }
        if let Some(registry) = self.cluster.registry() {
            self.cluster.announce(&registry, self.id);
        }
    }
}
