//! The parts of a control network: a switch of its own, with a veth to the host and to each node.
//!
//! The switch and its links have numbers above any that a scenario can use.

use scenario::{Control, LinkId, MAX_ID, Network, NodeId, ResolvedNode};

use super::{Capabilities, Layout, Switches};
use crate::{Device, FabricVeth, Interface, Outside, Resource, Slot};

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
        capabilities: &Capabilities,
        switches: &mut Switches,
    ) {
        for node in network.nodes().iter().filter(|node| capabilities.has(node.id)) {
            self.control_veth(control, node, switches);
        }
        if let Some(partition) = &capabilities.partition {
            // Each machine has a switch, with a trunk to the leader's.
            let here = partition.here;
            let leader = partition.assignment.leader;
            for other in (0..partition.assignment.addresses.len())
                .filter(|&other| other != here && [here, other].contains(&leader))
            {
                let number = (if here == leader { other } else { here }) as u16 * 4
                    + u16::from(control.number);
                self.control_exit(
                    control,
                    other as u32 + 1,
                    partition.tunnel(number, other),
                    switches,
                );
            }
            if here != leader {
                return;
            }
        }
        let switch = switch(control);
        let port = device(control, 0, 0, Slot::Port);
        self.insert(Resource::Control {
            port,
            control: Control { interface: None, ..control.clone() },
        });
        switches.add_port(switch, port, None);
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
        self.insert(Resource::FabricVeth(FabricVeth {
            ends: [port, stub],
            mtu: MTU,
            up: true,
            finishes: true,
            segments: false,
        }));
        self.insert(Resource::Outside { device: out, to, mtu: MTU });
        self.splice(stub, out);
        switches.add_port(switch(control), port, None);
    }

    /// Joins `node` to a control network, if it runs programs.
    pub(super) fn control_veth(
        &mut self,
        control: &Control,
        resolved_node: &ResolvedNode,
        switches: &mut Switches,
    ) {
        if !resolved_node.kind.runs_programs() {
            return;
        }
        let node = resolved_node.id;
        let port = device(control, node.0, 0, Slot::Port);
        let name = control.interface_name();
        let addresses = vec![control.node_address(node)];
        self.insert(Resource::NodeVeth {
            port,
            node,
            name: name.clone(),
            mac: control.node_mac(node),
            mtu: MTU,
            up: true,
        });
        self.insert(Resource::Interface(Interface {
            sysctl: resolved_node.sysctl_of(Some(&name)),
            port,
            node,
            name,
            addresses,
            carrier: true,
            retransmit_time: None,
            is_radio: false,
            offload: true,
            segments: false,
        }));
        switches.add_port(switch(control), port, None);
    }
}
