//! From a network to the parts that make it.
//!
//! Every interface is a cable into the fabric, whatever the link does, so a link can change engine
//! without its nodes noticing. With `=` for a veth pair, `~` for the user-space engine, `-` for
//! redirection both ways and `+` for membership of a bridge:
//!
//! ```text
//! clean       eth0 = port - port = eth0              eth0 = port + bridge
//! user space  eth0 = port - mid ~ mid - port = eth0  ... ~ mid + bridge
//! netem       eth0 = port - mid = mid - port = eth0  ... = mid - port = stub + bridge
//! ```

use std::collections::{BTreeMap, HashSet};

use fabric::{Relay, TapName};
use scenario::{
    Engine, Family, IPV6_MIN_MTU, Impairment, LinkId, Network, NodeId, NodeType, Routing, Station,
    Wire, routing,
};

use super::{Device, Interface, Key, NodeSettings, Part, Routes, Slot, netem};

/// What this machine can do, as far as it changes the layout.
#[derive(Debug, Clone, Default)]
pub struct Abilities {
    /// The kernel has netem.
    pub netem: bool,
    /// The services that can run. Others are left out.
    pub services: HashSet<String>,
    /// Those of them that install routes.
    pub routing_services: HashSet<String>,
}

impl Abilities {
    /// The engine that carries `wire`, or `None` if it is clean.
    pub fn engine(&self, asked: Engine, wire: &Wire) -> Option<Engine> {
        let engine = match asked {
            Engine::Auto if self.netem => Engine::Netem,
            Engine::Auto => Engine::Userspace,
            chosen => chosen,
        };
        (!wire.directions.iter().all(Impairment::is_clean)).then_some(engine)
    }
}

/// The parts that make a network.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    parts: BTreeMap<Key, Part>,
    /// The nodes that each link joins.
    ends: BTreeMap<LinkId, [NodeId; 2]>,
}

impl Layout {
    /// The parts that make `network`.
    pub fn of(network: &Network, abilities: &Abilities) -> Self {
        let mut layout = Self::default();
        layout.insert(Part::Names(network.host_names().into()));
        let mut interfaces = vec![Vec::new(); network.stations().len()];
        for wire in network.wires() {
            let engine = abilities.engine(network.scenario().engine, wire);
            layout.ends.insert(wire.id, wire.ends.map(|end| network.stations()[end.station].id));
            for (side, end) in wire.ends.iter().enumerate() {
                interfaces[end.station].extend(layout.cable(network, wire, side, engine));
            }
            layout.link(network, wire, engine);
        }
        let is_computed = network.scenario().routing == Routing::Computed;
        let mut tables =
            if is_computed { routing::tables(network) } else { Vec::new() }.into_iter();
        for (station, interfaces) in network.stations().iter().zip(interfaces) {
            let routes_itself =
                station.services.iter().any(|name| abilities.routing_services.contains(name));
            if let Some(table) = tables.next().filter(|table| !table.is_empty() && !routes_itself) {
                layout.insert(Part::Routes(Routes { node: station.id, interfaces, table }));
            }
            layout.station(station, network.scenario().routing, abilities);
        }
        layout
    }

    /// The parts, by key.
    pub fn parts(&self) -> &BTreeMap<Key, Part> {
        &self.parts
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

    /// Whether `link` joins the same nodes here as in `earlier`.
    pub(super) fn continues(&self, link: LinkId, earlier: &Self) -> bool {
        self.ends.get(&link).is_some_and(|ends| earlier.ends.get(&link) == Some(ends))
    }

    fn station(&mut self, station: &Station, routing: Routing, abilities: &Abilities) {
        let id = station.id;
        if !station.kind.runs_programs() {
            self.insert(Part::Bridge(id));
            return self.insert(Part::Open(id));
        }
        let has_ipv6 = |interface: &scenario::Interface| {
            interface.addresses.iter().any(|a| a.family() == Family::V6)
        };
        let settings = NodeSettings {
            // Under `routing: services` that is IPForward's job.
            forwards: station.kind == NodeType::Router && routing != Routing::Services,
            solicits: !station.interfaces.iter().all(has_ipv6),
        };
        self.insert(Part::Node { id, name: station.name.clone(), settings });
        let names: Vec<String> = station
            .services
            .iter()
            .filter(|name| abilities.services.contains(*name))
            .cloned()
            .collect();
        if !names.is_empty() {
            self.insert(Part::Services { node: id, names });
        }
    }

    /// The cable into the node at one end, unless that is a switch.
    fn cable(
        &mut self,
        network: &Network,
        wire: &Wire,
        side: usize,
        engine: Option<Engine>,
    ) -> Option<Interface> {
        let station = &network.stations()[wire.ends[side].station];
        let source = &station.interfaces[wire.ends[side].interface?];
        let (port, node, name) =
            (Device::Link(wire.id, side, Slot::Port), station.id, source.name.clone());
        self.insert(Part::Cable { port, node, name: name.clone(), mac: source.mac, mtu: wire.mtu });
        let interface = Interface {
            port,
            node,
            name,
            addresses: source.addresses.clone(),
            ipv6: wire.mtu >= IPV6_MIN_MTU,
            offload: wire.offload,
            segments: engine == Some(Engine::Netem) && wire.directions[side].acts_per_frame(),
        };
        self.insert(Part::Interface(interface.clone()));
        Some(interface)
    }

    /// What lies between a link's two ends.
    fn link(&mut self, network: &Network, wire: &Wire, engine: Option<Engine>) {
        let devices = |slot| [0, 1].map(|side| Device::Link(wire.id, side, slot));
        let (ports, middles, stubs, mtu) =
            (devices(Slot::Port), devices(Slot::Middle), devices(Slot::Stub), wire.mtu);
        let switches = wire
            .ends
            .map(|end| end.interface.is_none().then(|| network.stations()[end.station].id));
        match (engine, switches) {
            (None, [None, None]) => return self.splice(ports),
            (None, [None, Some(switch)]) => {
                return self.insert(Part::Member { device: ports[0], switch });
            }
            (None, [Some(switch), None]) => {
                return self.insert(Part::Member { device: ports[1], switch });
            }
            (Some(Engine::Userspace), _) => {
                let taps =
                    middles.map(|device| TapName { name: device.name(), index: device.index() });
                let relay = Relay {
                    link: wire.id,
                    taps,
                    directions: wire.directions,
                    seed: network.scenario().seed,
                };
                self.insert(Part::Relay { relay, mtu });
            }
            _ => self.insert(Part::Pair { ends: middles, mtu, segments: false }),
        }
        for side in [0, 1] {
            let is_netem = engine == Some(Engine::Netem);
            match switches[side] {
                Some(switch) if !is_netem => {
                    self.insert(Part::Member { device: middles[side], switch })
                }
                Some(switch) => {
                    let segments = wire.directions[side].acts_per_frame();
                    self.insert(Part::Pair { ends: [ports[side], stubs[side]], mtu, segments });
                    self.insert(Part::Member { device: stubs[side], switch });
                    self.splice([ports[side], middles[side]]);
                }
                None => self.splice([ports[side], middles[side]]),
            }
            if is_netem {
                let [sending, travelling] = netem::stages(&wire.directions[side]);
                self.insert(Part::Netem { device: middles[side], netem: sending });
                self.insert(Part::Netem { device: ports[1 - side], netem: travelling });
            }
        }
    }

    fn splice(&mut self, [a, b]: [Device; 2]) {
        self.insert(Part::Redirect { from: a, to: b });
        self.insert(Part::Redirect { from: b, to: a });
    }
}
