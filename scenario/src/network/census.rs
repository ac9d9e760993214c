//! What a network's nodes and links have taken, so that a newcomer is checked without a search.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
};

use crate::{Mac, Network, Station, Wire};

#[derive(Debug, Clone, Default)]
pub(super) struct Census {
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

impl Census {
    pub(super) fn of(network: &Network) -> Self {
        let mut census = Self::default();
        network.stations.iter().for_each(|station| census.count_node(station));
        network.wires.iter().for_each(|wire| census.count_link(wire, &network.stations));
        census
    }

    pub(super) fn count_node(&mut self, station: &Station) {
        self.names.insert(station.name.to_lowercase());
        self.ports.push(Ports::default());
    }

    pub(super) fn count_link(&mut self, wire: &Wire, stations: &[Station]) {
        let mtu = self.mtus.entry(wire.segment).or_insert(Some(wire.mtu));
        *mtu = mtu.filter(|mtu| *mtu == wire.mtu);
        self.live_segment_count = self.live_segment_count.max(wire.live_segment + 1);
        for end in wire.ends {
            let (station, ports) = (&stations[end.station], &mut self.ports[end.station]);
            ports.numbers.insert(end.number);
            while ports.numbers.contains(&ports.lowest_free) {
                ports.lowest_free += 1;
            }
            if let Some(interface) = end.interface.map(|at| &station.interfaces[at]) {
                self.macs.insert(interface.mac);
                let unique = interface.addresses.iter().filter(|address| !address.is_link_local());
                self.ips.extend(unique.map(|address| address.ip()));
            } else {
                ports.segment = Some(wire.segment);
                if !station.kind.is_radio() && (wire.up || wire.radio_side.is_some()) {
                    ports.live_segment = Some(wire.live_segment);
                }
            }
        }
    }
}
