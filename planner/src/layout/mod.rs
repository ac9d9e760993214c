//! From a network to the resources that make it.

mod control;
mod filters;
mod growth;
mod links;
mod radios;
mod stacked;
mod switches;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use scenario::{
    Engine, Family, Impairment, LinkId, Network, NodeId, NodeType, ResolvedLink, ResolvedNode,
    Routing, routing, schedule::PacketTraces, space::Space,
};

use self::switches::{Occupancy, Switches};
use super::{Container, Device, Key, NodeSettings, Program, Resource, Routes};

const USUAL_HOP_LIMIT: usize = 64;

/// What this machine can do, as far as it changes the layout.
#[derive(Debug, Clone, Default)]
pub struct Capabilities {
    /// The kernel has netem.
    pub netem: bool,
    /// The kernel's bridges can keep VLANs apart.
    pub vlan_bridges: bool,
    /// The session was built with netem even on links whose rate varies, and they must stay so.
    pub netem_for_varying_rates: bool,
    /// The session was built with a route for every subnet, and must stay so.
    pub plain_routes: bool,
    /// The packet traces that it has read.
    pub packet_traces: PacketTraces,
    /// For each node, in the network's order, the services that it runs here.
    pub services: Vec<Vec<String>>,
    /// The names of those that install routes.
    pub routing_services: HashSet<String>,
    /// What it runs of a network that is on several machines.
    pub partition: Option<std::sync::Arc<super::Partition>>,
}

impl Capabilities {
    /// The engine that carries `link`, or `None` if it is clean. One that the timeline changes keeps
    /// its engine even then, so that no change has to rebuild it.
    pub fn engine(&self, asked: Engine, link: &ResolvedLink) -> Option<Engine> {
        // netem fixes a frame's time when it joins the queue, so a new rate misses those that wait.
        let suits_netem = (!link.rate_varies || self.netem_for_varying_rates)
            && link.directions.iter().all(|direction| direction.beyond_netem().is_none());
        let engine = match asked {
            Engine::Auto if self.netem && suits_netem => Engine::Netem,
            Engine::Auto => Engine::Userspace,
            chosen => chosen,
        };
        let is_impaired = link.varies || !link.directions.iter().all(Impairment::is_clean);
        (is_impaired && !link.is_direct).then_some(engine)
    }

    /// Whether the node is on this machine.
    pub fn has(&self, node: NodeId) -> bool {
        self.partition.as_ref().is_none_or(|partition| partition.has(node))
    }

    fn services_of(&self, index: usize) -> &[String] {
        self.services.get(index).map_or(&[], Vec::as_slice)
    }
}

/// How a link is made, for those who watch it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wiring {
    /// The nodes that it joins.
    pub nodes: [NodeId; 2],
    /// What impairs it.
    pub engine: Option<Engine>,
    /// Whether each end has a port. On a clean link from a node to a bridge or a radio network,
    /// only the node's does.
    pub has_port: [bool; 2],
    /// Whether each end is on a shared bus, a radio network or a switch of the user-space engine.
    pub on_bus: [bool; 2],
    /// It is one veth pair between its nodes, and has no ports.
    pub is_direct: bool,
}

/// The resources that make a network.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    resources: BTreeMap<Key, Resource>,
    links: BTreeMap<LinkId, Wiring>,
    switches: BTreeMap<NodeId, Occupancy>,
    /// The segments that have a link, or a radio network, which could help to make them slow.
    sluggish: BTreeSet<usize>,
}

impl Layout {
    /// The resources that make `network`, with its nodes where they start.
    pub fn of(network: &Network, capabilities: &Capabilities) -> Self {
        let mut layout = Self::unrouted(network, capabilities);
        layout.reroute(network, capabilities, &Space::new(network, |_| None));
        layout
    }

