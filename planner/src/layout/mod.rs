//! From a network to the parts that make it.

mod control;
mod growth;
mod links;
mod switches;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use scenario::{
    Engine, Family, Impairment, LinkId, Network, NodeId, NodeType, Routing, Station, Wire, routing,
    space::Space,
};

use self::switches::{Occupancy, Switches};
use super::{Container, Device, Key, NodeSettings, Part, Routes};

const USUAL_HOP_LIMIT: usize = 64;

/// What this machine can do, as far as it changes the layout.
#[derive(Debug, Clone, Default)]
pub struct Abilities {
    /// The kernel has netem.
    pub netem: bool,
    /// The session was built with netem even on links whose rate varies, and they must stay so.
    pub netem_for_varying_rates: bool,
    /// For each node, in the network's order, the services that it runs here.
    pub services: Vec<Vec<String>>,
    /// The names of those that install routes.
    pub routing_services: HashSet<String>,
    /// What it runs of a network that is on several machines.
    pub share: Option<std::sync::Arc<super::Share>>,
}

impl Abilities {
    /// The engine that carries `wire`, or `None` if it is clean. One that the timeline changes keeps
    /// its engine even then, so that no change has to rebuild it.
    pub fn engine(&self, asked: Engine, wire: &Wire) -> Option<Engine> {
        // netem fixes a frame's time when it joins the queue, so a new rate misses those that wait.
        let suits_netem = (!wire.rate_varies || self.netem_for_varying_rates)
            && wire.directions.iter().all(|direction| direction.beyond_netem().is_none());
        let engine = match asked {
            Engine::Auto if self.netem && suits_netem => Engine::Netem,
            Engine::Auto => Engine::Userspace,
            chosen => chosen,
        };
        (wire.varies || !wire.directions.iter().all(Impairment::is_clean)).then_some(engine)
    }

    /// Whether the node is on this machine.
    pub fn has(&self, node: NodeId) -> bool {
        self.share.as_ref().is_none_or(|share| share.has(node))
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
    /// Whether each end is on a shared bus or a radio network.
    pub on_bus: [bool; 2],
}

/// The parts that make a network.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    parts: BTreeMap<Key, Part>,
    links: BTreeMap<LinkId, Wiring>,
    switches: BTreeMap<NodeId, Occupancy>,
    /// The segments that have a link, or a radio network, which could help to make them slow.
    sluggish: BTreeSet<usize>,
}

impl Layout {
    /// The parts that make `network`, with its nodes where they start.
    pub fn of(network: &Network, abilities: &Abilities) -> Self {
        let mut layout = Self::unrouted(network, abilities);
        layout.reroute(network, &Space::new(network, |_| None));
        layout
    }

    /// The same with empty tables of routes, whose cost is the square of the network's size.
    pub fn unrouted(network: &Network, abilities: &Abilities) -> Self {
        let (mut layout, mut switches) = (Self::default(), Switches::default());
        layout.insert(Part::Names(network.host_names().into()));
        let mut interfaces = vec![Vec::new(); network.stations().len()];
        let slow = links::slow_segments(network);
        layout.sluggish = links::sluggish_segments(network);
        for wire in network.wires() {
            let cables = layout.link(
                network,
                wire,
                abilities,
                slow.get(&wire.segment).copied(),
                &mut switches,
            );
            wire.ends
                .iter()
                .zip(cables)
                .for_each(|(end, cable)| interfaces[end.station].extend(cable));
        }
        let is_computed = network.scenario().routing == Routing::Computed;
        for (index, (station, interfaces)) in network.stations().iter().zip(interfaces).enumerate()
        {
            if !abilities.has(station.id) {
                continue;
            }
            let services = abilities.services_of(index);
            let routes_itself =
                services.iter().any(|name| abilities.routing_services.contains(name));
            if is_computed && !routes_itself && !interfaces.is_empty() {
                let (interfaces, table) = (interfaces.into(), Default::default());
                layout.insert(Part::Routes(Routes { node: station.id, interfaces, table }));
            }
            layout.station(network, index, abilities, &mut switches);
        }
        for control in &network.scenario().control {
            layout.control(network, control, abilities, &mut switches);
        }
        network
            .radios()
            .iter()
            .filter(|radio| abilities.has(radio.id))
            .for_each(|radio| layout.air(network, radio));
        switches.build(&mut layout);

        layout
    }

    /// The parts that are computed routes.
    pub fn routes(&self) -> Self {
        let parts = self.parts.range(Key::Routes(NodeId(0))..=Key::Routes(NodeId(u32::MAX)));
        Self { parts: parts.map(|(key, part)| (*key, part.clone())).collect(), ..Self::default() }
    }

