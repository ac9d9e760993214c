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
//! radio       eth0 = port - tap ~ the taps of those in range
//! cut         eth0 = port - (any of those) - port = stub - vxlan    and elsewhere    vxlan - port = eth0
//! ```
//!
//! A direct link has no ports: it is just `eth0 = eth0`.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use fabric::Relay;
use kernel::netlink::Tunnel;
use scenario::{
    Engine, ManagedPort, Network, Node, NodeType, Protocol, ResolvedLink, ResolvedNode, Scenario,
    Time, host_clashes::VXLAN_PORT, radio::Radio,
};

use super::{
    Capabilities, Layout, Switches, Wiring, radios,
    switches::{is_bus, is_in_engine, switch_port},
};
use crate::{
    Assignment, Device, DirectVeth, FabricVeth, Interface, Outside, Resource, Slot, netem,
};

/// ARP gives up a little after this.
const SLOW_ROUND_TRIP: Duration = Duration::from_secs(2);

/// How one end of a link is made.
struct End {
    side: usize,
    has_port: bool,
    on_bus: bool,
    segments: bool,
    retransmit_time: Option<Duration>,
}

impl Layout {
    /// Adds a link, and gives the interface of each end that is in a node.
    pub(super) fn link(
        &mut self,
        network: &Network,
        link: &ResolvedLink,
        capabilities: &Capabilities,
        retransmit_time: Option<Duration>,
        switches: &mut Switches,
    ) -> [Option<Interface>; 2] {
        let ids = link.ends.map(|end| network.nodes()[end.node_index].id);
        let is_here = ids.map(|id| capabilities.has(id));
        if link.is_direct {
            // One whose nodes are on two machines is refused.
            let is_whole = is_here == [true; 2];
            return is_whole
                .then(|| self.direct_link(network, link, retransmit_time))
                .flatten()
                .map_or([None, None], |interfaces| interfaces.map(Some));
        }
        let link_owner = Assignment::link_owner(link);
        let cut = capabilities.partition.as_deref().filter(|_| is_here[0] != is_here[1]).map(
            |partition| {
                let other = partition.assignment.hosts[&ids[usize::from(is_here[0])]];
                (
                    partition.tunnel(partition.assignment.tunnels[&link.id], other),
                    Time::from(partition.latencies[other]),
                )
            },
        );
        let engine = capabilities.engine(network.scenario().engine, link);
        let nodes = link.ends.map(|end| &network.scenario().nodes[end.node_index]);
        let on_bus = [0, 1].map(|side| {
            is_bus(nodes[side])
                || nodes[side].kind.is_radio()
                || is_in_engine(network, link.ends[side].node_index, capabilities)
        });
        let is_bridge = |side: usize| {
            matches!(*nodes[side].kind, NodeType::Switch | NodeType::Hub) && !on_bus[side]
        };
        let has_port = [0, 1].map(|side| {
            let needs_none = is_bridge(side) || link.radio_side == Some(side);
            cut.is_some()
                || !(engine.is_none() && needs_none && nodes[1 - side].kind.runs_programs())
        });
        if is_here[link_owner] {
            self.links
                .insert(link.id, Wiring { nodes: ids, engine, has_port, on_bus, is_direct: false });
            if has_port == [true; 2] {
                let mut own = link.clone();
                let latency = cut.as_ref().map_or(Time::ZERO, |(_, latency)| *latency);
                for direction in own.directions.iter_mut() {
                    direction.delay = direction.delay - latency;
                }
                self.between_ports(&own, engine, capabilities, network.scenario().seed);
            }
        }
        if let Some((to, _)) = cut {
            // The tunnel stands in for the end that is elsewhere.
            let side = usize::from(is_here[0]);
            let mtu = link.mtu;
            let [port, stub, out] = [Slot::Port, Slot::Stub, Slot::Outside]
                .map(|slot| Device::Link(link.id, side, slot));
            self.insert(Resource::Outside { device: out, to, mtu });
            if is_here[link_owner] {
                let segments = segments(link, side, engine);
                self.insert(Resource::FabricVeth(FabricVeth {
                    ends: [port, stub],
                    mtu,
                    up: link.up,
                    finishes: false,
                    segments,
                }));
            }
            self.splice(
                if is_here[link_owner] {
                    stub
                } else {
                    Device::Link(link.id, 1 - side, Slot::Port)
                },
                out,
            );
        }
        [0, 1].map(|side| {
            let end = End {
                side,
                has_port: has_port[side],
                on_bus: on_bus[side],
                segments: segments(link, side, engine),
                retransmit_time,
            };
            is_here[side].then(|| self.end(network, link, end, switches)).flatten()
        })
    }

