//! The addresses at which a node is looked for when it is named.

use std::{collections::HashMap, net::IpAddr};

use kernel::netlink::Netlink;
use scenario::{Address, Family, NodeId, ResolvedNode};

use crate::{Result, Snapshot};

/// For each of some nodes, its addresses that other links can reach.
pub(crate) type Directory = HashMap<NodeId, Vec<Address>>;

fn planned(node: &ResolvedNode) -> Vec<Address> {
    Family::ALL.iter().flat_map(|&family| node.addresses(family)).collect()
}

impl Snapshot {
    /// The addresses that each of `nodes` has now, on whichever machine it is. In a family of which it has
    /// none, or if it has ended or its machine is lost, they are the scenario's.
    pub(crate) fn directory<'a>(
        &self,
        nodes: impl Iterator<Item = &'a ResolvedNode>,
    ) -> Result<Directory> {
        let mut directory = Directory::new();
        let mut by_machine = HashMap::new();
        for node in nodes {
            let mut addresses = planned(node);
            let home = self.host_of(node);
            if let Ok(Some(peer)) = home {
                by_machine.entry(peer.address()).or_insert((peer, Vec::new())).1.push(node.id);
            } else if let Ok(mut present) = self.present_addresses(node) {
                addresses.retain(|own| present.iter().all(|other| other.family() != own.family()));
                present.append(&mut addresses);
                addresses = present;
            }
            directory.insert(node.id, addresses);
        }
        let machines = Vec::from_iter(by_machine.into_values());
        for found in kernel::parallel::map(&machines, 128, |(peer, ids)| peer.addresses(ids)) {
            directory.extend(found?);
        }
        Ok(directory)
    }

    /// Those of the scenario's that the node still has, then any others on the interfaces of its links.
    fn present_addresses(&self, node: &ResolvedNode) -> Result<Vec<Address>> {
        let mut netlink = self.running_node(node)?.process.in_network(Netlink::open)?;
        let found = netlink.addresses()?;
        let mut addresses = planned(node);
        addresses.retain(|own| found.iter().any(|found| found.address.addr() == own.ip()));
        let mut others = found;
        others.retain(|found| {
            let ip = found.address.addr();
            !Address(found.address).is_link_local()
                && !ip.is_loopback()
                && addresses.iter().all(|own| own.ip() != ip)
        });
        if !others.is_empty() {
            let devices = netlink.links()?;
            let linked = devices
                .iter()
                .filter(|device| node.interfaces.iter().any(|own| own.name == device.name));
            // The address of a bridge's or bond's port is on the bridge or bond.
            let indexes =
                Vec::from_iter(linked.map(|device| device.controller.unwrap_or(device.index)));
            others.retain(|found| indexes.contains(&found.index));
        }
        Ok(addresses.into_iter().chain(others.iter().map(|found| Address(found.address))).collect())
    }
}

/// Which of the addresses `to` a node with the addresses `from` tries, the most likely first: those on a
/// subnet that they share, then the rest. With no `family` they are IPv4 if both have that.
pub(crate) fn candidates(from: &[Address], to: &[Address], family: Option<Family>) -> Vec<IpAddr> {
    let both_have = |family| [from, to].iter().all(|own| own.iter().any(|a| a.family() == family));
    let family = family.or_else(|| Family::ALL.iter().copied().find(|&family| both_have(family)));
    let of_family = to.iter().filter(|address| Some(address.family()) == family);
    let mut found: Vec<IpAddr> = of_family.map(|address| address.ip()).collect();
    found.sort_by_key(|ip| !from.iter().any(|own| own.0.contains(ip)));
    found
}
