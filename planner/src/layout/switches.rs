//! The bridges of switches and hubs.
//!
//! A Linux bridge takes 1,023 ports. A larger switch has *banks*: further bridges, each joined to its
//! own by a trunk. A port's bank follows from its link's number, so no edit moves another port.

use std::collections::BTreeMap;

use fabric::BusSettings;
use scenario::{Impairment, Network, Node, NodeId, NodeType, Rate, Station, Time};

use super::Layout;
use crate::{BankSlot, Device, Pair, Part};

const MOST_PORTS: usize = 1023;
const LINKS_PER_BANK: u32 = 1000;
/// Enough for a frame of any link.
const TRUNK_MTU: u32 = 65_535;

/// Whether `node` is a hub whose senders share one capacity.
pub(super) fn is_bus(node: &Node) -> bool {
    node.kind == NodeType::Hub && node.rate.is_some_and(|rate| rate != Rate::UNLIMITED)
}

#[derive(Default)]
struct Switch {
    is_hub: bool,
    ports: Vec<Device>,
}

/// What a further port of a switch needs to know of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Occupancy {
    is_hub: bool,
    ports: usize,
    /// Its position among the switches that have banks.
    large: Option<u32>,
}

/// The switches and hubs of a layout in the making.
#[derive(Default)]
pub(super) struct Switches(BTreeMap<NodeId, Switch>);

impl Switches {
    pub(super) fn add_port(&mut self, switch: NodeId, port: Device) {
        self.0.entry(switch).or_default().ports.push(port);
    }

    /// Makes sure that a switch or hub exists, even if it has no ports.
    pub(super) fn declare(&mut self, network: &Network, station: &Station, layout: &mut Layout) {
        let node = &network.scenario().nodes[&station.name];
        match node.rate.filter(|_| is_bus(node)) {
            Some(rate) => {
                let queue = Impairment::usual_queue(rate, Time::ZERO, 1500, Time::ZERO);
                layout.insert(Part::Bus { hub: station.id, settings: BusSettings { rate, queue } });
            }
            None => self.0.entry(station.id).or_default().is_hub = station.kind == NodeType::Hub,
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
    /// comes to need banks, since its other ports then move.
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

fn add_switch(layout: &mut Layout, id: NodeId, occupancy: Occupancy, ports: Vec<Device>) {
    let (own, repeats) = (Device::Bridge(id), occupancy.is_hub);
    layout.switches.insert(id, occupancy);
    layout.insert(Part::Bridge(own));
    layout.insert(Part::Open(own));
    for device in ports {
        let bank = occupancy.large.zip(device.link().map(|link| link.0 / LINKS_PER_BANK));
        let bridge = bank.map_or(own, |bank| add_bank(layout, own, bank, repeats));
        layout.insert(Part::Member { device, bridge, repeats });
    }
}

/// Gives the bridge of a bank of the switch whose own bridge is `own`.
fn add_bank(layout: &mut Layout, own: Device, (switch, bank): (u32, u32), repeats: bool) -> Device {
    let [bridge, up, down] = [BankSlot::Bridge, BankSlot::Up, BankSlot::Down]
        .map(|slot| Device::Bank(switch, bank, slot));
    if !layout.parts.contains_key(&bridge.maker()) {
        layout.insert(Part::Bridge(bridge));
        layout.insert(Part::Open(bridge));
        layout.insert(Part::Pair(Pair {
            ends: [up, down],
            mtu: TRUNK_MTU,
            up: true,
            finishes: false,
            segments: false,
        }));
        layout.insert(Part::Member { device: up, bridge: own, repeats });
        layout.insert(Part::Member { device: down, bridge, repeats });
    }
    bridge
}
