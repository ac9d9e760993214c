//! The radios that are access points.

use std::collections::{BTreeMap, HashMap};

use crate::{
    Link, Node, NodeType, RadioOptions, Scenario,
    wires::{join, leader},
};

impl Scenario {
    /// If `link` is a radio: the side that its network is on, that network, and the node that has the radio.
    pub(crate) fn radio_ends(&self, link: &Link) -> Option<(usize, &Node, &Node)> {
        let nodes = [self.nodes.get(&link.ends[0].node)?, self.nodes.get(&link.ends[1].node)?];
        let side = nodes.iter().position(|node| node.kind.is_radio())?;
        Some((side, nodes[side], nodes[1 - side]))
    }

    /// What holds for the radio that `link` is, of its own settings, its node's and its network's.
    pub(crate) fn radio_options(&self, link: &Link) -> RadioOptions {
        let Some((_, network, member)) = self.radio_ends(link) else {
            return RadioOptions::default();
        };
        let mut options = link.radio.or(&member.radio).or(&network.radio);
        options.rate = options.rate.or(network.rate);
        options
    }

    /// The name of the 802.11 network that `link` is an access point of.
    pub(crate) fn served_by<'a>(&self, link: &'a Link) -> Option<&'a str> {
        let (side, network, member) = self.radio_ends(link).filter(|ends| ends.1.is_802_11())?;
        let is_switch = matches!(*member.kind, NodeType::Switch | NodeType::Hub);
        let given =
            link.radio.access_point.or(member.radio.access_point).or(network.radio.access_point);
        given
            .unwrap_or(is_switch && network.kind == NodeType::Wifi)
            .then_some(&link.ends[side].node)
    }
}

/// The sets of two or more radios that join one wired network to one radio network. Frames do not pass over the air
/// between those of a set, so they close no loop. Each set has its radio network's position, and its links'.
pub(crate) fn wired_together(scenario: &Scenario) -> Vec<(usize, Vec<usize>)> {
    let position = |link: &Link, side: usize| scenario.nodes.get_index_of(&link.ends[side].node);
    let carries = |at: &usize| !scenario.nodes[*at].kind.runs_programs();
    let mut leaders = Vec::from_iter(0..scenario.nodes.len());
    let mut candidates = Vec::new();
    for (index, link) in scenario.links.iter().enumerate() {
        let [Some(a), Some(b)] = [0, 1].map(|side| position(link, side).filter(carries)) else {
            continue;
        };
        match scenario.radio_ends(link) {
            None => _ = join(&mut leaders, [a, b]),
            Some((side, network, _))
                if network.kind.has_range() || scenario.served_by(link).is_some() =>
            {
                candidates.push((
                    index,
                    [a, b][side],
                    [b, a][side],
                    link.ends[1 - side].port_vlans(),
                ));
            }
            Some(_) => {}
        }
    }
    let mut vlan_numbers = HashMap::new();
    let mut sets: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (index, network, member, vlans) in candidates {
        let next = vlan_numbers.len();
        let vlans =
            *vlan_numbers.entry((vlans.untagged, Vec::from_iter(vlans.tagged))).or_insert(next);
        sets.entry((network, leader(&mut leaders, member), vlans)).or_default().push(index);
    }
    let several = sets.into_iter().filter(|(_, links)| links.len() > 1);
    several.map(|((network, ..), links)| (network, links)).collect()
}