    /// The same with empty tables of routes, whose cost is the square of the network's size.
    pub fn unrouted(network: &Network, capabilities: &Capabilities) -> Self {
        let mut layout = Self::default();
        let mut switches = Switches::default();
        layout.insert(Resource::Names(network.host_names().into()));
        let mut interfaces = vec![Vec::new(); network.nodes().len()];
        let slow = links::slow_segments(network);
        layout.sluggish = links::sluggish_segments(network);
        for link in network.links() {
            let cables = layout.link(
                network,
                link,
                capabilities,
                slow.get(&link.segment).copied(),
                &mut switches,
            );
            for (side, own) in cables.into_iter().enumerate() {
                let all = own.map(|own| layout.stack(network, link, side, own));
                interfaces[link.ends[side].node_index].extend(all.into_iter().flatten());
            }
        }
        let is_computed = network.scenario().routing == Routing::Computed;
        for (index, (resolved_node, interfaces)) in
            network.nodes().iter().zip(interfaces).enumerate()
        {
            if !capabilities.has(resolved_node.id) {
                continue;
            }
            let services = capabilities.services_of(index);
            let routes_itself =
                services.iter().any(|name| capabilities.routing_services.contains(name));
            if is_computed && !routes_itself && !interfaces.is_empty() {
                let interfaces = interfaces.into();
                let table = Default::default();
                layout.insert(Resource::Routes(Routes {
                    node: resolved_node.id,
                    interfaces,
                    table,
                }));
            }
            layout.node(network, index, capabilities, &mut switches);
        }
        if let Some(wire_guard) = capabilities.partition.as_ref().and_then(|own| own.wire_guard()) {
            layout.insert(Resource::Encryption(wire_guard.into()));
        }
        for control in &network.scenario().control {
            layout.control(network, control, capabilities, &mut switches);
        }
        layout.radios(network, capabilities);
        switches.build(&mut layout);

        layout
    }

    /// The resources that are computed routes.
    pub fn routes(&self) -> Self {
        let resources =
            self.resources.range(Key::Routes(NodeId(0))..=Key::Routes(NodeId(u32::MAX)));
        Self {
            resources: resources.map(|(key, resource)| (*key, resource.clone())).collect(),
            ..Self::default()
        }
    }

    /// Computes the routes of `network`, whose nodes are as in `space`.
    pub fn reroute(&mut self, network: &Network, capabilities: &Capabilities, space: &Space) {
        let is_wanted = |node: &ResolvedNode| self.resources.contains_key(&Key::Routes(node.id));
        if !network.nodes().iter().any(is_wanted) {
            return;
        }
        let tables =
            if capabilities.plain_routes { routing::tables } else { routing::aggregated_tables };
        for (node, mut table) in network.nodes().iter().zip(tables(network, space)) {
            if let Some(Resource::Routes(routes)) = self.resources.get_mut(&Key::Routes(node.id)) {
                if network.scenario().nodes[&node.name].physical {
                    // A machine keeps its own way out.
                    table.retain(|to, _| to.prefix_len() > 0);
                }
                routes.table = table.into();
            }
        }
    }

    /// Takes the parts of `changes`, in place of those with their keys.
    pub fn update(&mut self, changes: &Self) {
        for resource in changes.resources.values() {
            self.insert(resource.clone());
        }
        self.links.extend(&changes.links);
        self.switches.extend(&changes.switches);
    }

    /// The resources, by key.
    pub fn resources(&self) -> &BTreeMap<Key, Resource> {
        &self.resources
    }

    /// How each of the scenario's links is made.
    pub fn links(&self) -> &BTreeMap<LinkId, Wiring> {
        &self.links
    }

    /// Adds a resource, in place of any with its key.
    pub fn insert(&mut self, resource: Resource) {
        self.resources.insert(resource.key(), resource);
    }

    /// Takes a resource out.
    pub fn remove(&mut self, key: Key) {
        self.resources.remove(&key);
    }

    /// This layout without its services and its nodes' own commands.
    pub fn without_services(&self) -> Self {
        let mut layout = self.clone();
        layout.resources.retain(|key, _| key.stage() != crate::Stage::Services);
        layout
    }

