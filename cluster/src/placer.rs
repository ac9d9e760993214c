//! What the runtime asks of a member before a session runs.

use std::{collections::BTreeSet, sync::Arc, time::Instant};

use kernel::{lock, parallel};
use planner::Assignment;
use runtime::{
    Result,
    placement::{LeadershipRecord, Placement, PlacementRecord, Placer, Version},
};
use scenario::Scenario;

use crate::{
    Cluster,
    error::{ClusterError, Outcome},
    http::PROMPTLY,
    leadership::Leadership,
    session::{ClusterSession, THREADS_PER_CPU},
    store::{ClusterState, EtcdStore, SessionRecord},
};

impl Cluster {
    /// The session numbers in use on the machines that `scenario` names, and on those that this one has used
    /// before. A preserved folder keeps its number, and etcd does not know of those.
    fn numbers_to_avoid(&self, scenario: &Scenario) -> BTreeSet<u32> {
        let servers: BTreeSet<&String> =
            scenario.nodes.values().filter_map(|node| node.server.as_ref()).collect();
        parallel::for_each(&Vec::from_iter(servers), THREADS_PER_CPU, |server| {
            if let Err(why) = self.find_server(scenario, server) {
                tracing::debug!("the start will have to find {server}: {why}");
            }
        });
        lock(&self.numbers_elsewhere).values().flatten().copied().collect()
    }

    /// Says whether `number`, which is free on this machine, is now this machine's in etcd.
    fn claim_in_etcd(&self, store: &EtcdStore, state: &ClusterState, number: u32) -> Outcome<bool> {
        let record = SessionRecord {
            leader: self.me.clone(),
            summary: None,
            run: None,
            block: None,
            loads: Vec::new(),
        };
        let is_left_over =
            |old: &SessionRecord| old.leader.address == self.me.address && old.run.is_none();
        Ok(state.session(number).is_none_or(is_left_over)
            && store.write_session(state, number, &record, PROMPTLY)?)
    }

    /// The view of a run, whose key is `key`, that has only this machine so far.
    fn alone(self: Arc<Self>, session: u32, key: String) -> Arc<ClusterSession> {
        let placement_record = PlacementRecord {
            key,
            term: 0,
            machines: vec![self.me.clone()],
            servers: Vec::new(),
            is_balanced: false,
            assignment: Assignment { is_encrypted: self.is_encrypted, ..Assignment::default() },
        };
        let leadership = Leadership::begin(self.me.address, self.store.is_some(), Instant::now());
        ClusterSession::new(self, session, placement_record, leadership)
    }
}

impl Placer for Cluster {
    fn claim_number(
        &self,
        numbers: &mut dyn Iterator<Item = u32>,
        scenario: &Scenario,
    ) -> Result<u32> {
        let state = self.store.as_ref().map(|store| store.read(PROMPTLY)).transpose()?;
        let claim = |number| match self.store.as_ref().zip(state.as_ref()) {
            Some((store, state)) => self.claim_in_etcd(store, state, number),
            None => Ok(true),
        };
        let avoided = self.numbers_to_avoid(scenario);
        let mut last = None;
        for number in numbers {
            if !avoided.contains(&number) && claim(number)? {
                return Ok(number);
            }
            last = Some(number);
        }
        // A client that has asked for one number gets it, since its session may never need the other machine.
        match last {
            Some(number) if claim(number)? => Ok(number),
            _ => Err(ClusterError::NumberTaken.into()),
        }
    }

    fn lead(self: Arc<Self>, session: u32) -> Result<Arc<dyn Placement>> {
        Ok(self.alone(session, host::random_secret()?))
    }

    fn resume(
        self: Arc<Self>,
        session: u32,
        record: PlacementRecord,
        leadership: Option<LeadershipRecord>,
    ) -> Arc<dyn Placement> {
        // Its address may have changed. Its key must not, since another member may have stopped that run.
        if record.machines.len() == 1 {
            return self.alone(session, record.key);
        }
        let known = leadership.unwrap_or_else(|| LeadershipRecord {
            term: record.term,
            leader: record.machines[record.assignment.leader].address,
            version: Version { term: record.term, revision: 0 },
            machines: record.machines.iter().map(|machine| machine.address).collect(),
        });
        let leadership =
            Leadership::new(self.me.address, self.store.is_some(), known, Instant::now());
        let run = ClusterSession::new(self, session, record.clone(), leadership);
        run.restore(record);
        // The last daemon may have ended between sending a version and building it.
        lock(&run.state).catch_up.is_needed = run.leads();
        run
    }
}
