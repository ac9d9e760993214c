//! Computed routes: the shortest paths that one OSPF area would find.
//!
//! The graph has two kinds of vertex, nodes and subnets. A node pays its link's cost to enter a
//! subnet, and a subnet leads to each router on it for nothing. Only routers carry traffic on.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, HashMap},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    sync::Arc,
};

use ipnet::IpNet;

use crate::{Family, Network, NodeType};

/// Keeps a route within one netlink attribute, and matches what routing daemons allow.
const MAX_PATHS: usize = 64;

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

/// The table of each node, in the order of [`Network::stations`].
///
/// A router gets a route to every subnet that it can reach and is not on. Any other node gets a
/// default route, and also specific routes if it has routers on more than one subnet. Routers
/// get a default route to the nearest NAT node. Links that are down carry no route.
pub fn tables(network: &Network) -> Vec<Table> {
    let mut tables = vec![Table::new(); network.stations().len()];
    for &family in Family::ALL {
        let graph = Graph::new(network, family);
        for (node, table) in tables.iter_mut().enumerate() {
            let ways_out = graph.ports[node].iter().filter_map(|port| {
                let &(_, gateway) = graph.subnets[port.subnet].routers.first()?;
                Some((port.cost, NextHop { interface: port.interface, gateway }))
            });
            let is_router = network.stations()[node].kind.is_router();
            if is_router || ways_out.clone().count() > 1 {
                table.extend(graph.routes_from(node));
            }
            if let Some((_, hop)) = ways_out.min().filter(|_| !is_router) {
                table.entry(everywhere(family)).or_insert_with(|| [hop].into());
            }
        }
    }
    tables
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
}

struct Graph {
    subnets: Vec<Subnet>,
    ports: Vec<Vec<Port>>,
}

/// The best paths to a vertex so far.
#[derive(Clone)]
struct Reach {
    cost: u64,
    hops: Arc<[NextHop]>,
}

impl Reach {
    /// Takes in other paths, and says whether they are shorter.
    fn offer(best: &mut Option<Self>, cost: u64, hops: &Arc<[NextHop]>) -> bool {
        match best {
            Some(best) if best.cost < cost => false,
            Some(best) if best.cost == cost => {
                if best.hops != *hops {
                    let mut all = [&best.hops[..], &hops[..]].concat();
                    all.sort_unstable();
                    all.dedup();
                    all.truncate(MAX_PATHS);
                    best.hops = all.into();
                }
                false
            }
            _ => {
                *best = Some(Self { cost, hops: hops.clone() });
                true
            }
        }
    }
}

impl Graph {
    fn new(network: &Network, family: Family) -> Self {
        let mut graph = Self { subnets: Vec::new(), ports: Vec::new() };
        let mut numbers = HashMap::new();
        for (node, station) in network.stations().iter().enumerate() {
            let mut ports: Vec<Port> = Vec::new();
            for (position, interface) in station.interfaces.iter().enumerate() {
                let first_port = ports.len();
                let routable = |a: &&crate::Address| a.family() == family && !a.is_link_local();
                for address in interface.addresses.iter().filter(routable) {
                    if !network.wires()[interface.wire].up {
                        // Its name may resolve to this address, so a router stays reachable at it.
                        if station.kind.is_router() {
                            ports.push(graph.stub(address.ip().into()));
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
                    let cost = network.wires()[interface.wire].cost.into();
                    ports.push(Port { subnet, interface: position, cost });
                    if station.kind.is_router() {
                        graph.subnets[subnet].routers.push((node, address.ip()));
                    }
                }
            }
            if station.kind == NodeType::Nat && family == Family::V4 {
                ports.push(graph.stub(everywhere(family)));
            }
            graph.ports.push(ports);
        }
        graph
    }

    /// A way into a subnet that has no routers on it, and so is never a first hop.
    fn stub(&mut self, prefix: IpNet) -> Port {
        self.subnets.push(Subnet { prefix, routers: Vec::new() });
        Port { subnet: self.subnets.len() - 1, interface: 0, cost: 1 }
    }

    /// Dijkstra's algorithm, keeping the first hop of every shortest path.
    fn routes_from(&self, source: usize) -> Table {
        // Subnets come first, so that at equal cost the heap settles them before the routers that
        // they lead to for free.
        let router_vertex = |node: usize| self.subnets.len() + node;
        let mut best: Vec<Option<Reach>> = vec![None; router_vertex(self.ports.len())];
        let mut heap = BinaryHeap::new();
        Reach::offer(&mut best[router_vertex(source)], 0, &Arc::from([]));
        for port in &self.ports[source] {
            for &(router, gateway) in &self.subnets[port.subnet].routers {
                let hops = Arc::from([NextHop { interface: port.interface, gateway }]);
                if Reach::offer(&mut best[router_vertex(router)], port.cost, &hops) {
                    heap.push(Reverse((port.cost, router_vertex(router))));
                }
            }
        }
        while let Some(Reverse((cost, vertex))) = heap.pop() {
            let Some(here) = best[vertex].clone().filter(|here| here.cost == cost) else {
                continue;
            };
            let mut relax = |next: usize, cost: u64| {
                if Reach::offer(&mut best[next], cost, &here.hops) {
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
        // The same prefix may be on several segments; the nearest wins.
        let mut nearest: BTreeMap<IpNet, Option<Reach>> = BTreeMap::new();
        for (subnet, reach) in self.subnets.iter().zip(&best) {
            if let Some(reach) = reach {
                Reach::offer(nearest.entry(subnet.prefix).or_default(), reach.cost, &reach.hops);
            }
        }
        for port in &self.ports[source] {
            nearest.remove(&self.subnets[port.subnet].prefix);
        }
        nearest.into_iter().filter_map(|(prefix, reach)| Some((prefix, reach?.hops))).collect()
    }
}
