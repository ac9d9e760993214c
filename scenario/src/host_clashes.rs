//! What no host can give a network: one tunnel or interface twice, or a tunnel that the kernel refuses.
//!
//! These keep a network from starting, and not from being opened, edited and saved.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
};

use crate::{Network, Node, NodeType, Path, Problem, Protocol};

/// The UDP port of a VXLAN tunnel that names none.
pub const VXLAN_PORT: u16 = 4789;
/// The network identifier of one that has no `key`.
const VXLAN_KEY: u32 = 1;

/// Something of which a host has only one.
#[derive(PartialEq, Eq, Hash)]
enum Claim<'a> {
    Interface(&'a str),
    /// The kernel tells VXLAN tunnels apart by these, and not by their remote address.
    Vxlan {
        key: u32,
        port: u16,
        is_ipv6: bool,
    },
    Gre {
        key: Option<u32>,
        remote: IpAddr,
        local: Option<IpAddr>,
    },
}

impl Claim<'_> {
    fn of_tunnel(node: &Node) -> Option<Self> {
        let key = node.key;
        let local = node.local;
        let remote = node.remote?;
        Some(match node.protocol {
            Some(Protocol::Gre) => Self::Gre { key, remote, local },
            _ => Self::Vxlan {
                key: key.unwrap_or(VXLAN_KEY),
                port: node.port.unwrap_or(VXLAN_PORT),
                is_ipv6: remote.is_ipv6(),
            },
        })
    }

    fn clash(&self, path: Path, first: &str, second: &str) -> Problem {
        let (what, hint) = match self {
            Self::Interface(name) => {
                (format!("the host's interface `{name}`"), "give one of them another `interface`")
            }
            Self::Vxlan { key, port, .. } => (
                format!("the VXLAN key {key} on port {port}"),
                "give one of them another `key`, here and at its far end",
            ),
            Self::Gre { remote, .. } => (
                format!("the same GRE tunnel to {remote}"),
                "give one of them another `key`, here and at its far end",
            ),
        };
        Problem::error(path, format!("{first} and {second} both use {what}"), hint)
    }
}

impl Network {
    /// An error for each thing that no host could give it. With `is_alone` every node is on one
    /// machine, whatever its `server`.
    pub fn host_clashes(&self, is_alone: bool) -> Vec<Problem> {
        let mut problems = Vec::new();
        let mut claims = Vec::new();
        for (index, control) in self.scenario().control.iter().enumerate() {
            let path = Path::to("control").join(index);
            let owner = control.interface_name();
            let interface = control.interface.as_deref().map(Claim::Interface);
            claims.extend(interface.map(|claim| ((None, claim), path, owner)));
        }
        let linked: HashSet<usize> =
            self.links().iter().flat_map(|link| link.ends).map(|end| end.node_index).collect();
        let nodes = self.scenario().nodes.values().zip(self.nodes()).enumerate();
        for (_, (node, resolved_node)) in nodes.filter(|(index, _)| linked.contains(index)) {
            let name = &resolved_node.name;
            let server = node.server.as_ref().filter(|_| !is_alone);
            let own: Vec<Claim> = match *node.kind {
                NodeType::Rj45 | NodeType::Tap => {
                    vec![Claim::Interface(node.interface.as_ref().unwrap_or(name))]
                }
                NodeType::Tunnel => {
                    problems.extend(unusable_address(name, node));
                    Claim::of_tunnel(node).into_iter().collect()
                }
                _ if node.physical => {
                    resolved_node.interfaces.iter().map(|own| Claim::Interface(&own.name)).collect()
                }
                _ => continue,
            };
            claims
                .extend(own.into_iter().map(|own| ((server, own), Path::node(name), name.clone())));
        }
        let mut owners = HashMap::new();
        for (claim, path, owner) in &claims {
            let first = owners.insert(claim, owner);
            problems.extend(first.map(|first| claim.1.clash(path.clone(), first, owner)));
        }
        problems
    }
}

fn unusable_address(name: &str, tunnel: &Node) -> Option<Problem> {
    [("remote", tunnel.remote), ("local", tunnel.local)].into_iter().find_map(|(key, ip)| {
        let kind = match ip? {
            ip if ip.is_multicast() => "a multicast",
            IpAddr::V6(ip) if ip.is_unicast_link_local() => "a link-local",
            _ => return None,
        };
        let message = format!("a tunnel's `{key}` cannot be {kind} address");
        Some(Problem::error(Path::node(name).join(key), message, "give a routable unicast address"))
    })
}
