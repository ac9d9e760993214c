//! One machine's share of a network that runs on several.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
    time::Duration,
};

use kernel::netlink::Tunnel;
use scenario::{LinkId, Network, NodeId, ResolvedLink};
use serde::{Deserialize, Serialize};

use crate::Outside;

/// The most machines of one session.
pub const MAX_MACHINES: usize = 256;
/// The numbers below this are for control networks: one for each of the four on each machine.
const FIRST_TUNNEL: u16 = 4 * MAX_MACHINES as u16;

/// Where each node of a network is, and how the links between machines are known.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    /// Where each machine takes frames.
    pub addresses: Vec<SocketAddr>,
    /// The machine that has the control networks' hosts.
    pub leader: usize,
    /// Each node's machine.
    #[serde(rename = "homes")]
    pub hosts: BTreeMap<NodeId, usize>,
    /// The high byte of the session's VXLAN network identifiers.
    pub block: u8,
    /// The low bytes, for each link that is cut.
    pub tunnels: BTreeMap<LinkId, u16>,
}

impl Assignment {
    /// The machines of a link's ends.
    pub fn ends(&self, network: &Network, link: &ResolvedLink) -> [usize; 2] {
        link.ends.map(|end| self.hosts[&network.nodes()[end.node_index].id])
    }

    /// The end whose machine has a link's engine and counters.
    pub fn link_owner(link: &ResolvedLink) -> usize {
        link.radio_side.unwrap_or(0)
    }

    /// Numbers the links that are cut. One that was cut before keeps its number. `None` if there are too many.
    pub fn number_tunnels(&mut self, network: &Network) -> Option<()> {
        let in_use: BTreeSet<u16> = self.tunnels.values().copied().collect();
        let mut free = (FIRST_TUNNEL..=u16::MAX).filter(|number| !in_use.contains(number));
        let cut = network
            .links()
            .iter()
            .filter(|link| matches!(self.ends(network, link), [a, b] if a != b));
        let number = |link: &ResolvedLink| {
            Some((link.id, self.tunnels.get(&link.id).copied().or_else(|| free.next())?))
        };
        self.tunnels = cut.map(number).collect::<Option<_>>()?;
        Some(())
    }
}

/// A spread as one of its machines sees it.
#[derive(Debug, Clone, PartialEq)]
pub struct Partition {
    /// The whole.
    pub assignment: Assignment,
    /// This machine.
    pub here: usize,
    /// How long a frame takes to reach each machine.
    pub latencies: Vec<Duration>,
}

impl Partition {
    /// Whether the node is on this machine.
    pub fn has(&self, node: NodeId) -> bool {
        self.assignment.hosts.get(&node) == Some(&self.here)
    }

    pub(super) fn tunnel(&self, number: u16, to: usize) -> Outside {
        let Assignment { addresses, block, .. } = &self.assignment;
        Outside::Tunnel(Tunnel {
            remote: addresses[to].ip(),
            local: Some(addresses[self.here].ip()),
            key: Some(u32::from(*block) << 16 | u32::from(number)),
            vxlan_port: Some(addresses[self.assignment.leader].port()),
        })
    }
}
