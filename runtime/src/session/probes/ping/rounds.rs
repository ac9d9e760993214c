//! Sending the probes of one node, in rounds.
//!
//! Round 0 is not counted: it pays for ARP. A target may have several addresses. Its first gets a head start,
//! and if that is silent the others are tried too. The result is that of the first in order that answers.

use std::{
    net::IpAddr,
    os::fd::AsFd,
    time::{Duration, Instant},
};

use api::{PingResult, RoundTrips};
use kernel::{Process, icmp::Echo, wait_readable};

use super::open_echo;
use crate::Result;

#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub count: u32,
    /// The longest wait for an answer before the next probe goes.
    pub interval: Duration,
    /// The wait for the first answer, and for the last.
    pub timeout: Duration,
}

pub(super) struct Target {
    pub result: PingResult,
    /// All of one family, the most likely first.
    pub addresses: Vec<IpAddr>,
}

struct Probe {
    target: usize,
    /// The position of its address among the target's.
    rank: usize,
    is_counted: bool,
    sent: Instant,
    took: Option<Duration>,
    answers: u32,
    /// Sent, and not yet answered.
    is_out: bool,
}

/// How often a long wait looks whether its node has ended.
const TICK: Duration = Duration::from_millis(250);

struct Prober<'a> {
    node: &'a Process,
    echo: Echo,
    targets: Vec<&'a mut Target>,
    /// For each target, the rank of the first address that has answered.
    best: Vec<Option<usize>>,
    probes: Vec<Probe>,
}

/// Pings each of `targets` from one node, and fills in their results.
pub(super) fn probe(
    node: &Process,
    is_ipv4: bool,
    targets: Vec<&mut Target>,
    pace: Pace,
) -> Result<()> {
    let count = targets.len();
    if count == 0 {
        return Ok(());
    }
    let echo = open_echo(node, is_ipv4)?;
    let mut prober = Prober { node, echo, targets, best: vec![None; count], probes: Vec::new() };
    for target in 0..count {
        prober.send(target, 0, false);
    }
    let deadline = Instant::now() + pace.timeout;
    prober.wait(0, deadline - pace.timeout / 2)?;
    for target in 0..count {
        if prober.best[target].is_none() {
            for rank in 1..prober.targets[target].addresses.len() {
                prober.send(target, rank, false);
            }
        }
    }
    prober.wait(0, deadline)?;
    let first_counted = prober.probes.len();
    for round in 1..=pace.count {
        let first = prober.probes.len();
        for target in 0..count {
            let last = prober.best[target].unwrap_or(prober.targets[target].addresses.len() - 1);
            for rank in 0..=last {
                prober.send(target, rank, true);
            }
        }
        let (awaited, wait) =
            if round < pace.count { (first, pace.interval) } else { (first_counted, pace.timeout) };
        prober.wait(awaited, Instant::now() + wait)?;
    }
    prober.conclude(pace.count);
    Ok(())
}

impl Prober<'_> {
    fn send(&mut self, target: usize, rank: usize, is_counted: bool) {
        let own = &mut self.targets[target];
        let sent = Instant::now();
        let outcome = self.echo.send(own.addresses[rank], self.probes.len() as u32);
        let is_out = outcome.is_ok();
        if let Some(error) = outcome.err().filter(|_| rank == 0) {
            own.result.error = Some(error.to_string());
        }
        self.probes.push(Probe { target, rank, is_counted, sent, took: None, answers: 0, is_out });
        self.collect();
    }

    /// Waits for the probes from number `first` on, but for those to a target that has answered elsewhere.
    fn wait(&mut self, first: usize, deadline: Instant) -> Result<()> {
        let matters = |this: &Self, probe: &Probe| {
            this.best[probe.target].is_none_or(|best| best == probe.rank)
        };
        while self.probes[first..].iter().any(|probe| probe.is_out && matters(self, probe)) {
            if wait_readable(self.echo.as_fd(), Some(deadline.min(Instant::now() + TICK)))? {
                self.collect();
            } else if Instant::now() >= deadline {
                break;
            } else if self.node.has_ended() {
                return Err(kernel::Error::other("finish the ping", "its node has ended").into());
            }
        }
        Ok(())
    }

    fn collect(&mut self) {
        while let Some((number, age)) = self.echo.answered() {
            if let Some(probe) = self.probes.get_mut(number as usize) {
                probe.took.get_or_insert(probe.sent.elapsed().saturating_sub(age));
                probe.answers += 1;
                probe.is_out = false;
                let best = self.best[probe.target].get_or_insert(probe.rank);
                *best = probe.rank.min(*best);
            }
        }
    }

    fn conclude(mut self, sent: u32) {
        let mut times = vec![Vec::new(); self.targets.len()];
        for probe in
            self.probes.iter().filter(|p| p.is_counted && self.best[p.target] == Some(p.rank))
        {
            times[probe.target].extend(probe.took.map(|took| took.as_micros() as f64 / 1000.0));
            self.targets[probe.target].result.duplicates += probe.answers.saturating_sub(1);
        }
        for ((target, mut times), best) in self.targets.into_iter().zip(times).zip(self.best) {
            let result = &mut target.result;
            if let Some(rank) = best.filter(|&rank| rank > 0) {
                result.address = Some(target.addresses[rank]);
                result.error = None;
            }
            times.sort_by(f64::total_cmp);
            result.sent = sent;
            result.received = times.len() as u32;
            result.rtt_ms = times.last().map(|&max| RoundTrips {
                min: times[0],
                median: times[times.len() / 2],
                max,
            });
        }
    }
}