    /// Adds a direct link, and gives the interface of each end.
    fn direct_link(
        &mut self,
        network: &Network,
        link: &ResolvedLink,
        retransmit_time: Option<Duration>,
    ) -> Option<[Interface; 2]> {
        let nodes = link.ends.map(|end| &network.nodes()[end.node_index]);
        let source = |side: usize| Some(&nodes[side].interfaces[link.ends[side].interface?]);
        let sources = [source(0)?, source(1)?];
        let pair = DirectVeth {
            link: link.id,
            nodes: nodes.map(|node| node.id),
            names: sources.map(|source| source.name.clone()),
            macs: sources.map(|source| source.mac),
            mtu: link.mtu,
        };
        let interfaces = [0, 1].map(|side| Interface {
            port: pair.end(side),
            retransmit_time,
            ..interface(nodes[side], sources[side], link, side)
        });
        let no = [false; 2];
        let wiring =
            Wiring { nodes: pair.nodes, engine: None, has_port: no, on_bus: no, is_direct: true };
        self.links.insert(link.id, wiring);
        self.insert(Resource::DirectVeth(pair));
        for interface in interfaces.clone() {
            self.insert(Resource::Interface(interface));
        }
        Some(interfaces)
    }

    /// Adds what is between one end's port and its node, and gives its interface if it has one.
    fn end(
        &mut self,
        network: &Network,
        link: &ResolvedLink,
        end: End,
        switches: &mut Switches,
    ) -> Option<Interface> {
        let End { side, has_port, on_bus, segments, retransmit_time } = end;
        let mtu = link.mtu;
        let up = link.up;
        let resolved_node = &network.nodes()[link.ends[side].node_index];
        let device = |slot| Device::Link(link.id, side, slot);
        let port = device(Slot::Port);
        let stub = device(Slot::Stub);
        if let Some(source) =
            link.ends[side].interface.map(|position| &resolved_node.interfaces[position])
        {
            self.insert(Resource::NodeVeth {
                port,
                node: resolved_node.id,
                name: source.name.clone(),
                mac: source.mac,
                mtu,
                up,
            });
            let interface = Interface {
                retransmit_time,
                segments,
                ..interface(resolved_node, source, link, side)
            };
            self.insert(Resource::Interface(interface.clone()));
            return Some(interface);
        }
        let to =
            outside(&resolved_node.name, &network.scenario().nodes[link.ends[side].node_index]);
        let last = if has_port {
            let ends = [port, stub];
            let finishes = to.is_some();
            self.insert(Resource::FabricVeth(FabricVeth { ends, mtu, up, finishes, segments }));
            stub
        } else {
            Device::Link(link.id, 1 - side, Slot::Port)
        };
        if let Some(to) = to {
            self.insert(Resource::Outside { device: device(Slot::Outside), to, mtu });
            self.splice(stub, device(Slot::Outside));
        } else if on_bus {
            self.insert(on_medium(network, link, side));
            self.splice(last, device(Slot::Bus));
        } else {
            let vlans = managed_port(network, link, side).and_then(|port| port.vlans.clone());
            switches.add_port(resolved_node.id, last, vlans);
        }
        None
    }

    /// The resources that change when the link `old` becomes `new`, if only its engine's settings do.
    pub fn retuning(
        old: &ResolvedLink,
        new: &ResolvedLink,
        capabilities: &Capabilities,
        scenario: &Scenario,
    ) -> Option<Self> {
        let engines = [old, new].map(|link| capabilities.engine(scenario.engine, link));
        let around = |link: &ResolvedLink| {
            let slow = Some(round_trip(link)).filter(|time| is_sluggish(*time));
            (slow, link.offload, [0, 1].map(|side| segments(link, side, engines[0])))
        };
        if engines[0].is_none() || engines[0] != engines[1] || around(old) != around(new) {
            return None;
        }
        let mut resources = Self::default();
        resources.between_ports(new, engines[0], capabilities, scenario.seed);
        Some(resources)
    }

    /// Whether the segment of `link`, which is new to this layout, could be a slow one.
    pub(super) fn may_be_slow(&self, network: &Network, link: &ResolvedLink) -> bool {
        let radio = network.radio_index(link).map(|at| &network.radios()[at]);
        self.sluggish.contains(&link.segment)
            || is_sluggish(round_trip(link))
            || radio.is_some_and(|radio| is_sluggish(round_trip_on_air(radio)))
    }

