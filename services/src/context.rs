//! What templates see.

use std::net::IpAddr;

use scenario::{Address, Interface, Network, NodeType, Station};
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Context<'a> {
    node: NodeView<'a>,
}

#[derive(Serialize)]
struct NodeView<'a> {
    name: &'a str,
    interfaces: Vec<InterfaceView<'a>>,
}

#[derive(Serialize)]
struct InterfaceView<'a> {
    name: &'a str,
    addresses: Vec<AddressView>,
}

#[derive(Serialize)]
struct AddressView {
    ip: IpAddr,
    /// The address after the subnet's own, unless the subnet has no room for it.
    first_host: Option<IpAddr>,
    /// The addresses that other nodes on the segment have in the subnet.
    neighbors: Vec<IpAddr>,
    /// Those of them that are routers'.
    routers: Vec<IpAddr>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(network: &Network, station: &'a Station) -> Self {
        let interface = |interface: &'a Interface| InterfaceView {
            name: &interface.name,
            addresses: interface
                .addresses
                .iter()
                .map(|a| view(network, station, interface, *a))
                .collect(),
        };
        Self {
            node: NodeView {
                name: &station.name,
                interfaces: station.interfaces.iter().map(interface).collect(),
            },
        }
    }
}

fn view(
    network: &Network,
    station: &Station,
    interface: &Interface,
    address: Address,
) -> AddressView {
    let subnet = address.subnet();
    let held_by = |wanted: fn(NodeType) -> bool| {
        let others = network
            .segment(interface.segment)
            .filter(|(other, _)| other.id != station.id && wanted(other.kind));
        let ips = others.flat_map(|(_, theirs)| &theirs.addresses).map(|address| address.ip());
        ips.filter(|ip| subnet.contains(ip)).collect()
    };
    AddressView {
        ip: address.ip(),
        first_host: subnet.hosts().find(|ip| *ip != subnet.network()),
        neighbors: held_by(|_| true),
        routers: held_by(|kind| kind == NodeType::Router),
    }
}
