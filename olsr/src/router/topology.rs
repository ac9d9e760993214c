//! What flooded messages teach: far links, nodes' further addresses, and networks behind gateways.

use std::{net::Ipv4Addr, time::Duration};

use ipnet::Ipv4Net;

use super::{Identity, limits};
use crate::{
    config::is_routable_network,
    report::{AliasRow, NetworkRow, TopologyRow},
    table::Table,
    wire::{Body, is_newer},
};

#[derive(Debug)]
pub(super) struct Topology {
    /// Each originator of TCs with each neighbour that it advertises, and their ANSN.
    pub links: Table<(Ipv4Addr, Ipv4Addr), u16>,
    /// The main address that goes with each other one.
    pub aliases: Table<Ipv4Addr, Ipv4Addr>,
    /// Each network with each of its gateways.
    pub networks: Table<(Ipv4Net, Ipv4Addr), ()>,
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

    pub fn main_address(&self, address: Ipv4Addr) -> Ipv4Addr {
        self.aliases.get(address).unwrap_or(address)
    }

    /// Whether `aliases` have changed since this was last asked.
    pub fn take_alias_change(&mut self) -> bool {
        std::mem::take(&mut self.has_alias_change)
    }

    /// Takes in a flooded message, and says whether routes could change by it.
    pub fn learn(&mut self, from: Ipv4Addr, body: Body, until: Duration, own: &Identity) -> bool {
        let mut is_changed = false;
        match body {
            Body::Tc { ansn, mut neighbors } => {
                neighbors.retain(|&neighbor| own.is_other(neighbor));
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
    fn learn_links(&mut self, from: Ipv4Addr, ansn: u16, to: &[Ipv4Addr], until: Duration) -> bool {
        let known = self.links.under(from).next().map(|(_, known)| known);
        if known.is_some_and(|known| is_newer(known, ansn)) {
            return false;
        }
        let mut is_changed = known.is_some_and(|known| known != ansn);
        if is_changed {
            for (old, _) in self.links.under(from).collect::<Vec<_>>() {
                self.links.remove((from, old));
            }
        }
        for &neighbor in to {
            is_changed |= self.links.put((from, neighbor), ansn, until);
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

    pub fn link_rows(&self) -> Vec<TopologyRow> {
        self.links.iter().map(|((from, to), ansn)| TopologyRow { from, to, ansn }).collect()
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
