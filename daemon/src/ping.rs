//! Ping, from inside a node's network namespace, with no ping program.

use std::{
    net::IpAddr,
    os::fd::AsFd,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use kernel::{Process, icmp::Echo, wait_readable};
use scenario::{Family, MAX_PING_COUNT, Network, Rate, Station};

use crate::{
    Error, Result, Session,
    api::{PingRequest, PingResult, RoundTrips},
    pool::{self, lock},
};

const DEFAULT_COUNT: u32 = 3;
/// The most probes in one request, over all pairs.
const MAX_PROBES: usize = 3_000_000;
const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

impl Session {
    /// Pings one pair of nodes, or many.
    pub fn ping(&self, request: &PingRequest) -> Result<Vec<PingResult>> {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let families = request.family.as_ref().map_or(Family::ALL, std::slice::from_ref);
        let has_address = |station: &&Station| {
            families.iter().any(|family| station.addresses(*family).next().is_some())
        };
        let choose = |name: Option<&str>| match name {
            Some(name) => snapshot.station(name).and_then(|station| {
                match snapshot.prepared.abilities.has(station.id) || !station.kind.runs_programs() {
                    true => snapshot.node(station).map(|_| vec![station]),
                    false => Ok(vec![station]),
                }
            }),
            None => Ok(network.stations().iter().filter(has_address).collect()),
        };
        let literal: Option<IpAddr> = request.to.as_ref().and_then(|to| to.parse().ok());
        if literal.is_some_and(|ip| !families.contains(&Family::of(ip))) {
            return Err(Error::BadRequest("the address is not of the family asked for".into()));
        }
        let sources = choose(request.from.as_deref())?;
        let targets = if literal.is_some() { Vec::new() } else { choose(request.to.as_deref())? };
        let pace = Pace::new(request, network, sources.len() * targets.len().max(1))?;
        let is_one_pair = request.from.is_some() && request.to.is_some();
        let results = Mutex::new(Vec::new());
        pool::try_for_each(
            &sources.iter().enumerate().collect::<Vec<_>>(),
            8,
            |&(order, from)| -> Result<()> {
                if let Some(peer) = snapshot.home(from)? {
                    let mut pairs: Vec<PingResult> = peer.ask(
                        "ping",
                        &PingRequest { from: Some(from.name.clone()), ..request.clone() },
                    )?;
                    pairs.retain(|pair| is_one_pair || pair.to != from.name);
                    lock(&results).push((order, pairs));
                    return Ok(());
                }
                let others = targets.iter().filter(|to| is_one_pair || to.id != from.id);
                let others =
                    others.map(|to| (to.name.clone(), to.address_seen_from(from, request.family)));
                let mut pairs: Vec<PingResult> = others
                    .chain(literal.map(|ip| (ip.to_string(), Some(ip))))
                    .map(|(to, ip)| unsent(from, to, ip))
                    .collect();
                let node = snapshot.node(from)?;
                for is_ipv4 in [true, false] {
                    let of_family = pairs
                        .iter_mut()
                        .filter(|pair| pair.address.is_some_and(|ip| ip.is_ipv4() == is_ipv4));
                    probe(&node.process, is_ipv4, of_family.collect(), pace)?;
                }
                lock(&results).push((order, pairs));
                Ok(())
            },
        )?;
        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_by_key(|(order, _)| *order);
        Ok(results.into_iter().flat_map(|(_, pairs)| pairs).collect())
    }
}

fn unsent(from: &Station, to: String, address: Option<IpAddr>) -> PingResult {
    let error =
        address.is_none().then(|| format!("{to} has no address that {} can use", from.name));
    PingResult {
        from: from.name.clone(),
        to,
        address,
        sent: 0,
        received: 0,
        duplicates: 0,
        rtt_ms: None,
        error,
    }
}

#[derive(Clone, Copy)]
struct Pace {
    count: u32,
    /// The longest wait for an answer before the next probe goes.
    interval: Duration,
    /// The wait for the first answer, and for the last.
    timeout: Duration,
}

impl Pace {
    fn new(request: &PingRequest, network: &Network, pairs: usize) -> Result<Self> {
        let count = request.count.unwrap_or(DEFAULT_COUNT);
        if !(1..=MAX_PING_COUNT).contains(&count) || pairs * count as usize > MAX_PROBES {
            let limits = format!(
                "a ping sends 1 to {MAX_PING_COUNT} probes for each pair, and {MAX_PROBES} in all"
            );
            return Err(Error::BadRequest(limits));
        }
        let directions = || network.wires().iter().flat_map(|wire| &wire.directions);
        // The time that one probe takes on the slowest link.
        let rates = directions().map(|direction| direction.rate);
        let rates = rates.chain(network.radios().iter().map(|radio| radio.settings.rate));
        let rate = rates.filter_map(Rate::bits_per_second).min();
        let sending =
            rate.map_or(Duration::ZERO, |bits| Duration::from_secs_f64(1000.0 / bits as f64));
        let round_trip = longest_round_trip(network) + sending * 2;
        // Finding each next hop takes a round trip of its own.
        let patience = Duration::from_millis(1200) + round_trip * 3;
        let timeout =
            request.timeout.map_or(patience, |timeout| timeout.duration()).min(MAX_TIMEOUT);
        Ok(Self { count, interval: Duration::from_millis(10).max(sending * 2), timeout })
    }
}

/// No path is longer than all the links together, and few have more than 32 of the longest.
pub(crate) fn longest_round_trip(network: &Network) -> Duration {
    let directions = network.wires().iter().flat_map(|wire| &wire.directions);
    let delays = directions.map(|direction| (direction.delay + direction.jitter).duration());
    // Each radio may be a hop, there and back.
    let hops = network.radios().iter().flat_map(|radio| {
        std::iter::repeat_n(radio.longest_delay().duration(), 2 * radio.wires.len().min(32))
    });
    let delays = delays.chain(hops);
    delays.clone().sum::<Duration>().min(delays.max().unwrap_or_default() * 64)
}

pub(crate) fn open_echo(node: &Process, is_ipv4: bool) -> Result<Echo> {
    static TOKEN: AtomicU64 = AtomicU64::new(0xfe77_0c07_e000_0000);
    Ok(node.in_network(|| Echo::open(is_ipv4, TOKEN.fetch_add(1, Ordering::Relaxed)))?)
}

/// Pings each of `pairs` from one node, in rounds. Round 0 is not counted: it pays for ARP.
fn probe(node: &Process, is_ipv4: bool, mut pairs: Vec<&mut PingResult>, pace: Pace) -> Result<()> {
    if pairs.is_empty() {
        return Ok(());
    }
    let echo = open_echo(node, is_ipv4)?;
    let mut log = Log::default();
    for round in 0..=pace.count {
        let first = log.probes.len();
        for pair in &mut pairs {
            let number = log.probes.len() as u32;
            log.probes.push(Probe { sent: Instant::now(), took: None, answers: 0, is_out: true });
            if let Some(Err(error)) = pair.address.map(|address| echo.send(address, number)) {
                pair.error = Some(error.to_string());
                log.probes[number as usize].is_out = false;
            }
            log.collect(&echo);
        }
        let (awaited, wait) = match round {
            0 => (first, pace.timeout),
            _ if round < pace.count => (first, pace.interval),
            _ => (pairs.len(), pace.timeout),
        };
        let deadline = Instant::now() + wait;
        while log.probes[awaited..].iter().any(|probe| probe.is_out)
            && wait_readable(echo.as_fd(), Some(deadline))?
        {
            log.collect(&echo);
        }
    }
    let width = pairs.len();
    for (index, pair) in pairs.into_iter().enumerate() {
        let probes = || log.probes[width + index..].iter().step_by(width);
        let mut times: Vec<f64> =
            probes().filter_map(|probe| Some(probe.took?.as_micros() as f64 / 1000.0)).collect();
        times.sort_by(f64::total_cmp);
        (pair.sent, pair.received) = (pace.count, times.len() as u32);
        pair.duplicates = probes().map(|probe| probe.answers.saturating_sub(1)).sum();
        pair.rtt_ms = times.last().map(|&max| RoundTrips {
            min: times[0],
            median: times[times.len() / 2],
            max,
        });
    }
    Ok(())
}

struct Probe {
    sent: Instant,
    took: Option<Duration>,
    answers: u32,
    /// Sent, and not yet answered.
    is_out: bool,
}

#[derive(Default)]
struct Log {
    probes: Vec<Probe>,
}

impl Log {
    fn collect(&mut self, echo: &Echo) {
        while let Some((number, age)) = echo.answered() {
            if let Some(probe) = self.probes.get_mut(number as usize) {
                probe.took.get_or_insert(probe.sent.elapsed().saturating_sub(age));
                (probe.answers, probe.is_out) = (probe.answers + 1, false);
            }
        }
    }
}
