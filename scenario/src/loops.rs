//! Finds the loops in which broadcasts would circle for ever.

use std::collections::HashSet;

use crate::{
    NodeType, Path, Problem, Scenario, access_points,
    segments::{Domains, Vertex, leader, port_tags},
    switching::{ManagedSwitches, ends},
    wires::{join, wires},
};

fn refusal(scenario: &Scenario, link: usize, hint: &str) -> Problem {
    let [a, b] = scenario.links[link].ends.each_ref().map(|end| &end.node);
    let message = format!("the link from {a} to {b} closes a loop of switches or hubs");
    Problem::error(Path::link(link), message, format!("broadcasts would circle for ever: {hint}"))
}

/// The links of the access points that are wired to an earlier one of their radio network.
fn further_access_points(scenario: &Scenario) -> HashSet<usize> {
    let mut networks = HashSet::new();
    // On a wlan, the access points of a second set would be stations of the first, each with a way of its own.
    let is_safe = |(network, _): &(usize, _)| {
        networks.insert(*network) || !scenario.nodes[*network].kind.has_range()
    };
    let sets = access_points::wired_together(scenario).into_iter().filter(is_safe);
    sets.flat_map(|(_, links)| links.into_iter().skip(1)).collect()
}

/// Refuses a loop that no spanning tree breaks.
pub(crate) fn check(scenario: &Scenario, switches: &ManagedSwitches) -> Result<(), Problem> {
    const HINT: &str = "give its switches `stp: true`, remove a link, or put a router in the loop";
    let carriers = |link: usize| {
        let carrier = |side: usize| {
            let (index, _, node) =
                scenario.nodes.get_full(&scenario.links[link].ends[side].node)?;
            (!node.kind.runs_programs()).then_some(index)
        };
        Some((link, [carrier(0)?, carrier(1)?]))
    };
    let further = further_access_points(scenario);
    let counted = (0..scenario.links.len()).filter(|link| !further.contains(link));
    let between_carriers = Vec::from_iter(counted.filter_map(carriers));
    let mut leaders = Vec::from_iter(0..scenario.nodes.len());
    let is_plain = |node: usize| !switches.contains_key(&node);
    for &(link, nodes) in &between_carriers {
        if nodes.into_iter().all(is_plain) && !join(&mut leaders, nodes) {
            return Err(refusal(scenario, link, HINT));
        }
    }
    if switches.is_empty() {
        return Ok(());
    }

    // Two paths between switches with VLANs are a loop only if some VLAN takes both.
    let wire_of = wires(scenario, is_plain, |_| true);
    let mut domains = Domains::default();
    for (&node, switch) in switches.iter().filter(|(_, switch)| switch.stp_priority.is_none()) {
        for (&link, port) in switch.ports.iter().filter(|(link, _)| !further.contains(*link)) {
            for (vlan, tag) in port.vlans.iter().flat_map(port_tags) {
                if !domains.join(Vertex::Vlan(node, vlan), Vertex::Wire(wire_of[link], tag)) {
                    return Err(refusal(scenario, link, HINT));
                }
            }
        }
    }

    // A spanning tree breaks only the loops that its messages are sure to go round.
    let stops_messages = |node: usize| {
        let kind: NodeType = *scenario.nodes[node].kind;
        kind.is_radio() || switches.get(&node).is_some_and(|own| own.stp_priority.is_none())
    };
    let (doubtful, sure): (Vec<_>, Vec<_>) = between_carriers
        .into_iter()
        .partition(|(_, nodes)| nodes.iter().copied().any(stops_messages));
    let mut leaders = Vec::from_iter(0..scenario.nodes.len());
    for (_, nodes) in sure {
        join(&mut leaders, nodes);
    }
    let closing =
        Vec::from_iter(doubtful.into_iter().filter(|(_, nodes)| !join(&mut leaders, *nodes)));
    let mut has_tree = vec![false; leaders.len()];
    for (_, _, node) in ends(scenario) {
        has_tree[leader(&mut leaders, node)] |= scenario.nodes[node].stp;
    }
    match closing.into_iter().find(|(_, nodes)| has_tree[leader(&mut leaders, nodes[0])]) {
        Some((link, _)) => {
            let hint = "each switch with VLANs in the loop needs `stp: true`, and no radio network may be in it";
            Err(refusal(scenario, link, hint))
        }
        None => Ok(()),
    }
}
