//! The resolv.conf of the nodes that have `dns`.

use std::net::IpAddr;

use super::{Network, ResolvedNode};
use crate::{Family, Path, Problem};

impl Network {
    /// The text of `node`'s /etc/resolv.conf, if the scenario gives it one.
    pub fn resolv_conf(&self, node: &ResolvedNode) -> Option<String> {
        let dns = self.scenario.nodes[&node.name].dns.as_ref()?;
        let servers = dns.servers.iter().filter_map(|server| self.name_server(node, server));
        let search = (!dns.search.is_empty()).then(|| format!("search {}\n", dns.search.join(" ")));
        Some(servers.map(|address| format!("nameserver {address}\n")).chain(search).collect())
    }

    /// The address at which `client` asks `server`. One on a subnet that they share is best, and then one
    /// of a family that the client has.
    fn name_server(&self, client: &ResolvedNode, server: &str) -> Option<IpAddr> {
        if let Ok(address) = server.parse() {
            return Some(address);
        }
        let server = &self.nodes[self.node_index(server)?];
        let all = [Family::V4, Family::V6].into_iter().flat_map(|family| server.addresses(family));
        let best = all.min_by_key(|address| {
            let own = || client.addresses(address.family());
            (!own().any(|own| own.0.contains(&address.ip())), own().next().is_none())
        });
        best.map(|address| address.ip())
    }

    /// A warning for each name server that is left out of a resolv.conf.
    pub(super) fn unaddressed_name_servers(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        for (client, node) in self.nodes.iter().zip(self.scenario.nodes.values()) {
            for server in node.dns.iter().flat_map(|dns| &dns.servers) {
                if self.name_server(client, server).is_none() {
                    problems.push(Problem::warning(
                        Path::node(&client.name).join("dns"),
                        format!("{server} has no address, so {} cannot ask it", client.name),
                        "give it one, or write the address that it will have",
                    ));
                }
            }
        }
        problems
    }
}
