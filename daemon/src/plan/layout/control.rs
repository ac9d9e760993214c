//! The parts of a control network: a switch of its own, with a cable to the host and to each node.
//!
//! The switch and its links have numbers above any that a scenario can use.

use scenario::{Control, LinkId, MAX_ID, Network, NodeId, Station};

use super::{Layout, Switches};
use crate::plan::{Device, Interface, Outside, Pair, Part, Slot};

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
        switches: &mut Switches,
    ) {
        let (switch, port) = (switch(control), device(control, 0, 0, Slot::Port));
        self.insert(Part::Control {
            port,
            control: Control { interface: None, ..control.clone() },
        });
        switches.add_port(switch, port);
        if let Some(name) = &control.interface {
            let [port, stub, out] =
                [Slot::Port, Slot::Stub, Slot::Outside].map(|slot| device(control, 0, 1, slot));
            self.insert(Part::Pair(Pair {
                ends: [port, stub],
                mtu: MTU,
                up: true,
                finishes: true,
                segments: false,
            }));
            self.insert(Part::Outside {
                device: out,
                to: Outside::Interface(name.clone(), false),
                mtu: MTU,
            });
            self.splice(stub, out);
            switches.add_port(switch, port);
        }
        for station in network.stations() {
            self.control_cable(control, station, switches);
        }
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
