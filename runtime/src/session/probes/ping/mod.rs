//! Ping, from inside a node's network namespace, with no ping program.

mod addresses;
mod rounds;

use std::{
    net::IpAddr,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use api::{NodeState, PingRequest, PingResult};
use kernel::{Process, icmp::Echo, lock, parallel};
use scenario::{Family, MAX_PING_COUNT, Network, NodeId, Rate, ResolvedNode};

use self::rounds::{Pace, Target, probe};
use crate::{Error, Result, Session};

pub(crate) use self::addresses::{Directory, candidates};

const DEFAULT_COUNT: u32 = 3;
/// The most probes in one request, over all pairs.
const MAX_PROBES: usize = 3_000_000;
const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

impl Session {
    /// The addresses that these nodes have now.
    pub fn addresses(&self, nodes: &[NodeId]) -> Result<Directory> {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let resolved_nodes =
            nodes.iter().filter_map(|&id| Some(&network.nodes()[network.node_index_by_id(id)?]));
        snapshot
            .directory(resolved_nodes.filter(|node| snapshot.compiled.capabilities.has(node.id)))
    }

    /// Pings one pair of nodes, or many.
    pub fn ping(&self, request: &PingRequest) -> Result<Vec<PingResult>> {
        let _call = self.admit_call()?;
        self.ping_pairs(request)
    }

    pub(super) fn ping_pairs(&self, request: &PingRequest) -> Result<Vec<PingResult>> {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let families = request.family.as_ref().map_or(Family::ALL, std::slice::from_ref);
        let is_one_pair = request.from.is_some() && request.to.is_some();
        let is_named = |resolved_node: &ResolvedNode| {
            [&request.from, &request.to]
                .iter()
                .any(|name| name.as_ref() == Some(&resolved_node.name))
        };
        let directory = snapshot.directory(
            network.nodes().iter().filter(|resolved_node| !is_one_pair || is_named(resolved_node)),
        )?;
        let has_address = |resolved_node: &&ResolvedNode| {
            directory[&resolved_node.id].iter().any(|address| families.contains(&address.family()))
        };
        // A node that has been killed sends nothing, but it can be pinged in vain.
        let is_killed = |node: &ResolvedNode| snapshot.node_state(node) == Some(NodeState::Killed);
        let choose = |name: Option<&str>| match name {
            Some(name) => snapshot.node(name).and_then(|resolved_node| {
                if (snapshot.compiled.capabilities.has(resolved_node.id)
                    && !is_killed(resolved_node))
                    || !resolved_node.kind.runs_programs()
                {
                    snapshot.running_node(resolved_node).map(|_| vec![resolved_node])
                } else {
                    Ok(vec![resolved_node])
                }
            }),
            None => Ok(network.nodes().iter().filter(has_address).collect()),
        };
        let literal: Option<IpAddr> = request.to.as_ref().and_then(|to| to.parse().ok());
        if literal.is_some_and(|ip| !families.contains(&Family::of(ip))) {
            return Err(Error::InvalidArgument(
                "the address is not of the family asked for".into(),
            ));
        }
        let mut sources = choose(request.from.as_deref())?;
        sources.retain(|node| request.from.is_some() || !is_killed(node));
        let targets = if literal.is_some() { Vec::new() } else { choose(request.to.as_deref())? };
        let pace = Pace::new(request, network, sources.len() * targets.len().max(1))?;
        let results = Mutex::new(Vec::new());
        parallel::try_for_each(
            &sources.iter().enumerate().collect::<Vec<_>>(),
            8,
            |&(order, from)| -> Result<()> {
                if let Some(peer) = snapshot.host_of(from)? {
                    let mut pairs: Vec<PingResult> = peer
                        .ping(&PingRequest { from: Some(from.name.clone()), ..request.clone() })?;
                    pairs.retain(|pair| is_one_pair || pair.to != from.name);
                    lock(&results).push((order, pairs));
                    return Ok(());
                }
                let others = targets.iter().filter(|to| is_one_pair || to.id != from.id);
                let others = others.map(|to| {
                    (
                        to.name.clone(),
                        candidates(&directory[&from.id], &directory[&to.id], request.family),
                    )
                });
                let mut pairs: Vec<Target> = others
                    .chain(literal.map(|ip| (ip.to_string(), vec![ip])))
                    .map(|(to, addresses)| Target {
                        result: unsent(from, to, addresses.first().copied()),
                        addresses,
                    })
                    .collect();
                let node = snapshot.running_node(from)?;
                for is_ipv4 in [true, false] {
                    let of_family = pairs.iter_mut().filter(|pair| {
                        pair.result.address.is_some_and(|ip| ip.is_ipv4() == is_ipv4)
                    });
                    probe(&node.process, is_ipv4, of_family.collect(), pace)?;
                }
                lock(&results).push((order, pairs.into_iter().map(|pair| pair.result).collect()));
                Ok(())
            },
        )?;
        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_by_key(|(order, _)| *order);
        Ok(results.into_iter().flat_map(|(_, pairs)| pairs).collect())
    }
}

fn unsent(from: &ResolvedNode, to: String, address: Option<IpAddr>) -> PingResult {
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

impl Pace {
    fn new(request: &PingRequest, network: &Network, pairs: usize) -> Result<Self> {
        let count = request.count.unwrap_or(DEFAULT_COUNT);
        if !(1..=MAX_PING_COUNT).contains(&count) || pairs * count as usize > MAX_PROBES {
            let limits = format!(
                "a ping sends 1 to {MAX_PING_COUNT} probes for each pair, and {MAX_PROBES} in all"
            );
            return Err(Error::InvalidArgument(limits));
        }
        let directions = || network.links().iter().flat_map(|link| &link.directions);
        // The time that one probe takes on the slowest link.
        let rates = directions().map(|direction| direction.rate);
        let rates = rates.chain(network.radios().iter().map(|radio| radio.settings.rate));
        let rate =
            rates.filter(|rate| *rate != Rate::OUTAGE).filter_map(Rate::bits_per_second).min();
        let sending =
            rate.map_or(Duration::ZERO, |bits| Duration::from_secs_f64(1000.0 / bits as f64));
        let round_trip = longest_round_trip(network) + sending * 2;
        // Finding each next hop takes a round trip of its own.
        let time_limit = Duration::from_millis(1200) + round_trip * 3;
        let timeout =
            request.timeout.map_or(time_limit, |timeout| timeout.duration()).min(MAX_TIMEOUT);
        Ok(Self { count, interval: Duration::from_millis(10).max(sending * 2), timeout })
    }
}

/// No path is longer than all the links together, and few have more than 32 of the longest.
pub(crate) fn longest_round_trip(network: &Network) -> Duration {
    let directions = network.links().iter().flat_map(|link| &link.directions);
    let delays = directions.map(|direction| (direction.delay + direction.jitter).duration());
    // Each radio may be a hop, there and back.
    let hops = network.radios().iter().flat_map(|radio| {
        std::iter::repeat_n(radio.longest_delay().duration(), 2 * radio.links.len().min(32))
    });
    let delays = delays.chain(hops);
    delays.clone().sum::<Duration>().min(delays.max().unwrap_or_default() * 64)
}

pub(crate) fn open_echo(node: &Process, is_ipv4: bool) -> Result<Echo> {
    static TOKEN: AtomicU64 = AtomicU64::new(0xfe77_0c07_e000_0000);
    Ok(node.in_network(|| Echo::open(is_ipv4, TOKEN.fetch_add(1, Ordering::Relaxed)))?)
}