    /// The resources that `is_root` picks, and all that cannot exist without those.
    pub fn dependents(&self, is_root: impl Fn(Key) -> bool) -> Vec<&Resource> {
        let mut resources = Vec::from_iter(self.resources.values());
        let mut keys = BTreeSet::new();
        resources.sort_by_key(|resource| resource.key().stage());
        resources.retain(|resource| {
            let depends =
                is_root(resource.key()) || resource.needs().iter().any(|need| keys.contains(need));
            depends && keys.insert(resource.key())
        });
        resources
    }

    /// Whether `link` has the same ports in the same nodes here as in `earlier`.
    pub(super) fn continues(&self, link: LinkId, earlier: &Self) -> bool {
        self.links
            .get(&link)
            .zip(earlier.links.get(&link))
            .is_some_and(|(now, then)| (now.nodes, now.is_direct) == (then.nodes, then.is_direct))
    }

    /// Adds the node at `index`, without its links.
    fn node(
        &mut self,
        network: &Network,
        index: usize,
        capabilities: &Capabilities,
        switches: &mut Switches,
    ) {
        let node = &network.nodes()[index];
        match node.kind {
            NodeType::Switch | NodeType::Hub => {
                switches.declare(network, index, capabilities, self)
            }
            kind if kind.runs_programs() => {
                self.node_process(network, node, capabilities.services_of(index))
            }
            _ => {}
        }
    }

    fn node_process(
        &mut self,
        network: &Network,
        resolved_node: &ResolvedNode,
        services: &[String],
    ) {
        let routing = network.scenario().routing;
        let node = &network.scenario().nodes[&resolved_node.name];
        let id = resolved_node.id;
        let is_nat = resolved_node.kind == NodeType::Nat;
        let has_ipv6 = |interface: &scenario::Interface| {
            interface.addresses.iter().any(|a| a.family() == Family::V6)
        };
        let settings = NodeSettings {
            // Under `routing: services` a router leaves that to IPForward.
            forwards: is_nat || (resolved_node.kind.is_router() && routing != Routing::Services),
            solicits: !resolved_node
                .interfaces
                .iter()
                .all(|own| has_ipv6(own) || only_carries_others(network, own)),
            detours: routing == Routing::Computed && resolved_node.interfaces.len() > 1,
            reaches_far: routing == Routing::Computed && network.most_hops() > USUAL_HOP_LIMIT,
            is_physical: node.physical,
            limits: node.limits,
        };
        self.insert(Resource::Node {
            id,
            name: resolved_node.name.clone(),
            settings,
            sysctl: resolved_node.sysctl_of(None),
            container: Container::of(node),
            resolv_conf: network.resolv_conf(resolved_node),
        });
        if let Some(program) = Program::of(network, id, node) {
            self.insert(Resource::Program(program));
        }
        if !node.ports.is_empty() {
            self.insert(Resource::Ports { node: id, ports: node.ports.clone() });
        }
        if is_nat {
            self.insert(Resource::Uplink(id));
        }
        if !services.is_empty() {
            let with_overrides = |name: &String| {
                (name.clone(), resolved_node.configure.get(name).cloned().unwrap_or_default())
            };
            self.insert(Resource::Services {
                node: id,
                services: services.iter().map(with_overrides).collect(),
            });
        }
    }

    /// Joins two devices, so that each sends what the other receives.
    fn splice(&mut self, a: Device, b: Device) {
        self.insert(Resource::Redirect { from: a, to: b });
        self.insert(Resource::Redirect { from: b, to: a });
    }
}

/// Whether `interface` has no address because it is there for its subinterfaces or its bond.
fn only_carries_others(network: &Network, interface: &scenario::Interface) -> bool {
    let link = &network.scenario().links[interface.link_index];
    let is_trunk = |end: &scenario::End| end.mac == Some(interface.mac) && !end.vlans.is_empty();
    interface.kind == scenario::InterfaceKind::Ethernet
        && interface.addresses.is_empty()
        && (link.bond.is_some() || link.ends.iter().any(is_trunk))
}
