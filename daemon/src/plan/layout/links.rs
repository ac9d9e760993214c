//! The parts of one link.
//!
//! Each end has a *port*: one side of a veth pair whose other side is in a node, or is a *stub* that
//! leads to a bridge, a bus or the outside. Only what lies between the ports depends on what the link
//! does, so it can be replaced without the ends noticing. With `=` for a veth pair, `~` for the
//! user-space engine, `-` for redirection both ways and `+` for membership of a bridge:
//!
//! ```text
//! clean       eth0 = port -           port = stub + bridge    or just   eth0 = port + bridge
//! user space  eth0 = port - tap ~ tap - port = eth0
//! netem       eth0 = port - mid = mid - port = stub - outside
//! ```

use std::{collections::HashMap, time::Duration};

use fabric::Relay;
use kernel::netlink::Tunnel;
use scenario::{Engine, Network, Node, NodeType, Protocol, Wire};

use super::{Layout, Switches, Wiring, switches::is_bus};
use crate::plan::{Device, Interface, Outside, Pair, Part, Slot, netem};

const VXLAN_PORT: u16 = 4789;

impl Layout {
    /// Adds a link, and gives the interface of each end that is in a node.
    pub(super) fn link(
        &mut self,
        network: &Network,
        wire: &Wire,
        engine: Option<Engine>,
        patience: Option<Duration>,
        switches: &mut Switches,
    ) -> [Option<Interface>; 2] {
        let stations = wire.ends.map(|end| &network.stations()[end.station]);
        let nodes = wire.ends.map(|end| &network.scenario().nodes[end.station]);
        let on_bus = nodes.map(is_bus);
        let is_bridge = |side: usize| {
            matches!(*nodes[side].kind, NodeType::Switch | NodeType::Hub) && !on_bus[side]
        };
        let has_port = [0, 1].map(|side| {
            !(engine.is_none() && is_bridge(side) && nodes[1 - side].kind.runs_programs())
        });
        self.links.insert(
            wire.id,
            Wiring { nodes: stations.map(|station| station.id), engine, has_port, on_bus },
        );
        if has_port == [true; 2] {
            self.between_ports(wire, engine, network.scenario().seed);
        }
        [0, 1].map(|side| {
            let (station, mtu, up) = (stations[side], wire.mtu, wire.up);
            let device = |slot| Device::Link(wire.id, side, slot);
            let (port, stub) = (device(Slot::Port), device(Slot::Stub));
            let segments = engine == Some(Engine::Netem) && wire.directions[side].acts_per_frame();
            if let Some(source) =
                wire.ends[side].interface.map(|position| &station.interfaces[position])
            {
                let (node, name, addresses) =
                    (station.id, source.name.clone(), source.addresses.clone());
                self.insert(Part::Cable {
                    port,
                    node,
                    name: name.clone(),
                    mac: source.mac,
                    mtu,
                    up,
                });
                let interface = Interface {
                    port,
                    node,
                    name,
                    addresses,
                    carrier: up,
                    patience,
                    offload: wire.offload[side],
                    segments,
                };
                self.insert(Part::Interface(interface.clone()));
                return Some(interface);
            }
            if !has_port[side] {
                switches.add_port(station.id, Device::Link(wire.id, 1 - side, Slot::Port));
                return None;
            }
            let to = outside(&station.name, nodes[side]);
            self.insert(Part::Pair(Pair {
                ends: [port, stub],
                mtu,
                up,
                finishes: to.is_some(),
                segments,
            }));
            if let Some(to) = to {
                self.insert(Part::Outside { device: device(Slot::Outside), to, mtu });
                self.splice(stub, device(Slot::Outside));
            } else if on_bus[side] {
                self.insert(Part::BusTap { device: device(Slot::Bus), hub: station.id, mtu });
                self.splice(stub, device(Slot::Bus));
            } else {
                switches.add_port(station.id, stub);
            }
            None
        })
    }

    fn between_ports(&mut self, wire: &Wire, engine: Option<Engine>, seed: u64) {
        let devices = |slot| [0, 1].map(|side| Device::Link(wire.id, side, slot));
        let (ports, mtu) = (devices(Slot::Port), wire.mtu);
        let middles = devices(if engine == Some(Engine::Netem) { Slot::Middle } else { Slot::Tap });
        match engine {
            None => return self.splice(ports[0], ports[1]),
            Some(Engine::Netem) => {
                self.insert(Part::Pair(Pair {
                    ends: middles,
                    mtu,
                    up: true,
                    finishes: false,
                    segments: false,
                }));
                for side in [0, 1] {
                    let [sending, travelling] = netem::stages(&wire.directions[side]);
                    self.insert(Part::Netem { device: middles[side], netem: sending });
                    self.insert(Part::Netem { device: ports[1 - side], netem: travelling });
                }
            }
            Some(_) => {
                let relay = Relay {
                    link: wire.id,
                    taps: middles.map(Device::tap),
                    directions: wire.directions,
                    seed,
                };
                self.insert(Part::Relay { relay, mtu });
            }
        }
        ports.into_iter().zip(middles).for_each(|(port, middle)| self.splice(port, middle));
    }
}

/// Where the node called `name` leads, if out of the session.
fn outside(name: &str, node: &Node) -> Option<Outside> {
    let device = || node.interface.clone().unwrap_or_else(|| name.into());
    match *node.kind {
        NodeType::Rj45 => Some(Outside::Interface(device(), node.force)),
        NodeType::Tap => Some(Outside::Tap(device())),
        NodeType::Tunnel => Some(Outside::Tunnel(Tunnel {
            remote: node.remote?,
            local: node.local,
            key: node.key,
            vxlan_port: (node.protocol != Some(Protocol::Gre))
                .then(|| node.port.unwrap_or(VXLAN_PORT)),
        })),
        _ => None,
    }
}

/// The round trip of each segment on which ARP would give up before its answer could come.
pub(super) fn slow_segments(network: &Network) -> HashMap<usize, Duration> {
    let mut round_trips: HashMap<usize, [Duration; 3]> = HashMap::new();
    for wire in network.wires() {
        // A path on one segment seldom has more than three slow links.
        let longest = round_trips.entry(wire.segment).or_default();
        longest[0] = longest[0]
            .max(wire.directions.iter().map(|d| d.delay.duration() + d.jitter.duration()).sum());
        longest.sort();
    }
    let totals = round_trips.into_iter().map(|(segment, longest)| (segment, longest.iter().sum()));
    totals.filter(|(_, total)| *total > Duration::from_secs(2)).collect()
}
