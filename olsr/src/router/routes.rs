//! Working out the routes of least cost (sections 10 and 12.6).

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap},
    net::IpAddr,
};

use ipnet::IpNet;

use super::{Identity, neighborhood::Neighborhood, topology::Topology};
use crate::{Config, Cost, Metric, Willingness};

/// The way to a node or a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    /// The position of the outgoing interface.
    pub interface: usize,
    /// The neighbour's address on that link.
    pub via: IpAddr,
    /// How far the node is, or the network's gateway.
    pub hops: u32,
    /// The total for those hops. Without link quality each costs 1.
    pub cost: Cost,
}

/// The routes to nodes, by their main addresses.
type Tree = BTreeMap<IpAddr, Route>;

/// With ETX, a route of `before` keeps its next hop while that is nearly the best.
pub(super) fn compute(
    own: &Identity,
    config: &Config,
    neighborhood: &Neighborhood,
    topology: &Topology,
    before: &BTreeMap<IpNet, Route>,
) -> BTreeMap<IpNet, Route> {
    let graph = Graph { metric: config.metric, neighborhood, topology };
    let links = graph.first_hops();
    let best = graph.search(&links);
    let mut damper = Damper { graph, links: &links, before, trees: BTreeMap::new() };

    let mut hosts: Tree = BTreeMap::new();
    for (&node, &route) in &best {
        hosts.insert(node, damper.choose(node.into(), &[node], route));
    }
    for &(node, direct) in &links {
        match config.metric {
            Metric::Hops => drop(hosts.insert(direct.via, direct)),
            // A neighbour may be better reached through another.
            Metric::Etx => hosts.extend(hosts.get(&node).map(|&route| (direct.via, route))),
        }
    }
    for (alias, node) in topology.aliases.iter() {
        if let Some(&route) = hosts.get(&node) {
            hosts.entry(alias).or_insert(route);
        }
    }

    let mut routes = BTreeMap::new();
    let announced: BTreeSet<IpNet> = topology.networks.keys().map(|key| key.0).collect();
    for network in announced.into_iter().filter(|it| !config.networks.contains(it)) {
        let gateways: Vec<IpAddr> = topology.networks.under(network).map(|it| it.0).collect();
        let ways = gateways.iter().filter_map(|it| best.get(it).or(hosts.get(it)));
        if let Some(&route) = ways.min_by_key(|route| route.cost) {
            routes.insert(network, damper.choose(network, &gateways, route));
        }
    }
    routes.extend(hosts.into_iter().map(|(address, route)| (address.into(), route)));
    routes.retain(|to, _| to.prefix_len() < to.max_prefix_len() || !own.has(to.addr()));

    // Linux may refuse an IPv6 next hop whose own route leaves by another device.
    let used: BTreeSet<_> = routes.values().map(|route| (route.interface, route.via)).collect();
    for (_, direct) in links.iter().filter(|(_, it)| used.contains(&(it.interface, it.via))) {
        if let Some(route) = routes.get_mut(&direct.via.into())
            && direct.via.is_ipv6()
            && route.interface != direct.interface
        {
            *route = *direct;
        }
    }
    routes
}

#[derive(Clone, Copy)]
struct Graph<'a> {
    metric: Metric,
    neighborhood: &'a Neighborhood,
    topology: &'a Topology,
}

impl Graph<'_> {
    /// Each usable link as a route, with the neighbour that it leads to.
    fn first_hops(&self) -> Vec<(IpAddr, Route)> {
        let route = |((interface, via), node)| {
            let cost = self.neighborhood.quality((interface, via)).cost()?;
            Some((node, Route { interface, via, hops: 1, cost }))
        };
        self.neighborhood.symmetric.iter().filter_map(route).collect()
    }

    /// Dijkstra's search, outward from `links`. Of equal paths, the one by the most willing
    /// neighbour is found first and wins. Of equal links to it, one to its main address does.
    fn search(&self, links: &[(IpAddr, Route)]) -> Tree {
        let mut links = links.to_vec();
        links.sort_by_key(|&(node, route)| {
            let to_main = (route.via == node).then_some(route.interface);
            (Reverse(self.neighborhood.neighbors.get(&node)), node, Reverse(to_main))
        });
        let mut frontier = Frontier::default();
        for (node, route) in links {
            frontier.offer(node, route);
        }
        while let Some((node, route)) = frontier.nearest() {
            if self.neighborhood.neighbors.get(&node) == Some(&Willingness::NEVER) {
                continue;
            }
            let mut reach = |address, cost: Option<Cost>| {
                let Some(cost) = cost else { return };
                let onward = Route { hops: route.hops + 1, cost: route.cost + cost, ..route };
                frontier.offer(self.topology.main_address(address), onward);
            };
            // A neighbour's HELLOs are fresher than its TCs, and say more. But LQ TCs list every
            // neighbour, and give all nodes the same costs.
            if self.metric == Metric::Hops && route.hops == 1 {
                let links = self.neighborhood.two_hop.under(node);
                links.for_each(|(next, quality)| reach(next, quality.cost()));
            } else {
                let links = self.topology.links.under(node);
                links.for_each(|(next, link)| reach(next, link.quality.cost()));
            }
        }
        frontier.routes
    }
}

/// The best routes that a search has found so far, and the nodes that it has yet to go on from.
#[derive(Default)]
struct Frontier {
    routes: Tree,
    waiting: BinaryHeap<Reverse<(Cost, usize, IpAddr)>>,
    offers: usize,
}

impl Frontier {
    fn offer(&mut self, node: IpAddr, route: Route) {
        if self.routes.get(&node).is_none_or(|known| route.cost < known.cost) {
            self.routes.insert(node, route);
            self.offers += 1;
            self.waiting.push(Reverse((route.cost, self.offers, node)));
        }
    }

    fn nearest(&mut self) -> Option<(IpAddr, Route)> {
        loop {
            let Reverse((cost, _, node)) = self.waiting.pop()?;
            let route = self.routes[&node];
            if route.cost == cost {
                return Some((node, route));
            }
        }
    }
}

/// Keeps routes from flapping between paths whose costs differ only by noise.
struct Damper<'a> {
    graph: Graph<'a>,
    links: &'a [(IpAddr, Route)],
    before: &'a BTreeMap<IpNet, Route>,
    /// The best routes that start with each of `links`, by its position. Made when first needed.
    trees: BTreeMap<usize, Tree>,
}

impl Damper<'_> {
    /// The route to `to`, which is at any of `nodes`.
    fn choose(&mut self, to: IpNet, nodes: &[IpAddr], best: Route) -> Route {
        self.kept(to, nodes, best).unwrap_or(best)
    }

    /// The route by the earlier next hop, if that is nearly as good as `best`. The next hop must
    /// also be nearer to the goal than we are, or two nodes could each keep the other.
    fn kept(&mut self, to: IpNet, nodes: &[IpAddr], best: Route) -> Option<Route> {
        let link = |route: &Route| (route.interface, route.via);
        let old = self.before.get(&to).map(link).filter(|old| *old != link(&best));
        let old = old.filter(|_| self.graph.metric == Metric::Etx)?;
        let position = self.links.iter().position(|(_, route)| link(route) == old)?;
        let first = self.links[position];
        let tree = self.trees.entry(position).or_insert_with(|| self.graph.search(&[first]));
        let route = *nodes.iter().filter_map(|node| tree.get(node)).min_by_key(|it| it.cost)?;
        (route.cost.is_near(best.cost) && route.cost < best.cost + first.1.cost).then_some(route)
    }
}
