//! What a daemon tells its clients of the whole cluster.

use std::collections::BTreeMap;

use super::Machine;
use crate::{
    Daemon, Result,
    api::{Member, SessionSummary},
};

impl Daemon {
    /// Every session that its clients can name, on whichever member.
    pub(crate) fn summaries(&self) -> Vec<SessionSummary> {
        let records = self
            .cluster()
            .and_then(|cluster| cluster.register.as_ref())
            .map(|register| register.records());
        let me = self.cluster().map(|cluster| &cluster.me);
        let elsewhere = records
            .into_iter()
            .flatten()
            .filter(|(_, record)| Some(&record.leader) != me)
            .filter_map(|(_, record)| record.summary);
        let all = elsewhere
            .chain(self.all_sessions().iter().map(|session| session.summary()).collect::<Vec<_>>());
        all.map(|summary| (summary.id, summary)).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    pub(crate) fn members(&self) -> Result<Vec<Member>> {
        let Some(cluster) = self.cluster() else { return Ok(Vec::new()) };
        let (members, records) = (
            cluster.members()?,
            cluster.register.as_ref().map(|register| register.records()).unwrap_or_default(),
        );
        let describe = |Machine { name, address, capacity, .. }| {
            let loads = records
                .values()
                .flat_map(|record| &record.loads)
                .filter(|(machine, _)| machine.address == address);
            Member {
                name,
                address: address.to_string(),
                capacity,
                node_count: loads.map(|(_, load)| load).sum(),
            }
        };
        Ok(members.into_iter().map(describe).collect())
    }
}
