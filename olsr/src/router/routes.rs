//! Working out routes with the fewest hops (sections 10 and 12.6).

use std::{
    cmp::Reverse,
    collections::{BTreeMap, VecDeque, btree_map::Entry},
    net::Ipv4Addr,
};

use ipnet::Ipv4Net;

use super::{Identity, neighborhood::Neighborhood, topology::Topology};
use crate::{Config, Willingness};

/// The way to a node or a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    /// The position of the outgoing interface.
    pub interface: usize,
    /// The neighbour's address on that link.
    pub via: Ipv4Addr,
    /// How far the node is, or the network's gateway.
    pub hops: u32,
}

pub(super) fn compute(
    own: &Identity,
    config: &Config,
    neighborhood: &Neighborhood,
    topology: &Topology,
) -> BTreeMap<Ipv4Net, Route> {
    let mut hosts = to_nodes(neighborhood, topology);
    for ((interface, via), _) in neighborhood.symmetric.iter() {
        hosts.insert(via, Route { interface, via, hops: 1 });
    }
    for (alias, node) in topology.aliases.iter() {
        if let Some(&route) = hosts.get(&node) {
            hosts.entry(alias).or_insert(route);
        }
    }
    let mut routes: BTreeMap<Ipv4Net, Route> = BTreeMap::new();
    for (network, gateway) in topology.networks.keys() {
        if let Some(&route) = hosts.get(&gateway)
            && !config.networks.contains(&network)
            && routes.get(&network).is_none_or(|known| route.hops < known.hops)
        {
            routes.insert(network, route);
        }
    }
    routes.extend(hosts.into_iter().map(|(address, route)| (address.into(), route)));
    routes.retain(|to, _| to.prefix_len() < 32 || !own.has(to.addr()));
    routes
}

/// A breadth-first search over main addresses. Of equal paths, the one by the most willing
/// neighbour is found first.
fn to_nodes(neighborhood: &Neighborhood, topology: &Topology) -> BTreeMap<Ipv4Addr, Route> {
    let mut routes = BTreeMap::new();
    for ((interface, via), node) in neighborhood.symmetric.iter() {
        if via == node || !routes.contains_key(&node) {
            routes.insert(node, Route { interface, via, hops: 1 });
        }
    }
    let mut first: Vec<_> =
        neighborhood.neighbors.iter().filter(|(_, will)| **will != Willingness::NEVER).collect();
    first.sort_by_key(|(_, will)| Reverse(**will));
    let mut queue: VecDeque<(Ipv4Addr, Route)> =
        first.into_iter().filter_map(|(node, _)| Some((*node, *routes.get(node)?))).collect();
    while let Some((node, route)) = queue.pop_front() {
        let onward = Route { hops: route.hops + 1, ..route };
        let mut reach = |address| {
            if let Entry::Vacant(place) = routes.entry(topology.main_address(address)) {
                queue.push_back((*place.key(), onward));
                place.insert(onward);
            }
        };
        // A neighbour's HELLOs are fresher than its TCs, and say more.
        match route.hops {
            1 => neighborhood.two_hop.under(node).for_each(|(next, ())| reach(next)),
            _ => topology.links.under(node).for_each(|(next, _)| reach(next)),
        }
    }
    routes
}
