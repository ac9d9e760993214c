//! Steps inside a node's network namespace.

use std::{os::fd::AsFd, sync::OnceLock};

use kernel::{
    Result,
    netlink::{Netlink, Route},
    offload,
    sysctl::{self, Newcomers},
};
use scenario::Mac;

use super::{Node, devices::wait_until, steps::tolerate_absence};
use crate::plan::{Interface, NodeSettings, Routes};

const LOOPBACK: u32 = 1;
/// The kernel's bits for both addresses, the protocol and both ports.
const FIVE_TUPLE: &str = "55";

static HAS_SEEDS: OnceLock<bool> = OnceLock::new();

/// Runs on a thread inside the node's namespace. A new namespace inherits the host's IPv4 settings,
/// and a scenario must not behave differently where Docker has turned forwarding on.
pub(super) fn configure_node(
    node: &Node,
    old: Option<NodeSettings>,
    settings: NodeSettings,
    newcomers: &Newcomers,
) -> Result<()> {
    let forwarding = if settings.forwards { "1" } else { "0" };
    if settings.is_physical {
        // The machine keeps its own ways, except that a router forwards.
        let families = ["ipv4", "ipv6"].into_iter().filter(|_| settings.forwards);
        return families
            .map(|family| format!("{family}/conf/all/forwarding"))
            .try_for_each(|name| sysctl::ensure_net(&name, "1"));
    }
    let mut values = vec![
        ("ipv4/conf/all/forwarding", forwarding),
        ("ipv4/conf/all/rp_filter", "0"),
        ("ipv4/conf/default/rp_filter", "0"),
        ("ipv6/conf/all/forwarding", forwarding),
        // Duplicate address detection would keep IPv6 from working for a second or two.
        ("ipv6/conf/all/accept_dad", "0"),
        ("ipv6/conf/default/accept_dad", "0"),
        ("ipv6/conf/default/router_solicitations", if settings.solicits { "-1" } else { "0" }),
    ];
    let seed = (node.id.0 + 1).to_string();
    if settings.forwards {
        // Flows spread over equal-cost paths by their addresses, protocol and ports. Policy 1 does that
        // too, but uses the hash that a packet has from its sender's
        // socket. With that, or with one seed for all, each router on a path would make the same choice.
        let has_seeds =
            *HAS_SEEDS.get_or_init(|| sysctl::get("net/ipv4/fib_multipath_hash_seed").is_ok());
        let policy = if has_seeds { "3" } else { "1" };
        values.extend([
            ("ipv4/fib_multipath_hash_seed", seed.as_str()),
            ("ipv4/fib_multipath_hash_fields", FIVE_TUPLE),
            ("ipv6/fib_multipath_hash_fields", FIVE_TUPLE),
            ("ipv4/fib_multipath_hash_policy", policy),
            ("ipv6/fib_multipath_hash_policy", policy),
            // A host would remember a redirect after the routes had changed.
            ("ipv4/conf/all/send_redirects", "0"),
            ("ipv4/conf/default/send_redirects", "0"),
        ]);
    }
    if settings.detours || old.is_some() {
        let detours = if settings.detours { "1" } else { "0" };
        values.extend([
            ("ipv4/conf/all/ignore_routes_with_linkdown", detours),
            ("ipv6/conf/all/ignore_routes_with_linkdown", detours),
        ]);
    }
    if settings.reaches_far {
        values.extend([("ipv4/ip_default_ttl", "255"), ("ipv6/conf/default/hop_limit", "255")]);
    }
    if old.is_some_and(|old| old.forwards == settings.forwards) {
        // An edit leaves alone the forwarding that a service or a user has set.
        values.retain(|(name, _)| !name.ends_with("forwarding"));
    }
    values.iter().try_for_each(|(name, value)| match old {
        None => newcomers.ensure_net(&node.process, name, value),
        Some(_) => sysctl::ensure_net(name, value),
    })?;
    Netlink::open()?.set_up(LOOPBACK, true)
}

pub(super) fn recable(netlink: &mut Netlink, name: &str, mac: Mac, mtu: u32) -> Result<()> {
    let state = netlink.link(name)?;
    netlink.set_mtu(state.index, mtu)?;
    // Setting an address, even the same one, empties the node's neighbour table.
    if state.mac == Some(mac.0) { Ok(()) } else { netlink.set_mac(state.index, mac.0) }
}

/// Runs on a thread inside the node's namespace.
pub(super) fn configure(
    netlink: &mut Netlink,
    old: Option<&Interface>,
    new: &Interface,
) -> Result<()> {
    let index = netlink.link(&new.name)?.index;
    if new.offload != old.is_none_or(|old| old.offload) {
        offload::set(netlink.as_fd(), &new.name, new.offload)?;
    }
    if new.patience != old.and_then(|old| old.patience) {
        let milliseconds = new.patience.map_or(1000, |patience| patience.as_millis()).to_string();
        for family in ["ipv4", "ipv6"] {
            sysctl::ensure_net(
                &format!("{family}/neigh/{}/retrans_time_ms", new.name),
                &milliseconds,
            )?;
        }
    }
    if new.is_radio {
        for family in ["ipv4", "ipv6"] {
            sysctl::ensure_net(&format!("{family}/conf/{}/accept_redirects", new.name), "0")?;
        }
        // A host takes IPv4 redirects unless both say no.
        sysctl::ensure_net("ipv4/conf/all/accept_redirects", "0")?;
    }
    if new.segments != old.is_some_and(|old| old.segments) {
        netlink.set_segmenting(index, new.segments)?;
    }
    if old.is_some_and(|old| old.addresses == new.addresses) {
        return Ok(());
    }
    // Removals first: taking away an IPv4 address takes the later ones in its subnet too.
    for address in old.iter().flat_map(|old| &old.addresses).filter(|a| !new.addresses.contains(a))
    {
        tolerate_absence(netlink.delete_address(index, address.0))?;
    }
    new.addresses.iter().try_for_each(|address| netlink.add_address(index, address.0))?;
    netlink.set_up(index, true)
}

/// Waits until the interface works for both families.
pub(super) fn settle(netlink: &mut Netlink, interface: &Interface) -> Result<()> {
    wait_until(&interface.name, || {
        let state = netlink.link(&interface.name)?;
        Ok(state.passes_frames && (!state.has_ipv6 || netlink.ipv6_is_ready(state.index)?))
    })
}

pub(super) fn route(
    netlink: &mut Netlink,
    old: Option<&Routes>,
    new: Option<&Routes>,
) -> Result<()> {
    if let Some(new) = new.filter(|new| new.additions(old).next().is_some()) {
        let indexes =
            new.interfaces.iter().map(|interface| Ok(netlink.link(&interface.name)?.index));
        let indexes: Vec<u32> = indexes.collect::<Result<_>>()?;
        let routes = new.additions(old).map(|(to, hops)| Route {
            to,
            via: hops.iter().map(|hop| (indexes[hop.interface], hop.gateway)).collect(),
        });
        netlink.set_routes(&routes.collect::<Vec<_>>())?;
    }
    old.iter().flat_map(|old| old.withdrawals(new)).try_for_each(|to| netlink.delete_route(to))
}
