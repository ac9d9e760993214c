//! The parts of a control network: a switch of its own, with a cable to the host and to each node.
//!
//! The switch and its links have numbers above any that a scenario can use.

use scenario::{Control, LinkId, MAX_ID, Network, NodeId, Station};

use super::{Abilities, Layout, Switches};
use crate::{Device, Interface, Outside, Pair, Part, Slot};

const MTU: u32 = 1500;

fn switch(control: &Control) -> NodeId {
    NodeId(MAX_ID + 1 + u32::from(control.number))
}

/// No node on a control network has the number 0, so the host takes it.
fn device(control: &Control, node: u32, side: usize, slot: Slot) -> Device {
    Device::Link(LinkId((MAX_ID + 1) * (u32::from(control.number) + 1) + node), side, slot)
}

impl Layout {
    pub(super) fn control(
        &mut self,
        network: &Network,
        control: &Control,
        abilities: &Abilities,
        switches: &mut Switches,
    ) {
        for station in network.stations().iter().filter(|station| abilities.has(station.id)) {
            self.control_cable(control, station, switches);
        }
        if let Some(share) = &abilities.share {
            // Each machine has a switch, with a trunk to the leader's.
            let (here, leader) = (share.here, share.spread.leader);
            for other in (0..share.spread.addresses.len())
                .filter(|&other| other != here && [here, other].contains(&leader))
            {
                let number = (if here == leader { other } else { here }) as u16 * 4
                    + u16::from(control.number);
                self.control_exit(control, other as u32 + 1, share.tunnel(number, other), switches);
            }
            if here != leader {
                return;
            }
        }
        let (switch, port) = (switch(control), device(control, 0, 0, Slot::Port));
        self.insert(Part::Control {
            port,
            control: Control { interface: None, ..control.clone() },
        });
        switches.add_port(switch, port);
        if let Some(name) = &control.interface {
            self.control_exit(control, 0, Outside::Interface(name.clone(), false), switches);
        }
    }

    /// Joins the switch to something outside, which has this `number` among those.
    fn control_exit(
        &mut self,
        control: &Control,
        number: u32,
        to: Outside,
        switches: &mut Switches,
    ) {
        let [port, stub, out] =
            [Slot::Port, Slot::Stub, Slot::Outside].map(|slot| device(control, number, 1, slot));
        self.insert(Part::Pair(Pair {
            ends: [port, stub],
            mtu: MTU,
            up: true,
            finishes: true,
            segments: false,
        }));
        self.insert(Part::Outside { device: out, to, mtu: MTU });
        self.splice(stub, out);
        switches.add_port(switch(control), port);
    }

    /// Joins `station` to a control network, if it runs programs.
    pub(super) fn control_cable(
        &mut self,
        control: &Control,
        station: &Station,
        switches: &mut Switches,
    ) {
        if !station.kind.runs_programs() {
            return;
        }
        let node = station.id;
        let (port, name, addresses) = (
            device(control, node.0, 0, Slot::Port),
            control.interface_name(),
            vec![control.node_address(node)],
        );
        self.insert(Part::Cable {
            port,
            node,
            name: name.clone(),
            mac: control.node_mac(node),
            mtu: MTU,
            up: true,
        });
        self.insert(Part::Interface(Interface {
            port,
            node,
            name,
            addresses,
            carrier: true,
            patience: None,
            is_radio: false,
            offload: true,
            segments: false,
        }));
        switches.add_port(switch(control), port);
    }
}
