//! The host's limits that a large network would reach, each with the value that it needs.
//!
//! One that would stop the start is an error, and one that would lose packets later is a warning.
//! A limit that cannot be read, as many cannot inside a container, is passed over.

use std::sync::LazyLock;

use kernel::sysctl;
use planner::{Capabilities, Resource};
use scenario::{Path, Problem};
use services::ServicePlan;

/// Descriptors that a process needs beside one for each node or TAP device.
const SPARE_DESCRIPTORS: u64 = 200;
/// For the threads of a start, and the commands that services run meanwhile.
const SPARE_PROCESSES: u64 = 100;
/// A service's shell, and a daemon.
const PROCESSES_PER_SERVICE: u64 = 2;

/// What a routing daemon's socket holds for the two multicast groups of one interface.
const BYTES_OF_MEMBERSHIPS: u64 = 128;

/// Since Linux 6.8 each namespace has its own `optmem_max`, and a node's is raised as it starts.
static HAS_OPTMEM_FOR_EACH: LazyLock<bool> =
    LazyLock::new(|| kernel::in_new_network(|| sysctl::get("net/core/optmem_max")).is_ok());

/// What a layout's resources take for as long as they exist.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    nodes: u64,
    taps: u64,
}

fn setting(name: &str) -> Option<u64> {
    let name = name.replace('.', "/");
    kernel::rootless::hidden_setting(&name).or_else(|| sysctl::get(&name).ok())?.parse().ok()
}

/// What is wrong, and what to do, if the setting `name` is below `needed`.
fn below(name: &str, needed: u64, what: &str) -> Option<(String, String)> {
    let most = setting(name).filter(|&most| most < needed)?;
    Some((
        format!("{what}: that needs {needed}, and {name} is {most}"),
        format!("run `sysctl {name}={needed}`"),
    ))
}

impl Needs {
    pub(super) fn with<'a>(mut self, resources: impl Iterator<Item = &'a Resource>) -> Self {
        for resource in resources {
            match resource {
                Resource::Node { .. } => self.nodes += 1,
                Resource::Relay { .. } => self.taps += 2,
                Resource::BusTap { .. }
                | Resource::Radio { .. }
                | Resource::SpectrumTap { .. }
                | Resource::SwitchPort { .. } => self.taps += 1,
                _ => {}
            }
        }
        self
    }

    fn descriptors(self) -> u64 {
        self.nodes.max(self.taps) + SPARE_DESCRIPTORS
    }

    pub(super) fn has_descriptors(self) -> bool {
        self.descriptors() <= kernel::limits::most_open_files()
    }

    /// The limits that would stop a session from growing to this from `running`.
    pub(super) fn shortages(self, running: Self) -> Vec<Problem> {
        let mut found = Vec::new();
        if !self.has_descriptors() {
            let needed = self.descriptors();
            let most = kernel::limits::most_open_files();
            found.push((
                format!("the scenario needs {needed} open files, and the daemon may have {most}"),
                format!("start the daemon after `ulimit -n {needed}`"),
            ));
        }
        if self.nodes > running.nodes {
            for kind in ["net", "mnt", "pid", "uts", "ipc"] {
                found.extend(below(
                    &format!("user.max_{kind}_namespaces"),
                    self.nodes + 1,
                    "each node has namespaces",
                ));
            }
            found.extend(too_few_processes(self.nodes - running.nodes + SPARE_PROCESSES));
        }
        found
            .into_iter()
            .map(|(message, hint)| Problem::error(Path::default(), message, hint))
            .collect()
    }
}

/// The limits that leave no room for `more` processes.
fn too_few_processes(more: u64) -> Vec<(String, String)> {
    // The fourth field is `running/all`.
    let load = std::fs::read_to_string("/proc/loadavg").unwrap_or_default();
    let present: u64 = load.split(['/', ' ']).nth(4).and_then(|all| all.parse().ok()).unwrap_or(0);
    let what = "the nodes add to the machine's processes";
    let mut found = Vec::from_iter(
        ["kernel.pid_max", "kernel.threads-max"]
            .into_iter()
            .filter_map(|name| below(name, present + more, what)),
    );
    if let Some((file, most, used)) =
        kernel::cgroup::tightest_pids().filter(|(_, most, used)| used + more > *most)
    {
        let needed = used + more;
        found.push((
            format!("{what}: that needs {needed}, and {} is {most}", file.display()),
            format!("raise it, or systemd's TasksMax, to {needed}"),
        ));
    }
    found
}

/// The limits that the running network would reach. All namespaces share them.
pub(super) fn crowding(service_plan: &ServicePlan, capabilities: &Capabilities) -> Vec<Problem> {
    let network = service_plan.network();
    let here = || network.nodes().iter().enumerate().filter(|(_, node)| capabilities.has(node.id));
    let mut segments = std::collections::HashMap::<usize, u64>::new();
    for own in here().flat_map(|(_, node)| &node.interfaces) {
        *segments.entry(own.segment).or_default() += 1;
    }
    let (interfaces, widest): (u64, _) =
        (segments.values().sum(), segments.values().copied().max().unwrap_or(0));
    // The built-in services' programs watch no files.
    let may_watch = |&(at, node): &(usize, &scenario::ResolvedNode)| {
        node.kind.is_container()
            || service_plan.services_of_node(at).iter().any(|service| service.origin.is_some())
    };
    let services: u64 = here()
        .map(|(at, _)| 1 + PROCESSES_PER_SERVICE * service_plan.services_of_node(at).len() as u64)
        .sum();
    let routers = here().filter(|(at, _)| {
        service_plan.services_of_node(*at).iter().any(|own| own.manifest.routing)
    });
    let most_interfaces = routers.map(|(_, node)| node.interfaces.len() as u64).max();
    let found = [
        below(
            "net.core.optmem_max",
            most_interfaces.unwrap_or(0) * BYTES_OF_MEMBERSHIPS,
            "a routing daemon would miss neighbours on some of its interfaces",
        )
        .filter(|_| !*HAS_OPTMEM_FOR_EACH),
        below(
            "net.ipv4.neigh.default.gc_thresh3",
            2 * interfaces,
            "packets are lost if each interface talks to two neighbours",
        ),
        below(
            "net.ipv6.neigh.default.gc_thresh3",
            4 * interfaces,
            "IPv6 packets are lost if each interface talks to two neighbours and two groups",
        ),
        below(
            "net.core.netdev_max_backlog",
            widest,
            "a broadcast would not reach all of the largest segment",
        ),
        below(
            "fs.inotify.max_user_instances",
            here().filter(may_watch).count() as u64,
            "programs fail if one in each node with an image or your own services watches files",
        ),
        below("kernel.pid_max", services, "the nodes' services may run out of processes"),
    ];
    found
        .into_iter()
        .flatten()
        .map(|(message, hint)| Problem::warning(Path::default(), message, hint))
        .collect()
}
