//! The switches that have VLANs or a spanning tree, and the bonds of a scenario.

use std::collections::{BTreeMap, HashMap};

use crate::{End, Link, Mac, NodeId, NodeType, PortVlans, Scenario, wires::wires};

/// A switch's priority in the election of the root, where it gives none.
pub const DEFAULT_STP_PRIORITY: u16 = 32_768;
/// The cost of a port that gives none. It is the standard's for 1 Gbit/s.
pub const DEFAULT_STP_COST: u32 = 20_000;

/// A switch that has VLANs, a spanning tree, or both.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ManagedSwitch {
    /// One of its ports names a VLAN. Otherwise it passes tagged frames on as they are.
    pub has_vlans: bool,
    /// Its priority, if it takes part in a spanning tree.
    pub stp_priority: Option<u16>,
    /// Its ports, by the position of their links.
    pub ports: BTreeMap<usize, ManagedPort>,
}

/// A port of a [`ManagedSwitch`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ManagedPort {
    /// What it carries, if the switch has VLANs.
    pub vlans: Option<PortVlans>,
    /// What the spanning tree counts for reaching the root through it.
    pub cost: u32,
    /// How many other ports of spanning trees hear it.
    pub stp_neighbours: usize,
    /// It leads out of the session, where there may be more of those.
    pub leads_outside: bool,
}

/// By the position of their nodes.
pub(crate) type ManagedSwitches = BTreeMap<usize, ManagedSwitch>;

/// Each end of each link, with the positions of its link and its node.
pub(crate) fn ends(scenario: &Scenario) -> impl Iterator<Item = (usize, &End, usize)> {
    scenario.links.iter().enumerate().flat_map(move |(index, link)| {
        let node = |end: &End| scenario.nodes.get_index_of(&end.node);
        link.ends.iter().filter_map(move |end| Some((index, end, node(end)?)))
    })
}

pub(crate) fn managed_switches(scenario: &Scenario) -> ManagedSwitches {
    let mut switches = ManagedSwitches::new();
    for (index, node) in scenario.nodes.values().enumerate().filter(|(_, node)| node.stp) {
        let priority = node.stp_priority.unwrap_or(DEFAULT_STP_PRIORITY);
        switches.entry(index).or_default().stp_priority = Some(priority);
    }
    for (_, end, node) in ends(scenario) {
        if end.has_vlans() && scenario.nodes[node].kind == NodeType::Switch {
            switches.entry(node).or_default().has_vlans = true;
        }
    }
    if switches.is_empty() {
        return switches;
    }
    let wire_of = wires(scenario, |node| !switches.contains_key(&node), |_| true);
    let mut stp_ports = vec![0usize; wire_of.len()];
    let mut leads_outside = vec![false; wire_of.len()];
    for (link, _, node) in ends(scenario) {
        stp_ports[wire_of[link]] += usize::from(scenario.nodes[node].stp);
        leads_outside[wire_of[link]] |= scenario.nodes[node].kind.is_outside();
    }
    for (link, end, node) in ends(scenario) {
        let Some(switch) = switches.get_mut(&node) else { continue };
        let port = ManagedPort {
            vlans: switch.has_vlans.then(|| end.port_vlans()),
            cost: end.stp_cost.unwrap_or(DEFAULT_STP_COST),
            stp_neighbours: stp_ports[wire_of[link]].saturating_sub(1),
            leads_outside: leads_outside[wire_of[link]],
        };
        switch.ports.insert(link, port);
    }
    switches
}

/// The positions of the links of each bond, by that of its first link.
pub(crate) fn bonds(scenario: &Scenario) -> BTreeMap<usize, Vec<usize>> {
    let mut firsts = HashMap::new();
    let mut bonds = BTreeMap::<usize, Vec<usize>>::new();
    for (index, link) in scenario.links.iter().enumerate() {
        let Some(name) = &link.bond else { continue };
        let mut nodes = link.ends.each_ref().map(|end| &end.node);
        nodes.sort();
        bonds.entry(*firsts.entry((name, nodes)).or_insert(index)).or_default().push(index);
    }
    bonds
}

impl Link {
    /// Whether it names a VLAN or a bond.
    pub(crate) fn has_vlans_or_bond(&self) -> bool {
        self.bond.is_some() || self.ends.iter().any(End::has_vlans)
    }
}

impl Mac {
    /// The address by which a spanning tree knows the switch numbered `id`.
    pub fn of_switch(id: NodeId) -> Self {
        let [c, d, e, f] = id.0.to_be_bytes();
        Self([0x0a, 0, c, d, e, f])
    }
}
