//! The management network, which is on each node's eth0.

use std::{
    collections::HashSet,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use ipnet::IpNet;
use scenario::{Address, End, NodeType, Position, arrange};

use super::tree::Item;
use crate::labs::{
    Programs,
    draft::{Draft, interface, plain, way_outside},
    machine::Machine,
};

/// The keys of a node that give it fixed addresses, in the order of [`Management::families`].
pub(super) const FIXED: [&str; 2] = ["mgmt-ipv4", "mgmt-ipv6"];
const USUAL_SUBNETS: [IpNet; 2] = [
    IpNet::new_assert(IpAddr::V4(Ipv4Addr::new(172, 20, 20, 0)), 24),
    IpNet::new_assert(IpAddr::V6(Ipv6Addr::new(0x3fff, 0x172, 0x20, 0x20, 0, 0, 0, 0)), 64),
];
/// How far above the other nodes its switch is drawn.
const MARGIN: f64 = 120.0;

/// One family's addresses.
struct Subnet {
    net: IpNet,
    gateway: IpAddr,
    /// Those that may be given to nodes that have no fixed one.
    pool: ipnet::IpAddrRange,
}

pub(super) struct Management {
    families: [Option<Subnet>; 2],
    mtu: u32,
    /// The fixed addresses of all nodes.
    pub taken: HashSet<IpAddr>,
    /// The ends that are on it, and their places in the file.
    pub members: Vec<(End, Option<usize>)>,
}

impl Management {
    pub(super) fn new(given: &Item, draft: &mut Draft) -> Self {
        let used = [
            "network",
            "mtu",
            "ipv4-subnet",
            "ipv6-subnet",
            "ipv4-gw",
            "ipv6-gw",
            "ipv4-range",
            "ipv6-range",
        ];
        let unused = [(
            "bridge external-access driver-opts skip-when-unused",
            "the management network is a switch inside the session",
        )];
        given.check_keys(&used, &unused, draft);
        let has_none = ["ipv4-subnet", "ipv6-subnet"].iter().all(|key| !given.get(key).is_given());
        let families =
            [("ipv4", USUAL_SUBNETS[0]), ("ipv6", USUAL_SUBNETS[1])].map(|(family, usual)| {
                let get = |key| given.get(&format!("{family}-{key}"));
                let subnet = |item: Item| item.parse::<IpNet>("a subnet with its prefix length");
                let is_usual = has_none || get("subnet").text().is_some_and(|text| text == "auto");
                let net = if is_usual { usual } else { subnet(get("subnet"))? };
                let first = net.hosts().find(|ip| *ip != net.network());
                let gateway = get("gw").parse("an address").or(first)?;
                Some(Subnet { net, gateway, pool: subnet(get("range")).unwrap_or(net).hosts() })
            });
        let mtu = given.get("mtu").parse("a number of bytes").unwrap_or(1500);
        Self { families, mtu, taken: HashSet::new(), members: Vec::new() }
    }

    /// Puts the node `name` on it, with the addresses `fixed` or with free ones, and gives it its default routes.
    pub(super) fn join(
        &mut self,
        name: &str,
        machine: &mut Machine,
        fixed: [Item; 2],
        draft: &mut Draft,
    ) {
        let mut addresses = Vec::new();
        for (subnet, item) in self.families.iter_mut().zip(&fixed) {
            let wish = item.parse::<IpAddr>("an address");
            if wish.is_some_and(|ip| subnet.as_ref().is_none_or(|own| !own.net.contains(&ip))) {
                item.reject::<()>("an address in the management network's subnet");
            }
            let Some(Subnet { net, gateway, pool }) = subnet else { continue };
            let is_free =
                |ip: &IpAddr| ip != gateway && *ip != net.network() && !self.taken.contains(ip);
            let Some(ip) = wish.or_else(|| pool.find(is_free)) else {
                return draft.refuse(
                    item.at(),
                    format!("{net} has no address left for {name}"),
                    "give `mgmt` a larger subnet",
                );
            };
            addresses.extend(IpNet::new(ip, net.prefix_len()).map(Address));
            machine.append("gateways", ' ', &gateway.to_string());
        }
        self.members
            .push((End { addresses: Some(addresses), ..interface(name, "eth0") }, fixed[0].at()));
    }

    /// Adds its switch and its gateway. A lab with images may expect to download more, so there the gateway leads outside.
    pub(super) fn add_to(mut self, draft: &mut Draft, programs: Programs) {
        self.members.retain(|(end, _)| draft.scenario.nodes.contains_key(&end.node));
        if self.members.is_empty() {
            return;
        }
        let points = draft
            .scenario
            .nodes
            .values()
            .filter_map(|node| node.position)
            .map(|at| [at.0[0], at.0[1]]);
        let [[left, top], [right, _]] = arrange::bounds(points).unwrap_or_default();
        for Position([_, y, _]) in
            draft.scenario.nodes.values_mut().filter_map(|node| node.position.as_mut())
        {
            *y += MARGIN;
        }
        let mut add = |name, kind, x: f64| {
            let position = Some(Position([x.round(), top, 0.0]));
            draft.add_implied(name, scenario::Node { position, ..plain(kind) }, None)
        };
        let switch = add("mgmt", NodeType::Switch, left.midpoint(right));
        let kind = way_outside().filter(|_| programs == Programs::OfImages).unwrap_or(NodeType::Pc);
        let gateway = add("gateway", kind, left.midpoint(right) + MARGIN);
        let addresses = self
            .families
            .iter()
            .flatten()
            .flat_map(|own| IpNet::new(own.gateway, own.net.prefix_len()));
        self.members.push((
            End { addresses: Some(addresses.map(Address).collect()), ..End::at(&gateway) },
            None,
        ));
        for (end, at) in self.members {
            draft.add_link([end, End::at(&switch)], at).mtu = Some(self.mtu);
        }
    }
}
