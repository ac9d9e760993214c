//! What differs between IPv4 and IPv6. Section 17 changes only the size of addresses.

use std::{fmt, net::IpAddr};

use ipnet::IpNet;

/// A version of IP. A router serves one, and a packet has addresses of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
}

impl Family {
    /// The family of `address`.
    pub fn of(address: IpAddr) -> Self {
        if address.is_ipv4() { Self::V4 } else { Self::V6 }
    }

    /// The bytes in an address.
    pub(crate) fn address_size(self) -> usize {
        match self {
            Self::V4 => 4,
            Self::V6 => 16,
        }
    }

    /// The address at the start of `bytes`, and what follows it.
    pub(crate) fn split_address(self, bytes: &[u8]) -> Option<(IpAddr, &[u8])> {
        match self {
            Self::V4 => bytes.split_first_chunk::<4>().map(|(&it, rest)| (it.into(), rest)),
            Self::V6 => bytes.split_first_chunk::<16>().map(|(&it, rest)| (it.into(), rest)),
        }
    }

    /// The bytes that UDP carries in one unfragmented packet.
    pub(crate) fn payload(self, mtu: usize) -> usize {
        let (least_mtu, ip_and_udp_headers) = match self {
            Self::V4 => (68, 28),
            Self::V6 => (1280, 48),
        };
        mtu.clamp(least_mtu, 65_535) - ip_and_udp_headers
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::V4 => "IPv4",
            Self::V6 => "IPv6",
        })
    }
}

/// Whether `address` could be one node's, and be reached from several hops away.
pub(crate) fn is_routable(address: IpAddr) -> bool {
    let is_special = match address {
        IpAddr::V4(ip) => ip.is_broadcast() || ip.octets()[0] == 0,
        IpAddr::V6(ip) => ip.is_unicast_link_local() || ip.to_ipv4_mapped().is_some(),
    };
    !(is_special || address.is_unspecified() || address.is_loopback() || address.is_multicast())
}

/// Whether `network` could be behind a gateway. The default route and its halves can.
pub(crate) fn is_routable_network(network: IpNet) -> bool {
    network == network.trunc() && (is_routable(network.addr()) || network.prefix_len() < 2)
}
