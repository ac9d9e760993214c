//! Computed routes: the shortest paths that one OSPF area would find.
//!
//! The graph has two kinds of vertex, nodes and subnets. A node pays its link's cost to enter a
//! subnet, and a subnet leads to each router on it for nothing. Only routers carry traffic on.
//!
//! On a segment with a radio network not everyone hears everyone. There each address is a subnet of
//! its own, which only the interfaces that hear it can enter. An 802.11 network with access points is no
//! such network, since those relay.

mod aggregation;
mod hop_sets;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, HashMap, HashSet},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    sync::Arc,
};

use ipnet::IpNet;

use self::hop_sets::{HopSet, HopSets};
use crate::{Address, Family, Interface, Network, NodeId, NodeType, space::Space};

/// Keeps a route within one netlink attribute, and matches what routing daemons allow.
const MAX_PATHS: usize = 64;
/// Up to this many routes of one family stay as they are, so that a small network's tables read like its map.
pub const MAX_PLAIN_ROUTES: usize = 128;

/// One way towards a destination.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NextHop {
    /// The position of the outgoing interface among the node's.
    pub interface: usize,
    /// The neighbour to hand the packet to.
    pub gateway: IpAddr,
}

/// A node's routes: for each destination, its next hops of equal cost.
pub type Table = BTreeMap<IpNet, Arc<[NextHop]>>;

/// The table of each node, in the order of [`Network::nodes`].
///
/// A router gets a route to every subnet that it can reach and is not on. Any other node gets a
/// default route, and also specific routes if it has routers on more than one subnet. Routers
/// get a default route to the nearest NAT node. Links that are down carry no route. A node with a
/// radio gets a route to each address that it can reach in `space`.
pub fn tables(network: &Network, space: &Space) -> Vec<Table> {
    compute(network, space, usize::MAX)
}

/// Tables that forward every address as those of [`tables`] do, and of which the large ones have fewer routes.
pub fn aggregated_tables(network: &Network, space: &Space) -> Vec<Table> {
    compute(network, space, MAX_PLAIN_ROUTES)
}

fn compute(network: &Network, space: &Space, most_plain: usize) -> Vec<Table> {
    let mut tables = vec![Table::new(); network.nodes().len()];
    for &family in Family::ALL {
        let graph = Graph::new(network, space, family);
        for (node, table) in tables.iter_mut().enumerate() {
            let ways_out = graph.ports[node].iter().filter_map(|port| {
                let routers = &graph.subnets[port.subnet].routers;
                let &(_, gateway) = routers.iter().find(|(router, _)| *router != node)?;
                Some((port.cost, NextHop { interface: port.interface, gateway }))
            });
            let is_router = network.nodes()[node].kind.is_router();
            if is_router || ways_out.clone().count() > 1 || graph.has_radio(node) {
                let (mut routes, sets) = graph.routes_from(node);
                // A radio's routes change all the time, and then fewer would have to be replaced more often.
                if routes.len() > most_plain && !graph.has_radio(node) {
                    let own =
                        network.nodes()[node].interfaces.iter().flat_map(|own| &own.addresses);
                    let connected = Vec::from_iter(own.map(|address| address.subnet()));
                    routes = aggregation::aggregate(&routes, &connected);
                }
                let routes = routes.into_iter().map(|(to, hops)| (to, sets.get(hops).clone()));
                table.append(&mut routes.collect());
            }
            if let Some((_, hop)) = ways_out.min().filter(|_| !is_router) {
                table.entry(everywhere(family)).or_insert_with(|| [hop].into());
            }
        }
    }
    tables
}

/// Sorts a prefix by its first address, and before those that lie inside it.
fn in_order(prefix: IpNet) -> (IpAddr, u8) {
    (prefix.addr(), prefix.prefix_len())
}

/// The destination of a default route.
fn everywhere(family: Family) -> IpNet {
    match family {
        Family::V4 => IpNet::new_assert(Ipv4Addr::UNSPECIFIED.into(), 0),
        Family::V6 => IpNet::new_assert(Ipv6Addr::UNSPECIFIED.into(), 0),
    }
}

/// One prefix on one segment.
struct Subnet {
    prefix: IpNet,
    /// Each router on it, and its address there.
    routers: Vec<(usize, IpAddr)>,
}

/// A node's way into a subnet.
struct Port {
    subnet: usize,
    interface: usize,
    cost: u64,
    /// For an address that it hears: the way there, and whether the node has that route already.
    heard: Option<(IpAddr, bool)>,
}

struct Graph {
    subnets: Vec<Subnet>,
    /// The positions of the subnets, in the order of their prefixes.
    in_order: Vec<usize>,
    ports: Vec<Vec<Port>>,
}

