//! What a member tells its clients of the whole cluster.

use api::{Member, SessionSummary};
use runtime::{Result, placement::Machine};

use crate::{Cluster, store::Records};

impl Cluster {
    /// The sessions that other members lead.
    pub fn sessions_elsewhere(&self) -> Vec<SessionSummary> {
        let records = self.records().into_values().filter(|record| record.leader != self.me);
        records.filter_map(|record| record.summary).collect()
    }

    /// The members. Without etcd only this one is known.
    pub fn members(&self) -> Result<Vec<Member>> {
        let machines = self.machines()?;
        let records = self.records();
        let describe = |Machine { name, address, capacity, .. }| {
            let loads = records.values().flat_map(|record| &record.loads);
            let loads = loads.filter(|(machine, _)| machine.address == address);
            let node_count = loads.map(|(_, load)| load).sum();
            Member { name, address: address.to_string(), capacity, node_count }
        };
        Ok(machines.into_iter().map(describe).collect())
    }

    fn records(&self) -> Records {
        self.store.as_ref().map(|store| store.records()).unwrap_or_default()
    }
}
