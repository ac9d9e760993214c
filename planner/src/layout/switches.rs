//! Switches and hubs. Each is a bridge, unless it needs the user-space engine.
//!
//! A Linux bridge takes 1,023 ports. A larger switch has *overflow bridges*: further bridges, each joined to its
//! own by a trunk. A port's overflow bridge follows from its link's number, so no edit moves another port.

use std::collections::BTreeMap;

use fabric::{Attachment, BusSettings, SwitchPort, SwitchSettings, TreePort};
use scenario::{
    Engine, Impairment, Mac, ManagedPort, Network, Node, NodeId, NodeType, PortVlans, Rate,
    ResolvedLink, Time,
};

use super::{Capabilities, Layout};
use crate::{Device, FabricVeth, OverflowSlot, Resource};

const MOST_PORTS: usize = 1023;
const LINKS_PER_OVERFLOW_BRIDGE: u32 = 1000;
/// Enough for a frame of any link.
const TRUNK_MTU: u32 = 65_535;

/// Whether `node` is a hub whose senders share one capacity.
pub(super) fn is_bus(node: &Node) -> bool {
    node.kind == NodeType::Hub && node.fixed_rate().is_some_and(|rate| rate != Rate::UNLIMITED)
}

/// Whether the node at `index` is a switch that no bridge can be. The kernel has only the original, slow spanning
/// tree protocol.
pub(super) fn is_in_engine(network: &Network, index: usize, capabilities: &Capabilities) -> bool {
    network.managed_switch(index).is_some_and(|switch| {
        switch.stp_priority.is_some()
            || !capabilities.vlan_bridges
            || network.scenario().engine == Engine::Userspace
            || switch.ports.len() > MOST_PORTS
    })
}

/// What the engine needs to know of `port`, which is the end `side` of `link`.
pub(super) fn switch_port(port: &ManagedPort, link: &ResolvedLink, side: usize) -> SwitchPort {
    /// The usual priority of a port, in the upper bits of its identifier. Its number counts from 1.
    const FIRST_ID: u16 = 0x8001;
    let attachment = match (port.stp_neighbours, port.leads_outside) {
        (0, false) => Attachment::Edge,
        (1, false) => Attachment::PointToPoint,
        _ => Attachment::Shared,
    };
    let id = FIRST_ID.wrapping_add(link.ends[side].number as u16);
    SwitchPort {
        vlans: port.vlans.clone(),
        tree: TreePort { id, cost: port.cost, attachment, up: link.up },
    }
}

/// A port of a bridge, and its VLANs if the bridge has those.
type BridgePort = (Device, Option<PortVlans>);

#[derive(Default)]
struct Switch {
    is_hub: bool,
    ports: Vec<BridgePort>,
}

/// What a further port of a switch needs to know of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Occupancy {
    is_hub: bool,
    ports: usize,
    /// Its position among the switches that have overflow bridges.
    large: Option<u32>,
}

/// The switches and hubs of a layout in the making.
#[derive(Default)]
pub(super) struct Switches(BTreeMap<NodeId, Switch>);

impl Switches {
    pub(super) fn add_port(&mut self, switch: NodeId, port: Device, vlans: Option<PortVlans>) {
        self.0.entry(switch).or_default().ports.push((port, vlans));
    }

    /// Makes sure that a switch or hub exists, even if it has no ports.
    pub(super) fn declare(
        &mut self,
        network: &Network,
        index: usize,
        capabilities: &Capabilities,
        layout: &mut Layout,
    ) {
        let resolved_node = &network.nodes()[index];
        let node = &network.scenario().nodes[index];
        if let Some(switch) = network.managed_switch(index) {
            let id = resolved_node.id;
            if is_in_engine(network, index, capabilities) {
                let settings =
                    SwitchSettings { mac: Mac::of_switch(id), stp_priority: switch.stp_priority };
                return layout.insert(Resource::Switch { node: id, settings });
            }
            layout.insert(Resource::VlanFiltering(Device::Bridge(id)));
        }
        match node.fixed_rate().filter(|_| is_bus(node)) {
            Some(rate) => {
                let queue = Impairment::usual_queue(rate, Time::ZERO, 1500, Time::ZERO);
                layout.insert(Resource::Bus {
                    hub: resolved_node.id,
                    settings: BusSettings { rate, queue },
                });
            }
            None => {
                self.0.entry(resolved_node.id).or_default().is_hub =
                    resolved_node.kind == NodeType::Hub
            }
        }
    }

    pub(super) fn build(self, layout: &mut Layout) {
        let mut numbers = 0..;
        for (id, Switch { is_hub, ports }) in self.0 {
            let large = (ports.len() > MOST_PORTS).then(|| numbers.next()).flatten();
            add_switch(layout, id, Occupancy { is_hub, ports: ports.len(), large }, ports);
        }
    }

    /// Adds to `layout` what these ports and switches add to those of `earlier`. It fails if a switch
    /// comes to need overflow bridges, since its other ports then move.
    pub(super) fn build_onto(self, earlier: &Layout, layout: &mut Layout) -> bool {
        self.0.into_iter().all(|(id, Switch { is_hub, ports })| {
            let empty = Occupancy { is_hub, ports: 0, large: None };
            let mut occupancy = earlier.switches.get(&id).copied().unwrap_or(empty);
            occupancy.ports += ports.len();
            add_switch(layout, id, occupancy, ports);
            occupancy.large.is_some() || occupancy.ports <= MOST_PORTS
        })
    }
}

fn add_switch(layout: &mut Layout, id: NodeId, occupancy: Occupancy, ports: Vec<BridgePort>) {
    let own = Device::Bridge(id);
    let repeats = occupancy.is_hub;
    layout.switches.insert(id, occupancy);
    layout.insert(Resource::Bridge(own));
    layout.insert(Resource::Open(own));
    for (device, vlans) in ports {
        let overflow =
            occupancy.large.zip(device.link().map(|link| link.0 / LINKS_PER_OVERFLOW_BRIDGE));
        let bridge =
            overflow.map_or(own, |overflow| add_overflow_bridge(layout, own, overflow, repeats));
        layout.insert(Resource::Member { device, bridge, repeats, vlans: vlans.map(Box::new) });
    }
}

/// Gives the bridge of an overflow bridge of the switch whose own bridge is `own`.
fn add_overflow_bridge(
    layout: &mut Layout,
    own: Device,
    (switch, overflow): (u32, u32),
    repeats: bool,
) -> Device {
    let [bridge, up, down] = [OverflowSlot::Bridge, OverflowSlot::Up, OverflowSlot::Down]
        .map(|slot| Device::OverflowBridge(switch, overflow, slot));
    if !layout.resources.contains_key(&bridge.maker()) {
        layout.insert(Resource::Bridge(bridge));
        layout.insert(Resource::Open(bridge));
        layout.insert(Resource::FabricVeth(FabricVeth {
            ends: [up, down],
            mtu: TRUNK_MTU,
            up: true,
            finishes: false,
            segments: false,
        }));
        layout.insert(Resource::Member { device: up, bridge: own, repeats, vlans: None });
        layout.insert(Resource::Member { device: down, bridge, repeats, vlans: None });
    }
    bridge
}
