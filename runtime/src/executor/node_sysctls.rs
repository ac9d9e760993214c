//! The settings of a node's network namespace.
//!
//! A new namespace inherits the host's IPv4 settings, and a scenario must not behave differently where
//! Docker has turned forwarding on. So a node is given every setting that matters.

use std::sync::OnceLock;

use kernel::{
    Result,
    netlink::Netlink,
    sysctl::{self, Newcomers},
};
use planner::NodeSettings;

use scenario::{NodeId, Sysctls};

use super::{Node, user_sysctls};

const LOOPBACK: u32 = 1;
/// The kernel's bits for both addresses, the protocol and both ports.
const FIVE_TUPLE: &str = "55";

/// Limits that a node with many interfaces or routes would reach with no message, and the least for each.
const LIMITS: [(&str, u64); 4] = [
    // OSPF, RIP and PIM join a group or two for each interface, on one socket. The usual limit is 20.
    ("ipv4/igmp_max_memberships", 65_536),
    // Each of those memberships, IPv6's too, also counts against this.
    ("core/optmem_max", 4 << 20),
    // The sources that one membership may name. The usual limit is 10.
    ("ipv4/igmp_max_msf", 1024),
    // Before Linux 6.3 this is 4,096, and past it packets to a new destination are dropped.
    ("ipv6/route/max_size", i32::MAX as u64),
];

static HAS_SEEDS: OnceLock<bool> = OnceLock::new();

/// Runs on a thread inside the node's namespace. An edit writes only the settings that it changes, so
/// it leaves alone what a service or a user has set.
pub(super) fn configure(
    node: &Node,
    old: Option<(NodeSettings, &Sysctls)>,
    (settings, given): (NodeSettings, &Sysctls),
    newcomers: &Newcomers,
) -> Result<()> {
    if settings.is_physical {
        // The machine keeps its own ways, except that a router forwards.
        let families = ["ipv4", "ipv6"].into_iter().filter(|_| settings.forwards);
        return families
            .map(|family| format!("{family}/conf/all/forwarding"))
            .try_for_each(|name| sysctl::ensure_net(&name, "1"));
    }
    let seed = (node.id.0 + 1).to_string();
    let wanted = values(settings, &seed);
    let usual = |path: &str| usual(&wanted, path);
    let none = Sysctls::new();
    let given_before = old.map_or(&none, |(_, given)| given);
    if let Some((old, _)) = old {
        let before = values(old, &seed);
        let is_given = |name: &str| given.keys().any(|key| ours(&key.replace('.', "/")) == name);
        let mut changed = wanted.iter().filter(|own| !before.contains(own) && !is_given(own.0));
        changed.try_for_each(|(name, value)| sysctl::ensure_net(name, value))?;
    } else {
        wanted
            .iter()
            .try_for_each(|(name, value)| newcomers.ensure_net(&node.process, name, value))?;
        LIMITS
            .iter()
            .try_for_each(|&(name, least)| newcomers.raise_net(&node.process, name, least))?;
        Netlink::open()?.set_up(LOOPBACK, true)?;
    }
    user_sysctls::change_network(given_before, given, "", usual)?;
    user_sysctls::change_ipc(&node.process, given_before, given)
}

/// The value that a node is given for the setting `name` under net/, if it is given one.
pub(super) fn planned_value(
    node: NodeId,
    (settings, given): (NodeSettings, &Sysctls),
    name: &str,
) -> Option<String> {
    let own = given.iter().find(|(key, _)| ours(&key.replace('.', "/")) == name);
    let seed = (node.0 + 1).to_string();
    own.map(|(_, value)| value.0.clone()).or_else(|| usual(&values(settings, &seed), name))
}

/// What this module calls the setting at `path` under /proc/sys.
fn ours(path: &str) -> &str {
    match path.strip_prefix("net/").unwrap_or(path) {
        "ipv4/ip_forward" => "ipv4/conf/all/forwarding",
        name => name,
    }
}

/// The value that a node with the `wanted` settings has at `path`, if that is not the kernel's own.
fn usual(wanted: &[(&str, &str)], path: &str) -> Option<String> {
    let value =
        wanted.iter().find(|(name, _)| *name == ours(path)).map(|(_, value)| value.to_string());
    value.or_else(|| Some(LIMITS.iter().find(|(name, _)| *name == ours(path))?.1.to_string()))
}

fn values(settings: NodeSettings, seed: &str) -> Vec<(&'static str, &str)> {
    let flag = |is_on| if is_on { "1" } else { "0" };
    let mut values = vec![
        ("ipv4/conf/all/forwarding", flag(settings.forwards)),
        ("ipv4/conf/all/rp_filter", "0"),
        ("ipv4/conf/default/rp_filter", "0"),
        ("ipv4/conf/all/ignore_routes_with_linkdown", flag(settings.detours)),
        ("ipv6/conf/all/forwarding", flag(settings.forwards)),
        ("ipv6/conf/all/ignore_routes_with_linkdown", flag(settings.detours)),
        // An interface that is shut down keeps its IPv6 addresses, as it does its IPv4 ones.
        ("ipv6/conf/all/keep_addr_on_down", "1"),
        // Duplicate address detection would keep IPv6 from working for a second or two.
        ("ipv6/conf/all/accept_dad", "0"),
        ("ipv6/conf/default/accept_dad", "0"),
        ("ipv6/conf/default/router_solicitations", if settings.solicits { "-1" } else { "0" }),
    ];
    if settings.forwards {
        // Flows spread over equal-cost paths by their addresses, protocol and ports. Policy 1 does that
        // too, but uses the hash that a packet has from its sender's socket. With that, or with one seed
        // for all, each router on a path would make the same choice.
        let has_seeds =
            *HAS_SEEDS.get_or_init(|| sysctl::get("net/ipv4/fib_multipath_hash_seed").is_ok());
        let policy = if has_seeds { "3" } else { "1" };
        values.extend([
            ("ipv4/fib_multipath_hash_seed", seed),
            ("ipv4/fib_multipath_hash_fields", FIVE_TUPLE),
            ("ipv6/fib_multipath_hash_fields", FIVE_TUPLE),
            ("ipv4/fib_multipath_hash_policy", policy),
            ("ipv6/fib_multipath_hash_policy", policy),
            // A host would remember a redirect after the routes had changed.
            ("ipv4/conf/all/send_redirects", "0"),
            ("ipv4/conf/default/send_redirects", "0"),
        ]);
    }
    if settings.reaches_far {
        values.extend([("ipv4/ip_default_ttl", "255"), ("ipv6/conf/default/hop_limit", "255")]);
    }
    values
}
