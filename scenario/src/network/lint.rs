//! Warnings about a network that will start, but not work as it looks.

use std::collections::{HashMap, HashSet};

use ipnet::IpNet;

use crate::{Address, Family, Network, Path, Problem, ResolvedNode, SysctlScope};

/// Enough to go on with.
const MAX_WARNINGS: usize = 100;

pub(crate) fn lint(network: &Network) -> Vec<Problem> {
    let mut warnings = Vec::new();
    let mut warn =
        |path, message: String, hint: &str| warnings.push(Problem::warning(path, message, hint));
    let mut names = HashMap::new();
    let mut macs = HashMap::new();
    let mut mtus = HashMap::new();
    for node in network.nodes().iter().filter(|node| node.kind.runs_programs()) {
        let name = &node.name;
        if name.eq_ignore_ascii_case("localhost")
            || name.chars().all(|c| c.is_ascii_digit() || c == '.')
        {
            warn(
                Path::node(name),
                format!("programs will not take `{name}` for this node's name"),
                "rename it",
            );
        } else if let Some(other) = names.insert(name.to_lowercase(), name) {
            warn(
                Path::node(name),
                format!("`{name}` and `{other}` are one host name"),
                "rename one of them",
            );
        }
        for (setting, interface) in unknown_interfaces(network, node) {
            let message = format!("{name} has no interface {interface}, so {setting} is not set");
            warn(Path::node(name).join("sysctl"), message, "name an interface of its links");
        }
        let mut subnets = HashMap::new();
        for interface in &node.interfaces {
            let path = || Path::link(interface.link_index);
            let link = &network.links()[interface.link_index];
            if let Some(other) = macs.insert((interface.segment, interface.mac), name) {
                warn(
                    path(),
                    format!(
                        "{name} and {other} have the MAC address {} on one segment",
                        interface.mac
                    ),
                    "change one",
                );
            }
            if let Some(other) =
                mtus.insert(interface.segment, link.mtu).filter(|other| *other != link.mtu)
            {
                warn(
                    path(),
                    format!("one segment has MTUs of {other} and {}", link.mtu),
                    "the larger frames will vanish; use one MTU",
                );
            }
            for address in interface.addresses.iter().filter(|address| has_neighbours(address)) {
                if matches!(address.0, IpNet::V4(net) if net.prefix_len() < 31 && net.addr() == net.broadcast())
                {
                    warn(
                        path(),
                        format!("{address} is its subnet's broadcast address"),
                        "choose another",
                    );
                } else if subnets
                    .insert(address.subnet(), interface.segment)
                    .is_some_and(|other| other != interface.segment)
                {
                    warn(
                        path(),
                        format!("{name} has {} on two separate segments", address.subnet()),
                        "give each its own subnet",
                    );
                }
            }
        }
    }
    for (index, link) in network.links().iter().enumerate() {
        let [Some(a), Some(b)] =
            link.ends.map(|end| Some(&network.nodes()[end.node_index].interfaces[end.interface?]))
        else {
            continue;
        };
        for &family in Family::ALL {
            let [a, b] = [a, b].map(|end| {
                let addresses = end
                    .addresses
                    .iter()
                    .filter(|address| address.family() == family && has_neighbours(address));
                addresses.map(|address| address.subnet()).collect::<HashSet<_>>()
            });
            if !a.is_empty() && !b.is_empty() && a.is_disjoint(&b) {
                warn(
                    Path::link(index),
                    format!("the link's ends are in different {family} subnets"),
                    "put both in one",
                );
            }
        }
    }
    warnings.extend(network.scenario().unapplied());
    warnings.truncate(MAX_WARNINGS);
    warnings
}

/// Each kernel setting of `node` that is for an interface which it lacks, and that interface.
fn unknown_interfaces<'a>(
    network: &Network,
    node: &'a ResolvedNode,
) -> impl Iterator<Item = (&'a str, &'a str)> {
    node.sysctl.keys().filter_map(move |setting| {
        let SysctlScope::Interface { interface, .. } = SysctlScope::of(setting) else {
            return None;
        };
        let is_known = node.interfaces.iter().any(|own| own.name == interface)
            || network.scenario().control.iter().any(|own| own.interface_name() == interface);
        (!is_known).then_some((setting.as_str(), interface))
    })
}

/// Whether the address claims a subnet for its link.
pub(crate) fn has_neighbours(address: &Address) -> bool {
    !address.is_link_local() && address.0.prefix_len() < address.0.max_prefix_len()
}
