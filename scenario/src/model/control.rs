//! Control networks: a way from the host to every node that bypasses the emulated links.

use std::{net::Ipv4Addr, path::PathBuf};

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Address, NodeId, Scenario, is_default};
use crate::{Path, Problem, ValueError};

/// One of CORE's four control networks. Node N has the Nth address of its subnet on the interface
/// `ctrlNUMBER`, and the host has the last.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Control {
    /// From 0 to 3.
    #[serde(default, skip_serializing_if = "is_default")]
    pub number: u8,
    /// Its IPv4 subnet.
    #[schema(value_type = String, examples("172.16.0.0/24"))]
    pub subnet: Ipv4Net,
    /// A program that is run with the host's bridge and `startup`, and later `shutdown`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub script: Option<PathBuf>,
    /// One of the host's interfaces to join to the network, as an rj45 node would.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interface: Option<String>,
}

impl Control {
    /// How many control networks there can be.
    pub const COUNT: u8 = 4;

    /// Reads CORE's options, from a session or core.conf. An error comes with its option's name.
    pub fn from_core_options<'a>(
        option: impl Fn(&str) -> Option<&'a str>,
    ) -> Result<Vec<Self>, (String, ValueError)> {
        let mut all = Vec::new();
        for number in 0..Self::COUNT {
            let names =
                [Some(format!("controlnet{number}")), (number == 0).then(|| "controlnet".into())];
            let Some((name, value)) = names
                .into_iter()
                .flatten()
                .find_map(|name| option(&name).map(|value| (name, value)))
            else {
                continue;
            };
            // With several machines it is a list such as `one:172.16.1.0/24 two:...`, ours first.
            let first = value.split_whitespace().next().and_then(|entry| entry.rsplit(':').next());
            let subnet: Ipv4Net =
                first.and_then(|subnet| subnet.parse().ok()).ok_or_else(|| {
                    (
                        name,
                        ValueError::new(
                            format!("`{value}` is not an IPv4 subnet"),
                            "write one such as 172.16.0.0/24",
                        ),
                    )
                })?;
            all.push(Self {
                number,
                subnet: subnet.trunc(),
                script: (number == 0)
                    .then(|| option("controlnet_updown_script"))
                    .flatten()
                    .map(PathBuf::from),
                interface: (number > 0)
                    .then(|| option(&format!("controlnetif{number}")))
                    .flatten()
                    .map(String::from),
            });
        }
        Ok(all)
    }

    /// The name of its interface in each node.
    pub fn interface_name(&self) -> String {
        format!("ctrl{}", self.number)
    }

    fn address(&self, bits: u32) -> Address {
        Address(Ipv4Net::new_assert(Ipv4Addr::from(bits), self.subnet.prefix_len()).into())
    }

    /// The host's address.
    pub fn host_address(&self) -> Address {
        self.address(self.subnet.broadcast().to_bits() - 1)
    }

    /// A node's address.
    pub fn node_address(&self, node: NodeId) -> Address {
        self.address(self.subnet.network().to_bits().wrapping_add(node.0))
    }

    /// A node's Ethernet address.
    pub fn node_mac(&self, node: NodeId) -> super::Mac {
        let [_, a, b, c] = node.0.to_be_bytes();
        super::Mac([0x06, a, b, c, 0xc0, self.number])
    }

    /// Whether every node's number, once assigned, has an address in every control network.
    pub(crate) fn check_room(scenario: &Scenario) -> Result<(), Problem> {
        for (index, control) in scenario.control.iter().enumerate() {
            let room = 1..control.subnet.hostmask().to_bits() - 1;
            let mut nodes = scenario.nodes.iter().filter(|(_, node)| node.kind.runs_programs());
            if let Some((name, _)) =
                nodes.find(|(_, node)| node.id.is_some_and(|id| !room.contains(&id.0)))
            {
                let hint = format!(
                    "it has room for node numbers 1 to {}; use a larger subnet",
                    room.end - 1
                );
                return Err(Problem::error(
                    Path::to("control").join(index),
                    format!("{} has no address for {name}", control.subnet),
                    hint,
                ));
            }
        }
        Ok(())
    }
}