    fn between_ports(
        &mut self,
        resolved_link: &ResolvedLink,
        engine: Option<Engine>,
        capabilities: &Capabilities,
        seed: u64,
    ) {
        let devices = |slot| [0, 1].map(|side| Device::Link(resolved_link.id, side, slot));
        let ports = devices(Slot::Port);
        let mtu = resolved_link.mtu;
        let middles = devices(if engine == Some(Engine::Netem) { Slot::Middle } else { Slot::Tap });
        match engine {
            None => return self.splice(ports[0], ports[1]),
            Some(Engine::Netem) => {
                self.insert(Resource::FabricVeth(FabricVeth {
                    ends: middles,
                    mtu,
                    up: true,
                    finishes: false,
                    segments: false,
                }));
                for side in [0, 1] {
                    let [sending, travelling] = netem::stages(&resolved_link.directions[side]);
                    self.insert(Resource::Netem { device: middles[side], netem: sending });
                    self.insert(Resource::Netem { device: ports[1 - side], netem: travelling });
                }
            }
            Some(_) => {
                let taps = middles.map(Device::tap);
                let relay =
                    Relay::of(resolved_link, taps, &capabilities.packet_traces, seed).into();
                self.insert(Resource::Relay { relay, mtu });
            }
        }
        for (port, middle) in ports.into_iter().zip(middles) {
            self.splice(port, middle);
        }
    }
}

/// `source`, which is the end `side` of `link` in `node`, as it is on a quick link with no engine.
fn interface(
    node: &ResolvedNode,
    source: &scenario::Interface,
    link: &ResolvedLink,
    side: usize,
) -> Interface {
    Interface {
        port: Device::Link(link.id, side, Slot::Port),
        node: node.id,
        name: source.name.clone(),
        addresses: source.addresses.clone(),
        carrier: link.up,
        retransmit_time: None,
        is_radio: link.radio_side.is_some(),
        offload: link.offload[side],
        segments: false,
        sysctl: node.sysctl_of(Some(&source.name)),
    }
}

/// Whether the end `side` must cut super-packets, as [`Interface::segments`] says.
fn segments(link: &ResolvedLink, side: usize, engine: Option<Engine>) -> bool {
    engine == Some(Engine::Netem) && (link.varies || link.directions[side].acts_per_frame())
}

/// The end `side`, if it is at a switch with VLANs or a spanning tree.
fn managed_port<'a>(
    network: &'a Network,
    link: &ResolvedLink,
    side: usize,
) -> Option<&'a ManagedPort> {
    network.managed_switch(link.ends[side].node_index)?.ports.get(&network.link_index(link.id)?)
}

/// The device of the end `side`, which is on a bus, a radio network or a switch of the user-space engine.
fn on_medium(network: &Network, link: &ResolvedLink, side: usize) -> Resource {
    let medium = &network.nodes()[link.ends[side].node_index];
    let device = Device::Link(link.id, side, Slot::Bus);
    let mtu = link.mtu;
    if let Some(managed) = managed_port(network, link, side) {
        let port = switch_port(managed, link, side).into();
        return Resource::SwitchPort { device, switch: medium.id, port, mtu };
    }
    match network.radio_index(link).filter(|_| link.radio_side == Some(side)) {
        Some(at) => radios::device(network, &network.radios()[at], link, side),
        None => Resource::BusTap { device, hub: medium.id, mtu },
    }
}

fn round_trip(link: &ResolvedLink) -> Duration {
    link.directions.iter().map(|d| (d.delay + d.jitter).duration()).sum()
}

fn round_trip_on_air(radio: &Radio) -> Duration {
    radio.longest_delay().duration() * 2
}

/// Three links that are quicker than this do not make a segment slow.
fn is_sluggish(round_trip: Duration) -> bool {
    round_trip * 3 > SLOW_ROUND_TRIP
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

/// The segment and the round trip of each link and each radio network.
fn hops(network: &Network) -> impl Iterator<Item = (usize, Duration)> {
    let over_air = network.radios().iter().filter_map(|radio| {
        Some((network.links()[*radio.links.first()?].segment, round_trip_on_air(radio)))
    });
    network.links().iter().map(|link| (link.segment, round_trip(link))).chain(over_air)
}

pub(super) fn sluggish_segments(network: &Network) -> BTreeSet<usize> {
    hops(network).filter(|(_, time)| is_sluggish(*time)).map(|(segment, _)| segment).collect()
}

/// The round trip of each segment on which ARP would give up before its answer could come.
pub(super) fn slow_segments(network: &Network) -> HashMap<usize, Duration> {
    let mut round_trips: HashMap<usize, [Duration; 3]> = HashMap::new();
    for (segment, time) in hops(network) {
        // A path on one segment seldom has more than three slow links.
        let longest = round_trips.entry(segment).or_default();
        longest[0] = longest[0].max(time);
        longest.sort();
    }
    let totals = round_trips.into_iter().map(|(segment, longest)| (segment, longest.iter().sum()));
    totals.filter(|(_, total)| *total > SLOW_ROUND_TRIP).collect()
}
