//! What a partition means in a network.

use std::collections::HashMap;

use super::Network;
use crate::NetworkPartition;

impl NetworkPartition {
    /// The positions in `network` of the nodes of `from`, and of those on the other side.
    pub fn groups(&self, network: &Network) -> [Vec<usize>; 2] {
        let find = |names: &[String]| {
            let mut found =
                Vec::from_iter(names.iter().filter_map(|name| network.node_index(name)));
            found.retain(|&at| network.nodes()[at].kind.runs_programs());
            found.sort_unstable();
            found.dedup();
            found
        };
        let from = find(&self.from);
        if !self.to.is_empty() {
            return [from, find(&self.to)];
        }
        let is_other = |at: &usize| {
            network.nodes()[*at].kind.runs_programs() && from.binary_search(at).is_err()
        };
        let to = (0..network.nodes().len()).filter(is_other).collect();
        [from, to]
    }

    /// Fails with the reason if its groups could not be cut apart in `network`.
    pub fn check(&self, network: &Network) -> Result<(), String> {
        if let Some(why) = self.refusal(network.scenario()) {
            return Err(why);
        }
        // Packets are told apart by their addresses, so each address must be on one side only.
        let groups = self.groups(network);
        let mut owners = HashMap::new();
        for (at, node) in network.nodes().iter().enumerate() {
            let side = groups.iter().position(|group| group.binary_search(&at).is_ok());
            let addresses = node.interfaces.iter().flat_map(|interface| &interface.addresses);
            for ip in addresses.filter(|own| !own.is_link_local()).map(|own| own.ip()) {
                if let Some((other, other_side)) = owners.insert(ip, (&node.name, side))
                    && other_side != side
                {
                    return Err(format!(
                        "{other} and {} both have the address {ip}, so a partition cannot tell their packets apart",
                        node.name
                    ));
                }
            }
        }
        Ok(())
    }

    /// Takes out the nodes that `network` lacks, and says whether it still has two sides.
    pub fn forget_removed_nodes(&mut self, network: &Network) -> bool {
        let is_from_all_others = self.to.is_empty();
        for group in [&mut self.from, &mut self.to] {
            group.retain(|name| network.node(name).is_some_and(|node| node.kind.runs_programs()));
        }
        !self.from.is_empty() && (is_from_all_others || !self.to.is_empty())
    }
}
