//! Finds out what this kernel offers by trying it, in a throw-away network namespace.

use crate::{
    Context, Result, in_new_network,
    netlink::{Netem, Netlink, Subinterface, VethEnd},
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
    /// Bridges that keep VLANs apart.
    VlanBridge,
    /// The 8021q module's devices.
    VlanDevice,
    /// Tagged subinterfaces, whether they are those or not.
    Subinterfaces,
    /// Bonds.
    Bonding,
}

impl Feature {
    /// Tries the feature. The error says why it does not work.
    pub fn probe(self) -> Result<()> {
        const LOOPBACK: u32 = 1;
        /// An index that a new namespace has not used.
        const FIRST: u32 = 1000;
        in_new_network(|| {
            let mut netlink = Netlink::open()?;
            let end = |name| VethEnd { name, ..VethEnd::default() };
            match self {
                Self::Veth => netlink.add_veth(end("a"), end("b"), 1500),
                Self::Bridge => netlink.add_bridge("a", 0, None),
                Self::VlanBridge => {
                    netlink.add_bridge("a", FIRST, None)?;
                    netlink.set_vlan_filtering(FIRST, true)
                }
                Self::VlanDevice | Self::Subinterfaces => {
                    netlink.add_veth(VethEnd { index: FIRST, ..end("a") }, end("b"), 1500)?;
                    let mac = [2, 0, 0, 0, 0, 1];
                    let device =
                        Subinterface { name: "c", index: FIRST + 1, mac, parent: FIRST, vlan: 1 };
                    if self == Self::VlanDevice {
                        netlink.add_vlan_device(device)
                    } else {
                        netlink.add_subinterface(device)
                    }
                }
                Self::Bonding => netlink.add_bond("a", 0),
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
