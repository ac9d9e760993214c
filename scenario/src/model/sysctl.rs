//! The kernel settings that a node may be given.

use std::collections::BTreeMap;

use super::Setting;

/// Kernel settings by name, such as `net.ipv4.tcp_ecn`.
pub type Sysctls = BTreeMap<String, Setting>;

/// The settings of an IPC namespace, each by the start of its name.
const OF_IPC: [&str; 4] = ["kernel.shm", "kernel.msg", "kernel.sem", "fs.mqueue."];

/// Settings under `net` that users often ask for, and that the kernel has only once, each by the start of
/// its name. A start finds the others, which a node's namespace lacks or shows read-only.
const OF_THE_HOST: [&str; 17] = [
    "net.core.bpf_",
    "net.core.busy_",
    "net.core.default_qdisc",
    "net.core.netdev_",
    "net.core.rmem_",
    "net.core.wmem_",
    "net.ipv4.neigh.default.",
    "net.ipv4.tcp_allowed_congestion_control",
    "net.ipv4.tcp_max_orphans",
    "net.ipv4.tcp_mem",
    "net.ipv4.udp_mem",
    "net.ipv6.neigh.default.",
    "net.netfilter.nf_conntrack_buckets",
    "net.netfilter.nf_conntrack_expect_max",
    "net.netfilter.nf_conntrack_max",
    "net.netfilter.nf_log_all_netns",
    "net.nf_conntrack_max",
];

/// What a kernel setting belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SysctlScope<'a> {
    /// A network namespace.
    Network,
    /// One interface, so that it exists only while that does.
    Interface {
        /// What comes before the interface's name, such as `net.ipv4.conf`.
        group: &'a str,
        /// The interface.
        interface: &'a str,
        /// What comes after it.
        key: &'a str,
    },
    /// An IPC namespace.
    Ipc,
    /// The whole machine.
    Host,
}

impl<'a> SysctlScope<'a> {
    /// The scope of the setting `name`.
    pub fn of(name: &'a str) -> Self {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        if starts(&OF_IPC) {
            return Self::Ipc;
        } else if starts(&OF_THE_HOST) || !name.starts_with("net.") {
            return Self::Host;
        }
        // An interface's name may have dots in it, and the other parts have none.
        if let ["net", _, "conf" | "neigh", rest] = name.splitn(4, '.').collect::<Vec<_>>()[..]
            && let Some((interface, key)) = rest.rsplit_once('.')
            && !["all", "default", "lo"].contains(&interface)
        {
            return Self::Interface { group: &name[..name.len() - rest.len() - 1], interface, key };
        }
        Self::Network
    }
}
