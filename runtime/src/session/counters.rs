//! The counters of a session's links, from each of its machines.

use std::collections::HashMap;

use api::DirectionCounters;
use kernel::{lock, parallel};
use planner::Assignment;
use scenario::ResolvedLink;

use super::Session;
use crate::Result;

impl Session {
    /// The counters of each direction of each link. Those of a machine that does not answer say so.
    pub fn counters(&self) -> Result<Vec<DirectionCounters>> {
        let _call = self.admit_call()?;
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let mut readings = snapshot.local_counters()?;
        let others =
            snapshot.placement().map(|placement| placement.other_hosts()).unwrap_or_default();
        let answers = parallel::map(&others, 128, |host| host.counters());
        let mut failures = HashMap::new();
        if let Some(live) = &snapshot.live {
            let mut remote = lock(&live.remote_counters);
            for (host, answer) in others.iter().zip(answers) {
                match answer {
                    Ok(counters) => remote.extend(counters),
                    Err(error) => drop(failures.insert(host.address(), error.to_string())),
                }
            }
            remote.retain(|id, _| network.link_index(*id).is_some() && !readings.contains_key(id));
            readings.extend(remote.iter());
        }
        let unavailable = |link: &ResolvedLink| {
            let owner = &network.nodes()[link.ends[Assignment::link_owner(link)].node_index];
            match snapshot.host_of(owner) {
                Ok(host) => host.and_then(|host| failures.get(&host.address()).cloned()),
                Err(lost) => Some(lost.to_string()),
            }
        };
        let direction = |link: &ResolvedLink, side: usize| {
            let [from, to] = [side, 1 - side]
                .map(|side| network.nodes()[link.ends[side].node_index].name.clone());
            DirectionCounters {
                link: link.id,
                from,
                to,
                rate: link.directions[side].rate,
                down: !link.up,
                unavailable: unavailable(link),
                counters: readings.get(&link.id).map(|both| both[side]).unwrap_or_default(),
            }
        };
        Ok(network
            .links()
            .iter()
            .flat_map(|link| [direction(link, 0), direction(link, 1)])
            .collect())
    }
}
