//! One machine's share of a network that runs on several.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::{Ipv4Addr, SocketAddr},
    time::Duration,
};

use ipnet::Ipv4Net;
use kernel::netlink::{Tunnel, WireGuard, WireGuardPeer};
use scenario::{LinkId, Network, NodeId, ResolvedLink};
use serde::{Deserialize, Serialize};

use crate::Outside;

/// The most machines of one session.
pub const MAX_MACHINES: usize = 256;
/// The numbers below this are for control networks: one for each of the four on each machine.
const FIRST_TUNNEL: u16 = 4 * MAX_MACHINES as u16;

/// The machines of an encrypted session have their addresses here, inside their fabrics.
const INNER_SUBNET: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::new(169, 254, 0, 0), 16);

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
    /// Whether the tunnels run inside WireGuard.
    pub is_encrypted: bool,
}

impl Assignment {
    /// The UDP port on which each machine takes the session's frames. With encryption, each session has its own.
    pub fn port(&self) -> u16 {
        let port = self.addresses[self.leader].port();
        if self.is_encrypted { self.addresses[0].port() + 1 + u16::from(self.block) } else { port }
    }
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
    /// If the session is encrypted.
    pub keys: Option<Keys>,
}

/// The X25519 keys of an encrypted session.
#[derive(Clone, PartialEq)]
pub struct Keys {
    /// This machine's.
    pub private: [u8; 32],
    /// Each machine's.
    pub public: Vec<[u8; 32]>,
}

impl std::fmt::Debug for Keys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}

fn inner_address(machine: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(INNER_SUBNET.addr().to_bits() + 1 + machine as u32)
}

impl Partition {
    /// Whether the node is on this machine.
    pub fn has(&self, node: NodeId) -> bool {
        self.assignment.hosts.get(&node) == Some(&self.here)
    }

    pub(super) fn wire_guard(&self) -> Option<WireGuard> {
        let keys = self.keys.as_ref()?;
        let port = self.assignment.port();
        let machines = self.assignment.addresses.iter().zip(&keys.public).enumerate();
        let peers =
            machines.filter(|(index, _)| *index != self.here).map(|(index, (address, key))| {
                let mut endpoint = *address;
                endpoint.set_port(port);
                WireGuardPeer { public_key: *key, endpoint, address: inner_address(index) }
            });
        let address = Ipv4Net::new_assert(inner_address(self.here), INNER_SUBNET.prefix_len());
        Some(WireGuard { private_key: keys.private, port, address, peers: peers.collect() })
    }

    pub(super) fn tunnel(&self, number: u16, to: usize) -> Outside {
        let Assignment { addresses, block, is_encrypted, .. } = &self.assignment;
        let address = |machine: usize| {
            if *is_encrypted { inner_address(machine).into() } else { addresses[machine].ip() }
        };
        let tunnel = Tunnel {
            remote: address(to),
            local: Some(address(self.here)),
            key: Some(u32::from(*block) << 16 | u32::from(number)),
            vxlan_port: Some(addresses[self.assignment.leader].port()),
        };
        if *is_encrypted { Outside::EncryptedTunnel(tunnel) } else { Outside::Tunnel(tunnel) }
    }
}
