//! Broadcast domains: which links, and which interfaces, share frames through switches.

use std::collections::HashMap;

pub use crate::wires::leader;
use crate::{
    Link, PortVlans, Scenario,
    switching::{ManagedSwitches, ends},
    wires::{join, wires},
};

/// Stands in a tag's place for the frames that have none.
pub(crate) const UNTAGGED: u16 = 0;
/// Stands in a tag's place for the frames of the bond whose first link is the wire.
pub(crate) const BONDED: u16 = u16::MAX;

/// The segment of each link as if there were no VLANs, numbered from 0 in order of first appearance. A link that
/// is not `connected` is a segment by itself, unless it gives a switch a radio.
pub(crate) fn segments(scenario: &Scenario, connected: impl Fn(&Link) -> bool) -> Vec<usize> {
    wires(scenario, |_| true, connected)
}

/// A place where frames can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Vertex {
    /// Inside the switch at this position, in this VLAN.
    Vlan(usize, u16),
    /// On this wire, with this tag. A wire is a set of links between which frames keep their tags.
    Wire(usize, u16),
}

/// Sets of places that share their broadcasts.
#[derive(Default)]
pub(crate) struct Domains {
    numbers: HashMap<Vertex, usize>,
    leaders: Vec<usize>,
}

impl Domains {
    fn of(&mut self, vertex: Vertex) -> usize {
        let number = *self.numbers.entry(vertex).or_insert_with(|| {
            self.leaders.push(self.leaders.len());
            self.leaders.len() - 1
        });
        leader(&mut self.leaders, number)
    }

    /// Makes one set of two, and says whether they were two.
    pub(crate) fn join(&mut self, a: Vertex, b: Vertex) -> bool {
        let pair = [self.of(a), self.of(b)];
        join(&mut self.leaders, pair)
    }
}

/// Each VLAN of a port, with the tag that its frames have on the wire.
pub(crate) fn port_tags(vlans: &PortVlans) -> impl Iterator<Item = (u16, u16)> {
    let untagged = vlans.untagged.map(|vlan| (vlan, UNTAGGED));
    untagged.into_iter().chain(vlans.tagged.iter().map(|&vlan| (vlan, vlan)))
}

/// The segment of each interface, where each VLAN is one.
pub(crate) struct Segments {
    /// What [`segments`] gives.
    pub of_links: Vec<usize>,
    /// By a link's position and a tag. It is empty if the scenario has no VLANs and no bonds.
    by_tag: HashMap<(usize, u16), usize>,
}

impl Segments {
    pub(crate) fn new(
        scenario: &Scenario,
        switches: &ManagedSwitches,
        connected: impl Fn(&Link) -> bool,
    ) -> Self {
        let mut found = Self { of_links: segments(scenario, &connected), by_tag: HashMap::new() };
        if !scenario.links.iter().any(Link::has_vlans_or_bond) {
            return found;
        }
        let passes = |node| switches.get(&node).is_none_or(|switch| !switch.has_vlans);
        let wire_of = wires(scenario, passes, &connected);
        let mut domains = Domains::default();
        for (&node, switch) in switches {
            let ports = switch.ports.iter().filter(|(link, _)| connected(&scenario.links[**link]));
            for (&link, port) in ports {
                for (vlan, tag) in port.vlans.iter().flat_map(port_tags) {
                    domains.join(Vertex::Vlan(node, vlan), Vertex::Wire(wire_of[link], tag));
                }
            }
        }
        let mut numbers = HashMap::new();
        for (link, end, node) in ends(scenario) {
            if !scenario.nodes[node].kind.runs_programs() {
                continue;
            }
            let bonded = scenario.links[link].bond.as_ref().map(|_| BONDED);
            for tag in
                [UNTAGGED].into_iter().chain(end.vlans.iter().map(|own| own.id)).chain(bonded)
            {
                let next = numbers.len();
                let domain = domains.of(Vertex::Wire(wire_of[link], tag));
                found.by_tag.insert((link, tag), *numbers.entry(domain).or_insert(next));
            }
        }
        found
    }

    /// That of an interface which sends on the link at `link` with `tag`.
    pub(crate) fn of(&self, link: usize, tag: u16) -> usize {
        self.by_tag.get(&(link, tag)).copied().unwrap_or(self.of_links[link])
    }

    /// A number above that of every segment.
    pub(crate) fn count(&self) -> usize {
        self.of_links.iter().chain(self.by_tag.values()).max().map_or(0, |last| last + 1)
    }
}
