//! What flooded messages teach: far links, nodes' further addresses, and networks behind gateways.

use std::{net::IpAddr, time::Duration};

use ipnet::IpNet;

use super::{Identity, limits};
use crate::{
    Metric, Quality,
    family::is_routable_network,
    report::{AliasRow, Measures, NetworkRow, TopologyRow},
    table::Table,
    wire::{Body, is_newer},
};

/// What a TC said of a link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Advertised {
    ansn: u16,
    pub quality: Quality,
}

#[derive(Debug)]
pub(super) struct Topology {
    /// Each originator of TCs with each neighbour that it advertises.
    pub links: Table<(IpAddr, IpAddr), Advertised>,
    /// The main address that goes with each other one.
    pub aliases: Table<IpAddr, IpAddr>,
    /// Each network with each of its gateways.
    pub networks: Table<(IpNet, IpAddr), ()>,
    has_alias_change: bool,
}

impl Topology {
    pub fn new() -> Self {
        Self {
            links: Table::new(limits::TOPOLOGY),
            aliases: Table::new(limits::ALIASES),
            networks: Table::new(limits::NETWORKS),
            has_alias_change: false,
        }
    }

    pub fn main_address(&self, address: IpAddr) -> IpAddr {
        self.aliases.get(address).unwrap_or(address)
    }

    /// Whether `aliases` have changed since this was last asked.
    pub fn take_alias_change(&mut self) -> bool {
        std::mem::take(&mut self.has_alias_change)
    }

    /// Takes in a flooded message, and says whether routes could change by it.
    pub fn learn(&mut self, from: IpAddr, body: Body, until: Duration, own: &Identity) -> bool {
        let mut is_changed = false;
        match body {
            Body::Tc { ansn, mut neighbors, .. } => {
                neighbors.retain(|&(neighbor, _)| own.is_other(neighbor));
                is_changed = self.learn_links(from, ansn, &neighbors, until);
            }
            Body::Mid(addresses) => {
                for address in addresses.into_iter().filter(|&address| own.is_other(address)) {
                    is_changed |= self.aliases.put(address, from, until);
                }
                self.has_alias_change |= is_changed;
            }
            Body::Hna(networks) => {
                for network in networks.into_iter().filter(|&net| is_routable_network(net)) {
                    is_changed |= self.networks.put((network, from), (), until);
                }
            }
            // It is never flooded.
            Body::Hello { .. } => {}
        }
        is_changed
    }

    /// Section 9.5. The parts of a TC that was split share an ANSN, and so add up.
    fn learn_links(
        &mut self,
        from: IpAddr,
        ansn: u16,
        to: &[(IpAddr, Quality)],
        until: Duration,
    ) -> bool {
        let known = self.links.under(from).next().map(|(_, known)| known.ansn);
        if known.is_some_and(|known| is_newer(known, ansn)) {
            return false;
        }
        let mut is_changed = known.is_some_and(|known| known != ansn);
        if is_changed {
            for (old, _) in self.links.under(from).collect::<Vec<_>>() {
                self.links.remove((from, old));
            }
        }
        for &(neighbor, quality) in to {
            is_changed |= self.links.put((from, neighbor), Advertised { ansn, quality }, until);
        }
        is_changed
    }

    pub fn next_sweep(&self) -> Duration {
        self.links.next_sweep().min(self.aliases.next_sweep()).min(self.networks.next_sweep())
    }

    /// Says whether anything has expired.
    pub fn expire(&mut self, now: Duration) -> bool {
        let has_lost_alias = self.aliases.expire(now);
        self.has_alias_change |= has_lost_alias;
        self.links.expire(now) | self.networks.expire(now) | has_lost_alias
    }

    pub fn link_rows(&self, metric: Metric) -> Vec<TopologyRow> {
        let row = |((from, to), Advertised { ansn, quality })| TopologyRow {
            from,
            to,
            ansn,
            quality: Measures::new(metric, quality),
        };
        self.links.iter().map(row).collect()
    }

    pub fn alias_rows(&self) -> Vec<AliasRow> {
        self.aliases.iter().map(|(address, node)| AliasRow { address, node }).collect()
    }

    pub fn network_rows(&self) -> Vec<NetworkRow> {
        self.networks.keys().map(|(network, gateway)| NetworkRow { network, gateway }).collect()
    }

    pub fn refused(&self) -> u64 {
        self.links.refused + self.aliases.refused + self.networks.refused
    }
}