    /// Computes the routes of `network`, whose nodes are as in `space`.
    pub fn reroute(&mut self, network: &Network, space: &Space) {
        let is_wanted = |station: &Station| self.parts.contains_key(&Key::Routes(station.id));
        if !network.stations().iter().any(is_wanted) {
            return;
        }
        for (station, mut table) in network.stations().iter().zip(routing::tables(network, space)) {
            if let Some(Part::Routes(routes)) = self.parts.get_mut(&Key::Routes(station.id)) {
                if network.scenario().nodes[&station.name].physical {
                    // A machine keeps its own way out.
                    table.retain(|to, _| to.prefix_len() > 0);
                }
                routes.table = table.into();
            }
        }
    }

    /// Takes the parts of `changes`, in place of those with their keys.
    pub fn update(&mut self, changes: &Self) {
        changes.parts.values().for_each(|part| self.insert(part.clone()));
        self.links.extend(&changes.links);
        self.switches.extend(&changes.switches);
    }

    /// The parts, by key.
    pub fn parts(&self) -> &BTreeMap<Key, Part> {
        &self.parts
    }

    /// How each of the scenario's links is made.
    pub fn links(&self) -> &BTreeMap<LinkId, Wiring> {
        &self.links
    }

    /// Adds a part, in place of any with its key.
    pub fn insert(&mut self, part: Part) {
        self.parts.insert(part.key(), part);
    }

    /// Takes a part out.
    pub fn remove(&mut self, key: Key) {
        self.parts.remove(&key);
    }

    /// This layout without its services.
    pub fn without_services(&self) -> Self {
        let mut layout = self.clone();
        layout.parts.retain(|key, _| !matches!(key, Key::Services(_)));
        layout
    }

    /// The parts that `is_root` picks, and all that cannot exist without those.
    pub fn dependents(&self, is_root: impl Fn(Key) -> bool) -> Vec<&Part> {
        let (mut parts, mut keys) = (Vec::from_iter(self.parts.values()), BTreeSet::new());
        parts.sort_by_key(|part| part.key().stage());
        parts.retain(|part| {
            let depends =
                is_root(part.key()) || part.needs().iter().any(|need| keys.contains(need));
            depends && keys.insert(part.key())
        });
        parts
    }

    /// Whether `link` joins the same nodes here as in `earlier`.
    pub(super) fn continues(&self, link: LinkId, earlier: &Self) -> bool {
        self.links
            .get(&link)
            .zip(earlier.links.get(&link))
            .is_some_and(|(now, then)| now.nodes == then.nodes)
    }

    /// Adds the node at `index`, without its links.
    fn station(
        &mut self,
        network: &Network,
        index: usize,
        abilities: &Abilities,
        switches: &mut Switches,
    ) {
        let station = &network.stations()[index];
        match station.kind {
            NodeType::Switch | NodeType::Hub => switches.declare(network, station, self),
            kind if kind.runs_programs() => {
                self.node(network, station, abilities.services_of(index))
            }
            _ => {}
        }
    }

    fn node(&mut self, network: &Network, station: &Station, services: &[String]) {
        let (routing, node) =
            (network.scenario().routing, &network.scenario().nodes[&station.name]);
        let (id, is_nat) = (station.id, station.kind == NodeType::Nat);
        let has_ipv6 = |interface: &scenario::Interface| {
            interface.addresses.iter().any(|a| a.family() == Family::V6)
        };
        let settings = NodeSettings {
            // Under `routing: services` a router leaves that to IPForward.
            forwards: is_nat || (station.kind.is_router() && routing != Routing::Services),
            solicits: !station.interfaces.iter().all(has_ipv6),
            detours: routing == Routing::Computed && station.interfaces.len() > 1,
            reaches_far: routing == Routing::Computed && network.most_hops() > USUAL_HOP_LIMIT,
            is_physical: node.physical,
            limits: node.limits,
        };
        let container = |image| {
            Container {
                engine: station.kind,
                image,
                binds: node.binds.clone(),
                volumes: node.volumes.clone(),
            }
            .into()
        };
        self.insert(Part::Node {
            id,
            name: station.name.clone(),
            settings,
            container: node.image.clone().map(container),
        });
        if is_nat {
            self.insert(Part::Uplink(id));
        }
        if !services.is_empty() {
            let with_overrides = |name: &String| {
                (name.clone(), station.configure.get(name).cloned().unwrap_or_default())
            };
            self.insert(Part::Services {
                node: id,
                services: services.iter().map(with_overrides).collect(),
            });
        }
    }

    /// Joins two devices, so that each sends what the other receives.
    fn splice(&mut self, a: Device, b: Device) {
        self.insert(Part::Redirect { from: a, to: b });
        self.insert(Part::Redirect { from: b, to: a });
    }
}
