//! Ending what a control group cannot hold in check.
//!
//! A fork bomb stays within its user's quota, but leaves that user's daemon no thread with which to stop it. The
//! frames of a broadcast storm are sent by no process, and fill queues in the kernel that all users share.

use std::{
    collections::{HashMap, HashSet},
    fs,
    os::fd::AsFd,
    path::PathBuf,
    time::{Duration, Instant},
};

use kernel::{
    Process, Result,
    netlink::{DeviceStats, Netlink},
    sniffer::Sniffer,
};
use nix::sys::signal::Signal;

use super::Running;

/// The frames a second from which an interface may be in a storm.
const STORM_RATE: f64 = 5000.0;
const COUNTING_TIME: Duration = Duration::from_millis(30);
const SAMPLE_FRAMES: usize = 64;

/// The threads of a workspace, by their namespace of one `kind`.
fn by_namespace(running: &Running, kind: &str) -> HashMap<PathBuf, Vec<u32>> {
    let mut found = HashMap::<_, Vec<_>>::new();
    for id in running.threads() {
        if let Some(namespace) = namespace_of(id, kind) {
            found.entry(namespace).or_default().push(id);
        }
    }
    found
}

fn namespace_of(id: u32, kind: &str) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{id}/ns/{kind}")).ok()
}

/// The processes among `ids`. An id that has gone to another process since it was listed is left out.
fn processes_in(namespace: &PathBuf, kind: &str, ids: &[u32]) -> impl Iterator<Item = Process> {
    let processes = ids.iter().filter_map(|id| Process::open(*id).ok());
    processes.filter(move |own| namespace_of(own.pid(), kind).as_ref() == Some(namespace))
}

/// The name of the node whose first process is `process`.
fn node_of(process: &Process) -> Option<String> {
    let arguments = process.arguments().ok()?;
    let name = arguments.iter().skip_while(|own| *own != "--hostname").nth(1)?;
    Some(format!("{:.64}", name.to_string_lossy().escape_default().to_string()))
}

/// If the workspace is close to its `quota` of processes and one node has a third of that, ends the node, and says so.
pub fn end_fork_bomb(running: &Running, quota: u64) -> Option<String> {
    running.processes().filter(|used| *used >= quota * 9 / 10)?;
    let all = by_namespace(running, "pid");
    let (namespace, ids) = all.iter().max_by_key(|(_, ids)| ids.len())?;
    let is_init = |process: &Process| process.is_init().unwrap_or(false);
    let init = processes_in(namespace, "pid", ids).find(is_init)?;
    // Outside the nodes are the hooks, but also the daemon's own threads. Ending those ends every session.
    let is_workspace = init.pid() == running.init.pid();
    if (ids.len() as u64) < if is_workspace { quota * 2 / 3 } else { quota / 3 } {
        return None;
    }
    let what = node_of(&init).map_or("a program".into(), |name| format!("node {name}"));
    init.signal(Signal::SIGKILL).ok()?;
    Some(format!(
        "{what} has been ended, since it had {} of the {quota} processes that you may have",
        ids.len()
    ))
}

/// Tells whether the kernel has had more frames to deliver than it had time for.
#[derive(Default)]
pub struct Backlog(Option<u64>);

impl Backlog {
    /// Whether that has happened since the last call.
    pub fn has_overflowed(&mut self) -> bool {
        // Each CPU's line has the frames that it has delivered and dropped, and how often its time has run out.
        let table = fs::read_to_string("/proc/net/softnet_stat").unwrap_or_default();
        let counts = table.lines().flat_map(|line| line.split(' ').skip(1).take(2));
        let sum = counts.filter_map(|count| u64::from_str_radix(count, 16).ok()).sum();
        self.0.replace(sum).is_some_and(|before| before != sum)
    }
}

/// One network namespace, and what its interfaces had counted at a moment.
struct Counted {
    process: Process,
    netlink: Netlink,
    at: Instant,
    devices: HashMap<u32, DeviceStats>,
}

