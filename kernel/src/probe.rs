//! Finds out what this kernel offers by trying it, in a throw-away network namespace.

use crate::{
    Context, Result, in_new_network,
    netlink::{Netem, Netlink, VethEnd},
    tap::Tap,
};

/// Something that Ferrocore uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// veth pairs.
    Veth,
    /// Bridges.
    Bridge,
    /// The ingress qdisc, the u32 filter and the mirred action.
    Redirect,
    /// TAP devices.
    Tap,
    /// The netem qdisc.
    Netem,
    /// IPv6.
    Ipv6,
    /// Routing of IPv4 multicast.
    MulticastRouting,
}

impl Feature {
    /// Tries the feature. The error says why it does not work.
    pub fn probe(self) -> Result<()> {
        const LOOPBACK: u32 = 1;
        in_new_network(|| {
            let mut netlink = Netlink::open()?;
            let end = |name| VethEnd { name, ..VethEnd::default() };
            match self {
                Self::Veth => netlink.add_veth(end("a"), end("b"), 1500),
                Self::Bridge => netlink.add_bridge("a", 0, None),
                Self::Redirect => netlink.set_redirect(LOOPBACK, LOOPBACK),
                Self::Tap => Tap::create("a", 0).map(drop),
                Self::Netem => netlink.set_netem(LOOPBACK, &Netem::default()),
                Self::MulticastRouting => std::fs::metadata("/proc/net/ip_mr_vif")
                    .map(drop)
                    .doing("find multicast routing"),
                Self::Ipv6 => {
                    let address = std::net::Ipv6Addr::new(0xfd00, 0, 0, 0, 0, 0, 0, 1);
                    netlink.add_address(LOOPBACK, ipnet::IpNet::new_assert(address.into(), 64))
                }
            }
        })
    }
}
