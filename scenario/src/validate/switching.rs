//! The rules for VLANs, spanning trees and bonds.

use std::collections::{BTreeSet, HashSet};

use super::Rules;
use crate::{
    segments::segments,
    switching::{bonds, ends},
    *,
};

const STP_PRIORITY_STEP: u16 = 4096;
const MAX_STP_COST: u32 = 200_000_000;

impl Rules<'_> {
    pub(super) fn switching(&mut self) {
        let scenario = self.scenario;
        for (name, node) in &scenario.nodes {
            self.spanning_tree(&Path::node(name), node);
        }
        let mut is_used = false;
        for (index, link) in scenario.links.iter().enumerate() {
            is_used |= link.has_vlans_or_bond();
            for side in [0, 1] {
                self.port(index, side);
            }
        }
        for members in bonds(scenario).values() {
            self.bond(members);
        }
        // The rest relies on every end being at a node.
        if is_used && !self.problems.iter().any(Problem::is_error) {
            self.vlans_and_radios();
            self.mismatched_vlans();
        }
    }

    fn spanning_tree(&mut self, path: &Path, node: &Node) {
        if node.stp && node.kind != NodeType::Switch {
            let message = format!("a {} has no `stp`", node.kind);
            self.error(path.join("stp"), message, "remove it, or write `type: switch`");
        }
        let Some(priority) = node.stp_priority else { return };
        let path = path.join("stp_priority");
        if !node.stp {
            self.error(path, "`stp_priority` has no effect without `stp`", "add `stp: true`");
        } else if !priority.is_multiple_of(STP_PRIORITY_STEP) {
            let message = format!("the priority {priority} is not a multiple of 4096");
            self.error(path, message, "use 0, 4096, 8192 and so on, up to 61440");
        }
    }

    fn port(&mut self, index: usize, side: usize) {
        let link = &self.scenario.links[index];
        let end = &link.ends[side];
        let Some(node) = self.scenario.nodes.get(&end.node) else { return };
        let path = Path::end(index, side);
        let name = &end.node;
        if end.stp_cost.is_some() && !node.stp {
            let hint = "put it on the end at a switch that has `stp: true`";
            self.error(path.join("stp_cost"), format!("{name} has no spanning tree"), hint);
        } else if end.stp_cost.is_some_and(|cost| !(1..=MAX_STP_COST).contains(&cost)) {
            let hint = format!("use 1 to {MAX_STP_COST}");
            self.error(path.join("stp_cost"), "the port's cost is out of range", hint);
        }
        if !end.has_vlans() {
            return;
        }
        let mut seen = HashSet::new();
        let tagged = end.vlans.iter().map(|vlan| ("vlans", Some(vlan.id)));
        for (key, id) in [("vlan", end.vlan), ("native", end.native)].into_iter().chain(tagged) {
            let Some(id) = id else { continue };
            if !(1..=MAX_VLAN).contains(&id) {
                self.error(path.join(key), format!("there is no VLAN {id}"), "use 1 to 4094");
            } else if key == "vlans" && !seen.insert(id) {
                self.error(path.join(key), format!("VLAN {id} is listed twice"), "remove one");
            }
        }
        let is_switch = node.kind == NodeType::Switch;
        let (key, message, hint) = if !is_switch && !node.kind.runs_programs() {
            let hint = "it passes tagged frames on as they are; put the VLANs on a switch's end";
            (None, format!("a {} has no VLANs", node.kind), hint)
        } else if end.vlan.is_some() && !is_switch {
            let hint = "put it on the switch's end, or write `vlans` for tagged subinterfaces";
            (Some("vlan"), format!("`vlan` makes an access port, and {name} is not a switch"), hint)
        } else if end.vlan.is_some() && (end.native.is_some() || !end.vlans.is_empty()) {
            let hint = "write `vlan` for an access port, or `vlans` and `native` for a trunk";
            (Some("vlan"), "a port cannot be both an access port and a trunk".into(), hint)
        } else if end.vlan.is_none() && end.vlans.is_empty() {
            (Some("native"), "`native` is for a trunk".into(), "list the trunk's `vlans` too")
        } else if is_switch && end.vlans.iter().any(|vlan| vlan.addresses.is_some()) {
            (Some("vlans"), "a switch has no addresses".into(), "write just the VLANs' numbers")
        } else if !is_switch && end.native.is_some_and(|native| seen.contains(&native)) {
            let message =
                format!("the native VLAN has no tag, so {name} has no subinterface for it");
            (Some("native"), message, "take it out of `vlans`; the interface itself is in it")
        } else if link.direct || link.bond.is_some() || node.physical {
            let what = match (link.direct, node.physical) {
                (true, _) => "a direct link",
                (_, true) => "a physical node",
                _ => "a link of a bond",
            };
            (Some("vlans"), format!("{what} cannot have subinterfaces"), "remove one of the two")
        } else {
            return;
        };
        self.error(key.map_or(path.clone(), |key| path.join(key)), message, hint);
    }

    /// `members` has the positions of the links of one bond.
    fn bond(&mut self, members: &[usize]) {
        let scenario = self.scenario;
        let first = &scenario.links[members[0]];
        let name = first.bond.as_deref().unwrap_or_default();
        self.interface_name(Path::link(members[0]).join("bond"), name);
        for &index in members {
            let link = &scenario.links[index];
            let is_unfit = |end: &&End| {
                let node = scenario.nodes.get(&end.node);
                node.is_some_and(|node| !node.kind.runs_programs() || node.physical)
            };
            let has_addresses = link.ends.iter().any(|end| end.all_addresses().next().is_some());
            let (message, hint) = if let Some(end) = link.ends.iter().find(is_unfit) {
                let hint = "both of its nodes must run programs, and neither may be physical";
                (format!("a bond cannot end at {}", end.node), hint)
            } else if link.ends[0].node == link.ends[1].node {
                (format!("both ends of the bond {name} are at one node"), "remove `bond`")
            } else if link.direct {
                ("a direct link cannot be in a bond".into(), "remove `direct`")
            } else if scenario.mtu_of(link) != scenario.mtu_of(first) {
                (format!("the links of the bond {name} have different MTUs"), "use one MTU")
            } else if index != members[0] && (has_addresses || link.cost.is_some()) {
                let message =
                    format!("only the first link of the bond {name} has its addresses and cost");
                (message, "move them there, or write `addresses: []` here")
            } else {
                continue;
            };
            self.error(Path::link(index).join("bond"), message, hint);
        }
    }

    fn vlans_and_radios(&mut self) {
        let scenario = self.scenario;
        let segment_of = segments(scenario, |_| true);
        let at_radios = ends(scenario).filter(|(_, _, node)| scenario.nodes[*node].kind.is_radio());
        let with_radio = HashSet::<usize>::from_iter(at_radios.map(|(link, ..)| segment_of[link]));
        let mut all = ends(scenario);
        if let Some((link, ..)) =
            all.find(|(link, end, _)| end.has_vlans() && with_radio.contains(&segment_of[*link]))
        {
            let message = "links that reach a radio network without a router cannot have VLANs";
            self.error(
                Path::link(link),
                message,
                "put a router between them and the radio network",
            );
        }
    }

    /// Warns of the links whose two ends disagree.
    fn mismatched_vlans(&mut self) {
        let scenario = self.scenario;
        let with_vlans = ends(scenario).filter(|(_, end, _)| end.has_vlans());
        let with_vlans = HashSet::<&String>::from_iter(with_vlans.map(|(_, end, _)| &end.node));
        for (index, link) in scenario.links.iter().enumerate() {
            let is_node = |end: &End| scenario.nodes[&end.node].kind.runs_programs();
            if !link.ends.iter().all(|end| is_node(end) || with_vlans.contains(&end.node)) {
                continue;
            }
            for (side, end) in link.ends.iter().enumerate() {
                let other = &link.ends[1 - side];
                let [own, theirs] = [end, other].map(End::port_vlans);
                // A node need not have a subinterface for every VLAN of its trunk.
                let needed =
                    if is_node(other) && !is_node(end) { &BTreeSet::new() } else { &own.tagged };
                // The untagged frames of a node that names no native VLAN may be in any.
                let named = |end: &End, vlans: &PortVlans| {
                    if is_node(end) { end.native } else { vlans.untagged }
                };
                let (a, b) = (&end.node, &other.node);
                let unanswered = needed.difference(&theirs.tagged).next();
                let message = match (unanswered, named(end, &own), named(other, &theirs)) {
                    (Some(vlan), ..) => {
                        format!("{a} tags VLAN {vlan} on this link, and {b} does not")
                    }
                    (_, Some(x), Some(y)) if x < y => {
                        format!("untagged frames are in VLAN {x} at {a}, and in VLAN {y} at {b}")
                    }
                    (.., None)
                        if is_node(end)
                            && !is_node(other)
                            && (end.vlans.is_empty() || end.native.is_some()) =>
                    {
                        format!(
                            "{b} drops the untagged frames of {a}, since its trunk has no `native`"
                        )
                    }
                    _ => continue,
                };
                self.warn(Path::end(index, side), message, "give both ends the same VLANs");
            }
        }
    }
}
