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
    store::{EtcdStore, SessionRecord},
};

impl Cluster {
    fn claim_in_etcd(
        &self,
        store: &EtcdStore,
        numbers: &mut dyn Iterator<Item = u32>,
    ) -> Outcome<u32> {
        let state = store.read(PROMPTLY)?;
        let record = SessionRecord {
            leader: self.me.clone(),
            summary: None,
            run: None,
            block: None,
            loads: Vec::new(),
        };
        // The number is free on this machine, so a record of its own is one that has yet to be removed.
        let is_left_over =
            |old: &SessionRecord| old.leader.address == self.me.address && old.run.is_none();
        for number in numbers {
            if state.session(number).is_none_or(is_left_over)
                && store.write_session(&state, number, &record, PROMPTLY)?
            {
                return Ok(number);
            }
        }
        Err(ClusterError::NumberTaken)
    }

    /// Without etcd there is nowhere to claim a number. So it avoids those of the machines that `scenario`
    /// names, and of those that it has used before. If they have all of `numbers`, the start says so.
    fn avoid_others(
        &self,
        numbers: &mut dyn Iterator<Item = u32>,
        scenario: &Scenario,
    ) -> Outcome<u32> {
        let servers: BTreeSet<&String> =
            scenario.nodes.values().filter_map(|node| node.server.as_ref()).collect();
        parallel::for_each(&Vec::from_iter(servers), THREADS_PER_CPU, |server| {
            if let Err(why) = self.find_server(scenario, server) {
                tracing::debug!("the start will have to find {server}: {why}");
            }
        });
        let taken: BTreeSet<u32> =
            lock(&self.numbers_elsewhere).values().flatten().copied().collect();
        let mut last = None;
        for number in numbers {
            last = Some(number);
            if !taken.contains(&number) {
                break;
            }
        }
        last.ok_or(ClusterError::NumberTaken)
    }
}

impl Placer for Cluster {
    fn claim_number(
        &self,
        numbers: &mut dyn Iterator<Item = u32>,
        scenario: &Scenario,
    ) -> Result<u32> {
        Ok(match &self.store {
            Some(store) => self.claim_in_etcd(store, numbers)?,
            None => self.avoid_others(numbers, scenario)?,
        })
    }

    fn lead(self: Arc<Self>, session: u32) -> Result<Arc<dyn Placement>> {
        let placement_record = PlacementRecord {
            key: host::random_secret()?,
            term: 0,
            machines: vec![self.me.clone()],
            servers: Vec::new(),
            is_balanced: false,
            assignment: Assignment { is_encrypted: self.is_encrypted, ..Assignment::default() },
        };
        let leadership = Leadership::begin(self.me.address, self.store.is_some(), Instant::now());
        Ok(ClusterSession::new(self, session, placement_record, leadership))
    }

    fn resume(
        self: Arc<Self>,
        session: u32,
        record: PlacementRecord,
        leadership: Option<LeadershipRecord>,
    ) -> Arc<dyn Placement> {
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