/// An interface that receives many frames.
struct Busy {
    /// Its namespace's place among those counted.
    place: usize,
    index: u32,
    name: String,
    rate: f64,
    /// It sends many too, as one in a loop does and one at the edge does not.
    is_two_way: bool,
    node: Option<String>,
}

fn count(running: &Running) -> Vec<Counted> {
    let open = |(namespace, mut ids): (PathBuf, Vec<u32>)| {
        ids.sort_unstable();
        let process = processes_in(&namespace, "net", &ids).next()?;
        let mut netlink = process.in_network(Netlink::open).ok()?;
        let devices = netlink.device_stats().ok()?;
        Some(Counted { process, netlink, at: Instant::now(), devices })
    };
    let mut all = by_namespace(running, "net");
    // As a workspace is made, its first process is in the host's for a moment.
    all.remove(&namespace_of(std::process::id(), "net").unwrap_or_default());
    all.into_iter().filter_map(open).collect()
}

fn find_busy(all: &mut [Counted]) -> Vec<Busy> {
    let mut busy = Vec::new();
    for (place, counted) in all.iter_mut().enumerate() {
        for (index, now) in counted.netlink.device_stats().unwrap_or_default() {
            let Some(then) = counted.devices.get(&index) else { continue };
            let seconds = counted.at.elapsed().as_secs_f64();
            let rate_of = |now: u64, then| now.saturating_sub(then) as f64 / seconds;
            let rate = rate_of(now.received[0], then.received[0]);
            if rate >= STORM_RATE {
                let is_two_way = rate_of(now.sent[0], then.sent[0]) >= STORM_RATE;
                let node = node_of(&counted.process);
                busy.push(Busy { place, index, name: now.name, rate, is_two_way, node });
            }
        }
    }
    // The user can bring up an interface in a node again, so one of those is best.
    busy.sort_by_key(|own| {
        std::cmp::Reverse((own.is_two_way, own.node.is_some(), own.rate as u64))
    });
    busy
}

/// Whether most frames on an interface are broadcasts, multicasts, or copies of one another.
fn is_in_storm(process: &Process, index: u32) -> Result<bool> {
    let mut sniffer = process.in_network(|| Sniffer::open(index))?;
    let deadline = Instant::now() + COUNTING_TIME;
    let mut unicasts = HashSet::new();
    let mut seen = 0;
    while seen < SAMPLE_FRAMES && kernel::wait_readable(sniffer.as_fd(), Some(deadline))? {
        let Some(sniffed) = sniffer.receive() else { break };
        seen += 1;
        if sniffed.frame.first().is_some_and(|first| first & 1 == 0) {
            unicasts.insert(sniffed.frame[..sniffed.frame.len().min(128)].to_vec());
        }
    }
    Ok(seen == SAMPLE_FRAMES && unicasts.len() < seen / 4)
}

/// In each workspace that has a broadcast storm, shuts down the interface that most likely closes the loop, as a
/// switch's storm control does. It gives what to tell each workspace's user.
pub fn end_storms(workspaces: &[&Running]) -> Vec<Option<String>> {
    let mut counted = Vec::from_iter(workspaces.iter().copied().map(count));
    std::thread::sleep(COUNTING_TIME);
    counted.iter_mut().map(|all| end_storm(all)).collect()
}

fn end_storm(all: &mut [Counted]) -> Option<String> {
    let mut busy = find_busy(all).into_iter().take(8);
    let worst =
        busy.find(|own| is_in_storm(&all[own.place].process, own.index).unwrap_or(false))?;
    all[worst.place].netlink.set_up(worst.index, false).ok()?;
    let Busy { name, rate, node, .. } = worst;
    let name = name.escape_default();
    let (what, remedy) = match node {
        Some(node) => (format!("{name} of node {node}"), format!("run `ip link set {name} up`")),
        None => ("a link".into(), "stop and start the session".into()),
    };
    Some(format!(
        "{what} has been shut down, since it was in a broadcast storm of {rate:.0} frames a second; break the loop, and then {remedy}"
    ))
}