/// An interface on a segment that has a radio network.
struct Listener<'a> {
    node: usize,
    position: usize,
    interface: &'a Interface,
    /// The subnet of each of its addresses.
    subnets: Vec<usize>,
    gateway: IpAddr,
}

/// The best paths to a vertex so far.
#[derive(Clone, Copy)]
struct Reach {
    cost: u64,
    hops: HopSet,
}

impl Reach {
    /// Adds these paths to the `best`, and says whether they are shorter.
    fn offer(self, best: &mut Option<Self>, sets: &mut HopSets) -> bool {
        match best {
            Some(best) if best.cost < self.cost => false,
            Some(best) if best.cost == self.cost => {
                best.hops = sets.union(best.hops, self.hops);
                false
            }
            _ => {
                *best = Some(self);
                true
            }
        }
    }
}

impl Graph {
    fn new(network: &Network, space: &Space, family: Family) -> Self {
        let mut graph = Self { subnets: Vec::new(), in_order: Vec::new(), ports: Vec::new() };
        let mut numbers = HashMap::new();
        let mut listeners = Vec::new();
        let served = network.spectrum().radios.iter().filter(|radio| radio.is_access_point());
        let served: HashSet<NodeId> = served.map(|radio| radio.network).collect();
        let ad_hoc = network.radios().iter().filter(|radio| !served.contains(&radio.id));
        let radio_links = ad_hoc.flat_map(|radio| &radio.links);
        let with_radio: HashSet<usize> =
            radio_links.map(|&link| network.links()[link].segment).collect();
        for (node, resolved_node) in network.nodes().iter().enumerate() {
            let mut ports: Vec<Port> = Vec::new();
            for (position, interface) in resolved_node.interfaces.iter().enumerate() {
                let first_port = ports.len();
                let link = &network.links()[interface.link_index];
                let routable = |a: &&Address| a.family() == family && !a.is_link_local();
                let addresses = interface.addresses.iter().filter(routable);
                if link.up && with_radio.contains(&link.segment) {
                    let Some(first) = addresses.clone().next() else { continue };
                    // Unlike a global address, this one is on the link whatever the routes say.
                    let link_local = interface.mac.link_local().into();
                    let gateway = if family == Family::V4 { first.ip() } else { link_local };
                    let routers =
                        Vec::from_iter(resolved_node.kind.is_router().then_some((node, gateway)));
                    ports.extend(addresses.map(|a| graph.stub(a.ip().into(), routers.clone())));
                    let subnets = ports[first_port..].iter().map(|port| port.subnet).collect();
                    listeners.push(Listener { node, position, interface, subnets, gateway });
                    continue;
                }
                for address in addresses {
                    if !interface.up {
                        // Its name may resolve to this address, so a router stays reachable at it.
                        if resolved_node.kind.is_router() {
                            ports.push(graph.stub(address.ip().into(), Vec::new()));
                        }
                        continue;
                    }
                    let prefix = address.subnet();
                    let subnet =
                        *numbers.entry((interface.live_segment, prefix)).or_insert_with(|| {
                            graph.subnets.push(Subnet { prefix, routers: Vec::new() });
                            graph.subnets.len() - 1
                        });
                    if ports[first_port..].iter().any(|port| port.subnet == subnet) {
                        continue;
                    }
                    ports.push(Port {
                        subnet,
                        interface: position,
                        cost: link.cost.into(),
                        heard: None,
                    });
                    if resolved_node.kind.is_router() {
                        graph.subnets[subnet].routers.push((node, address.ip()));
                    }
                }
            }
            if resolved_node.kind == NodeType::Nat && family == Family::V4 {
                ports.push(graph.stub(everywhere(family), Vec::new()));
            }
            graph.ports.push(ports);
        }
        graph.listen(network, space, &listeners);
        graph.in_order = (0..graph.subnets.len()).collect();
        graph.in_order.sort_by_key(|&at| in_order(graph.subnets[at].prefix));
        graph
    }

