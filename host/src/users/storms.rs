//! Ending a broadcast storm. No process sends its frames, and they fill queues in the kernel that all users share.
//!
//! In a storm, each call on a socket first has to deliver milliseconds' worth of frames. So the search reads /proc,
//! and sockets are used only where it has found something.

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
    fs,
    os::fd::AsFd,
    time::{Duration, Instant},
};

use kernel::{netlink::Netlink, sniffer::Sniffer};

use super::{
    Running,
    members::{Members, node_of},
};

/// The frames a second from which an interface may be in a storm.
const STORM_RATE: f64 = 5000.0;
const COUNTING_TIME: Duration = Duration::from_millis(20);
const SAMPLING_TIME: Duration = Duration::from_millis(100);
const SAMPLE_FRAMES: usize = 16;
/// The most namespaces of one workspace whose frames are looked at in one search.
const MAX_SAMPLED: usize = 4;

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

/// The frames that each interface of a network namespace had received and sent at a moment.
struct Counts {
    at: Instant,
    by_name: HashMap<String, [u64; 2]>,
}

impl Counts {
    fn read(members: &Members) -> Self {
        let table = fs::read_to_string(format!("/proc/{}/net/dev", members.ids[0]));
        let row = |line: &str| {
            let (name, numbers) = line.split_once(':')?;
            let mut numbers = numbers.split_whitespace().map(str::parse);
            Some((name.trim().to_owned(), [numbers.nth(1)?.ok()?, numbers.nth(7)?.ok()?]))
        };
        Self {
            at: Instant::now(),
            by_name: table.unwrap_or_default().lines().filter_map(row).collect(),
        }
    }
}

/// An interface that receives many frames.
struct Busy {
    name: String,
    rate: f64,
    /// It sends many too, as one in a loop does and one at the edge does not.
    is_two_way: bool,
}

/// Those of a namespace since `before`, with the most suspect first.
fn find_busy(members: &Members, before: &Counts) -> Vec<Busy> {
    let now = Counts::read(members);
    let seconds = (now.at - before.at).as_secs_f64();
    let judge = |(name, counts): (String, [u64; 2])| {
        let earlier = before.by_name.get(&name)?;
        let [rate, sent] =
            [0, 1].map(|way| counts[way].saturating_sub(earlier[way]) as f64 / seconds);
        (rate >= STORM_RATE && name != "lo").then_some(Busy {
            name,
            rate,
            is_two_way: sent >= STORM_RATE,
        })
    };
    let mut busy = Vec::from_iter(now.by_name.into_iter().filter_map(judge));
    busy.sort_by_key(|own| Reverse((own.is_two_way, own.rate as u64)));
    busy
}

/// Whether most frames that `sniffer` sees are broadcasts, multicasts, or copies of one another.
fn sees_storm(sniffer: &mut Sniffer) -> bool {
    let deadline = Some(Instant::now() + SAMPLING_TIME);
    let mut unicasts = HashSet::new();
    let mut seen = 0;
    while seen < SAMPLE_FRAMES {
        if let Some(sniffed) = sniffer.receive() {
            seen += 1;
            let is_unicast = sniffed.frame.first().is_some_and(|first| first & 1 == 0);
            unicasts.extend(is_unicast.then(|| sniffed.frame.to_vec()));
        } else if !kernel::wait_readable(sniffer.as_fd(), deadline).unwrap_or(false) {
            return false;
        }
    }
    unicasts.len() <= SAMPLE_FRAMES / 4
}

/// In each workspace that has a broadcast storm, shuts down the interfaces of one node that most likely close the
/// loops, as a switch's storm control does. It gives what to tell each workspace's user.
pub fn end_storms(workspaces: &[&Running]) -> Vec<Option<String>> {
    let count = |running: &&Running| {
        let all = Members::of_each(running.process_ids(), "net");
        Vec::from_iter(all.into_iter().map(|members| (Counts::read(&members), members)))
    };
    let counted = Vec::from_iter(workspaces.iter().map(count));
    std::thread::sleep(COUNTING_TIME);
    let end_storm = |all: &Vec<(Counts, Members)>| {
        let busy = all.iter().map(|(before, members)| (find_busy(members, before), members));
        let with_node = |(busy, members): (Vec<Busy>, _)| {
            (!busy.is_empty())
                .then(|| (busy, Members::init(members).as_ref().and_then(node_of), members))
        };
        let mut suspects = Vec::from_iter(busy.filter_map(with_node));
        // The user can bring up an interface in a node again, so one of those is best.
        suspects.sort_by_key(|(busy, node, _)| {
            Reverse((busy[0].is_two_way, node.is_some(), busy[0].rate as u64))
        });
        suspects
            .into_iter()
            .take(MAX_SAMPLED)
            .find_map(|(busy, node, members)| shut_down(&busy, node, members))
    };
    counted.iter().map(end_storm).collect()
}

/// If the first of `busy` is in a storm, shuts it down. In a node the others that carry as much both ways go too,
/// since any two of them may be in a loop.
fn shut_down(busy: &[Busy], node: Option<String>, members: &Members) -> Option<String> {
    let open = || {
        let mut netlink = Netlink::open()?;
        let links = netlink.links()?;
        let first = links.iter().find(|link| link.name == busy[0].name);
        Ok((first.map(|link| Sniffer::open(link.index)).transpose()?, links, netlink))
    };
    // Closing the sniffer waits for every CPU, so it stays open until the storm has ended.
    let (mut sniffer, links, mut netlink) = members.processes().next()?.in_network(open).ok()?;
    sees_storm(sniffer.as_mut()?).then_some(())?;
    let is_in_loop = |name: &String| {
        *name == busy[0].name
            || (node.is_some() && busy.iter().any(|own| own.is_two_way && own.name == *name))
    };
    let shut = links
        .iter()
        .filter(|link| is_in_loop(&link.name) && netlink.set_up(link.index, false).is_ok());
    let names = Vec::from_iter(shut.map(|link| link.name.escape_default().to_string()));
    let (what, remedy) = match &node {
        Some(node) => (format!("{} in node {node}", names.join(", ")), "use `ip link set NAME up`"),
        None => ("a link".into(), "stop and start the session"),
    };
    let rate = busy[0].rate;
    (!names.is_empty()).then(|| format!(
        "a broadcast storm of {rate:.0} frames a second has been ended by shutting down {what}; break the loop, and then {remedy}"
    ))
}
