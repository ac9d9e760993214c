//! The subinterfaces and bonds at the ends of links.

use scenario::{InterfaceKind, Network, ResolvedLink};

use super::Layout;
use crate::{Device, Interface, Resource, Slot, Stacked};

impl Layout {
    /// Adds what is built on `own`, the interface at the end `side` of `link`. Gives all of that end's interfaces.
    pub(super) fn stack(
        &mut self,
        network: &Network,
        link: &ResolvedLink,
        side: usize,
        own: Interface,
    ) -> Vec<Interface> {
        let end = link.ends[side];
        let node = &network.nodes()[end.node_index];
        let member = |&index: &usize| {
            let link = &network.links()[index];
            let side = link.ends.iter().position(|own| own.node_index == end.node_index)?;
            let name = node.interfaces[link.ends[side].interface?].name.clone();
            Some((Device::Link(link.id, side, Slot::Port), name))
        };
        let mut all = vec![own.clone()];
        for source in network.interfaces_at(end) {
            let (device, lower) = match &source.kind {
                InterfaceKind::Ethernet => continue,
                InterfaceKind::Vlan(vlan) => {
                    (Device::Subinterface(link.id, side, *vlan), vec![(own.port, own.name.clone())])
                }
                InterfaceKind::Bond(members) => {
                    (Device::Bond(link.id, side), members.iter().filter_map(member).collect())
                }
            };
            let name = source.name.clone();
            let interface = Interface {
                port: device,
                name: name.clone(),
                addresses: source.addresses.clone(),
                carrier: source.up,
                // The interfaces below it see to these.
                offload: true,
                segments: false,
                sysctl: node.sysctl_of(Some(&name)),
                ..own.clone()
            };
            let (mac, mtu) = (source.mac, link.mtu);
            self.insert(Resource::Stacked(Stacked {
                device,
                node: node.id,
                name,
                mac,
                mtu,
                lower,
            }));
            self.insert(Resource::Interface(interface.clone()));
            all.push(interface);
        }
        all
    }
}