    /// Gives each of `listeners` a way to those that are wired to it, or one radio hop away.
    fn listen(&mut self, network: &Network, space: &Space, listeners: &[Listener]) {
        let links = network.links();
        let mut islands: HashMap<usize, (Vec<&Listener>, Vec<usize>)> = HashMap::new();
        for listener in listeners {
            let island = links[listener.interface.link_index].live_segment;
            islands.entry(island).or_insert_with(|| (Vec::new(), vec![island])).0.push(listener);
        }
        for resolved_link in
            network.radios().iter().flat_map(|radio| &radio.links).map(|&at| &links[at])
        {
            let heard =
                space.neighbours(resolved_link.id).filter_map(|link| network.link_index(link));
            if let Some((_, in_reach)) = islands.get_mut(&resolved_link.live_segment) {
                in_reach.extend(heard.map(|other| links[other].live_segment));
            }
        }
        for Listener { node, position, interface, .. } in listeners {
            let resolved_link = &links[interface.link_index];
            let in_reach =
                islands[&resolved_link.live_segment].1.iter().filter_map(|i| islands.get(i));
            for other in in_reach.flat_map(|(members, _)| members).filter(|o| o.node != *node) {
                self.ports[*node].extend(other.subnets.iter().map(|&subnet| {
                    let prefix = &self.subnets[subnet].prefix;
                    let is_on_link = interface.addresses.iter().any(|own| own.0.contains(prefix));
                    let heard = Some((other.gateway, is_on_link));
                    Port { subnet, interface: *position, cost: resolved_link.cost.into(), heard }
                }));
            }
        }
    }

    fn has_radio(&self, node: usize) -> bool {
        self.ports[node].iter().any(|port| port.heard.is_some())
    }

    /// A way into a subnet that no other node is on, and so is never a first hop.
    fn stub(&mut self, prefix: IpNet, routers: Vec<(usize, IpAddr)>) -> Port {
        self.subnets.push(Subnet { prefix, routers });
        Port { subnet: self.subnets.len() - 1, interface: 0, cost: 1, heard: None }
    }

    /// Dijkstra's algorithm, keeping the first hop of every shortest path. Subnets come first among the
    /// vertices, so that at equal cost the heap settles them before the routers that they lead to for free.
    fn shortest_paths(&self, source: usize, sets: &mut HopSets) -> Vec<Option<Reach>> {
        let router_vertex = |node: usize| self.subnets.len() + node;
        let mut best: Vec<Option<Reach>> = vec![None; router_vertex(self.ports.len())];
        let mut heap = BinaryHeap::new();
        best[router_vertex(source)] = Some(Reach { cost: 0, hops: sets.number(&[]) });
        for port in &self.ports[source] {
            let routers = self.subnets[port.subnet].routers.iter();
            let routers = routers.map(|&(router, gateway)| (router_vertex(router), gateway));
            for (vertex, gateway) in routers.chain(port.heard.map(|heard| (port.subnet, heard.0))) {
                let hops = sets.number(&[NextHop { interface: port.interface, gateway }]);
                if (Reach { cost: port.cost, hops }).offer(&mut best[vertex], sets) {
                    heap.push(Reverse((port.cost, vertex)));
                }
            }
        }
        while let Some(Reverse((cost, vertex))) = heap.pop() {
            let Some(Reach { hops, .. }) = best[vertex].filter(|here| here.cost == cost) else {
                continue;
            };
            let mut relax = |next: usize, cost: u64| {
                if (Reach { cost, hops }).offer(&mut best[next], sets) {
                    heap.push(Reverse((cost, next)));
                }
            };
            match self.subnets.get(vertex) {
                Some(subnet) => subnet.routers.iter().for_each(|r| relax(router_vertex(r.0), cost)),
                None => self.ports[vertex - self.subnets.len()]
                    .iter()
                    .for_each(|port| relax(port.subnet, cost + port.cost)),
            }
        }
        best
    }

    /// The routes of `source` in the order of their prefixes, and their sets of next hops.
    fn routes_from(&self, source: usize) -> (Vec<(IpNet, HopSet)>, HopSets) {
        // Paths of equal cost share the same air, so one is as good as many and changes less often.
        let mut sets = HopSets::new(if self.has_radio(source) { 1 } else { MAX_PATHS });
        let best = self.shortest_paths(source, &mut sets);
        let mut is_attached = vec![false; self.subnets.len()];
        for port in &self.ports[source] {
            let is_direct = best[port.subnet].is_some_and(|best| best.cost == port.cost);
            is_attached[port.subnet] |=
                port.heard.is_none_or(|(_, is_on_link)| is_on_link && is_direct);
        }
        let mut routes = Vec::with_capacity(self.subnets.len());
        // The same prefix may be on several segments; the nearest wins.
        for same in
            self.in_order.chunk_by(|&a, &b| self.subnets[a].prefix == self.subnets[b].prefix)
        {
            let mut nearest = None;
            for reach in same.iter().filter_map(|&at| best[at]) {
                reach.offer(&mut nearest, &mut sets);
            }
            let nearest = nearest.filter(|_| !same.iter().any(|&at| is_attached[at]));
            routes.extend(nearest.map(|reach| (self.subnets[same[0]].prefix, reach.hops)));
        }
        (routes, sets)
    }
}
