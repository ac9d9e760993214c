//! What a member tells its clients of the whole cluster.

use api::{Member, SessionSummary};
use runtime::{Error, Result, placement::Machine};

use crate::{Cluster, Peer, store::EtcdStore};

impl Cluster {
    /// The sessions that other members lead.
    pub fn sessions_elsewhere(&self) -> Vec<SessionSummary> {
        let state = self.store.as_ref().map(EtcdStore::recent).unwrap_or_default();
        let records = state.sessions.values().map(|stored| &stored.value);
        let elsewhere = records.filter(|record| record.leader.address != self.me.address);
        let live = elsewhere
            .filter(|record| record.run.as_ref().is_none_or(|(key, _)| !self.stops.has_ended(key)));
        live.filter_map(|record| record.summary.clone()).collect()
    }

    /// The member called `name`, unless that is this one.
    pub fn other_member(&self, name: &str) -> Result<Option<Peer>> {
        if name == self.me.name {
            return Ok(None);
        }
        let state = self.store.as_ref().map(EtcdStore::recent).unwrap_or_default();
        let member = state.members.iter().find(|member| member.value.name == name);
        let member =
            member.ok_or_else(|| Error::NotFound(format!("the cluster has no member `{name}`")))?;
        Ok(Some(self.peer(name, member.value.address, None)))
    }

    /// The members. Without etcd only this one is known.
    pub fn members(&self) -> Result<Vec<Member>> {
        let machines = self.machines()?;
        let state = self.store.as_ref().map(EtcdStore::known).unwrap_or_default();
        let describe = |Machine { name, address, capacity, .. }| {
            let loads = state.sessions.values().flat_map(|stored| &stored.value.loads);
            let loads = loads.filter(|(machine, _)| machine.address == address);
            let node_count = loads.map(|(_, load)| load).sum();
            Member { name, address: address.to_string(), capacity, node_count }
        };
        Ok(machines.into_iter().map(describe).collect())
    }
}
