//! What a network's nodes and links have taken, so that a newcomer is checked without a search.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
};

use crate::{Mac, Network, ResolvedLink, ResolvedNode};

#[derive(Debug, Clone, Default)]
pub(super) struct AllocationIndex {
    /// The names of the nodes, in lower case.
    pub names: HashSet<String>,
    pub macs: HashSet<Mac>,
    /// Without the link-local ones, which may repeat.
    pub ips: HashSet<IpAddr>,
    /// The MTU of each segment's links, or `None` if they differ.
    pub mtus: HashMap<usize, Option<u32>>,
    pub live_segment_count: usize,
    /// For each node, in the network's order.
    pub ports: Vec<Ports>,
}

/// The ends of links at one node.
#[derive(Debug, Clone, Default)]
pub(super) struct Ports {
    pub numbers: HashSet<u32>,
    pub lowest_free: u32,
    /// For a node that only carries frames, the segment that its links are in.
    pub segment: Option<usize>,
    /// For a switch, the live segment that a link which is up would be in.
    pub live_segment: Option<usize>,
}

impl AllocationIndex {
    pub(super) fn of(network: &Network) -> Self {
        let mut allocations = Self::default();
        for node in network.nodes.iter() {
            allocations.count_node(node);
        }
        for link in network.links.iter() {
            allocations.count_link(link, &network.nodes);
        }
        allocations
    }

    pub(super) fn count_node(&mut self, node: &ResolvedNode) {
        self.names.insert(node.name.to_lowercase());
        self.ports.push(Ports::default());
    }

    pub(super) fn count_link(&mut self, link: &ResolvedLink, nodes: &[ResolvedNode]) {
        let mtu = self.mtus.entry(link.segment).or_insert(Some(link.mtu));
        *mtu = mtu.filter(|mtu| *mtu == link.mtu);
        self.live_segment_count = self.live_segment_count.max(link.live_segment + 1);
        for end in link.ends {
            let node = &nodes[end.node_index];
            let ports = &mut self.ports[end.node_index];
            ports.numbers.insert(end.number);
            while ports.numbers.contains(&ports.lowest_free) {
                ports.lowest_free += 1;
            }
            if let Some(interface) = end.interface.map(|at| &node.interfaces[at]) {
                self.macs.insert(interface.mac);
                let unique = interface.addresses.iter().filter(|address| !address.is_link_local());
                self.ips.extend(unique.map(|address| address.ip()));
            } else {
                ports.segment = Some(link.segment);
                if !node.kind.is_radio() && (link.up || link.radio_side.is_some()) {
                    ports.live_segment = Some(link.live_segment);
                }
            }
        }
    }
}
