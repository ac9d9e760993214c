//! The interfaces that one end of a link gives its node.

use std::collections::BTreeMap;

use super::{Network, ResolvedEnd};
use crate::{
    Address, Mac, ManagedSwitch, Scenario,
    segments::{BONDED, Segments, UNTAGGED},
};

/// A network interface inside a node.
#[derive(Debug, Clone)]
pub struct Interface {
    /// Its name.
    pub name: String,
    /// Its Ethernet address.
    pub mac: Mac,
    /// Its IP addresses.
    pub addresses: Vec<Address>,
    /// The position of its link in [`Network::links`]. A bond has that of its first link.
    pub link_index: usize,
    /// The broadcast domain that it is on. Each VLAN is one.
    pub segment: usize,
    /// The same, with radio networks and the links that are down taken out.
    pub live_segment: usize,
    /// Whether its link is up, or for a bond any of its links.
    pub up: bool,
    /// What kind of device it is.
    pub kind: InterfaceKind,
}

/// What kind of device an interface is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum InterfaceKind {
    /// The end of a link.
    Ethernet,
    /// A subinterface of that, for the frames of this VLAN.
    Vlan(u16),
    /// The aggregate of the links at these positions.
    Bond(Vec<usize>),
}

/// Those of the end `side` of the link at `index`: its own, and then its subinterfaces or its bond.
pub(super) fn of_end(
    scenario: &Scenario,
    (index, side): (usize, usize),
    [segments, live_segments]: [&Segments; 2],
    bonds: &BTreeMap<usize, Vec<usize>>,
) -> Vec<Interface> {
    let link = &scenario.links[index];
    let end = &link.ends[side];
    let (Some(name), Some(mac)) = (&end.interface, end.mac) else { return Vec::new() };
    let with_tag = |tag, addresses: &Option<Vec<Address>>| Interface {
        name: name.clone(),
        mac,
        addresses: addresses.clone().unwrap_or_default(),
        link_index: index,
        segment: segments.of(index, tag),
        live_segment: live_segments.of(index, tag),
        up: !link.down,
        kind: InterfaceKind::Ethernet,
    };
    if let Some((name, members)) = link.bond.clone().zip(bonds.get(&index)) {
        let up = members.iter().any(|&member| !scenario.links[member].down);
        let kind = InterfaceKind::Bond(members.clone());
        let bond = Interface { name, up, kind, ..with_tag(BONDED, &end.addresses) };
        return vec![with_tag(UNTAGGED, &None), bond];
    }
    let subinterfaces = end.vlans.iter().map(|vlan| Interface {
        name: format!("{name}.{}", vlan.id),
        mac: mac.in_vlan(vlan.id),
        kind: InterfaceKind::Vlan(vlan.id),
        ..with_tag(vlan.id, &vlan.addresses)
    });
    [with_tag(UNTAGGED, &end.addresses)].into_iter().chain(subinterfaces).collect()
}

impl Network {
    /// The interface at `end`, followed by its subinterfaces or its bond. A switch has none.
    pub fn interfaces_at(&self, end: ResolvedEnd) -> &[Interface] {
        let Some(first) = end.interface else { return &[] };
        let rest = &self.nodes[end.node_index].interfaces[first..];
        let stacked = rest[1..].iter().take_while(|own| own.kind != InterfaceKind::Ethernet);
        &rest[..=stacked.count()]
    }

    /// The node at `index`, if it is a switch with VLANs or a spanning tree.
    pub fn managed_switch(&self, index: usize) -> Option<&ManagedSwitch> {
        self.managed_switches.get(&index)
    }

    /// Whether any switch has VLANs.
    pub fn has_vlan_switches(&self) -> bool {
        self.managed_switches.values().any(|switch| switch.has_vlans)
    }

    /// A number above that of every segment.
    pub fn segment_count(&self) -> usize {
        self.members.len()
    }
}
