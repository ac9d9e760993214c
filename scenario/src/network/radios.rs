//! A network's radio networks, from its links.

use std::collections::HashMap;

use crate::{
    Impairment, LinkOptions, Node, ResolvedLink, Scenario, access_points,
    radio::{Channel, Exception, Radio, Settings},
};

/// The radio networks of a valid scenario.
pub(crate) fn radios(scenario: &Scenario, resolved_links: &[ResolvedLink]) -> Vec<Radio> {
    let mut links: HashMap<usize, Vec<usize>> = HashMap::new();
    for (index, link) in resolved_links.iter().enumerate() {
        if let Some(side) = link.radio_side {
            links.entry(link.ends[side].node_index).or_default().push(index);
        }
    }
    let sets = if links.is_empty() { Vec::new() } else { access_points::wired_together(scenario) };
    let radio = |(resolved_node, node): (usize, &Node)| {
        let settings = Settings::of(node);
        let own = links.remove(&resolved_node).unwrap_or_default();
        let mut of_node: HashMap<&str, Vec<usize>> = HashMap::new();
        let has_physical_layer = node.has_physical_layer();
        let pairs = if has_physical_layer { &[][..] } else { &node.pairs };
        for &index in own.iter().filter(|_| !pairs.is_empty()) {
            let (name, _) = scenario.nodes.get_index(resolved_links[index].member()?.node_index)?;
            of_node.entry(name).or_default().push(index);
        }
        let mut exceptions = Vec::new();
        for pair in pairs {
            let [firsts, seconds] = pair.nodes.each_ref().map(|name| &of_node[name.as_str()]);
            for (&a, &b) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
                let mut ends = [a, b];
                let mut given = pair.directions();
                // However a pair is written it is the same one, so an edit can only update it.
                if resolved_links[a].id > resolved_links[b].id {
                    ends.reverse();
                    given.reverse();
                }
                let mtu = resolved_links[a].mtu.max(resolved_links[b].mtu);
                let usual = LinkOptions { mtu: Some(mtu), ..settings.options() };
                let full =
                    given.each_ref().map(|given| given.or(&usual).or(&scenario.link_defaults()));
                let impairments = Impairment::of(&full, mtu);
                let channels = [0, 1].map(|side| {
                    let impairment = impairments[side];
                    let fades = given[side].loss.is_none();
                    (given[side] != LinkOptions::default()).then_some(Channel { impairment, fades })
                });
                exceptions.push((ends, Exception { linked: pair.linked, channels }));
            }
        }
        let set = sets.iter().find(|(network, _)| *network == resolved_node);
        let access_points = set.map(|(_, links)| links.clone()).unwrap_or_default();
        Some(Radio {
            id: node.id?,
            settings,
            has_physical_layer,
            access_points,
            links: own,
            exceptions,
        })
    };
    let nodes = scenario.nodes.values().enumerate();
    nodes.filter(|(_, node)| node.kind.is_radio()).filter_map(radio).collect()
}
