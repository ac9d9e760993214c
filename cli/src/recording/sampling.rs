//! The time series of links, nodes and flows.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use anyhow::Result;
use api::{ClockView, Counters, DirectionCounters, FlowSamples, FlowView, NodeUsage};
use experiment::tables::{Kind, cell};

use super::sink::Sink;
use crate::{client::Client, output::row};

/// The kernel counts CPU time in hundredths of a second, so nodes are sampled no more often than this.
const NODE_INTERVAL: Duration = Duration::from_secs(1);

pub(super) fn scenario_time(session: &Client) -> Result<Duration> {
    Ok(Duration::from_nanos(session.at("clock").get::<ClockView>()?.nanoseconds))
}

/// The time from `now` until the next multiple of `interval`.
pub(super) fn until_next(now: Duration, interval: Duration) -> Duration {
    interval - Duration::from_nanos((now.as_nanos() % interval.as_nanos()) as u64)
}

/// Samples the links and nodes until the recording stops.
pub(super) fn sample(session: &Client, interval: Duration, sink: &Sink) {
    if let Err(error) = keep_sampling(session, interval, sink) {
        sink.fail("the links and nodes", crate::output::describe(&error));
    }
}

fn keep_sampling(session: &Client, interval: Duration, sink: &Sink) -> Result<()> {
    let mut links = (Instant::now(), session.at("counters").get::<Vec<DirectionCounters>>()?);
    let mut nodes = (Instant::now(), session.at("usage").get::<Vec<NodeUsage>>()?);
    let mut last = scenario_time(session)?;
    let mut next_nodes = NODE_INTERVAL;
    let mut due = Instant::now() + until_next(last, interval);
    while sink.pause(due.saturating_duration_since(Instant::now())) {
        let now = scenario_time(session)?;
        due = Instant::now() + until_next(now + interval / 4, interval) + interval / 4;
        // The clock stands while it is paused, and after the scenario's `duration`.
        if std::mem::replace(&mut last, now) == now {
            continue;
        }
        let time = format!("{:.3}", now.as_secs_f64());
        let counters = session.at("counters").get()?;
        let (then, before) = std::mem::replace(&mut links, (Instant::now(), counters));
        add_links(&time, links.0 - then, &before, &links.1, sink);
        if now + interval / 4 >= next_nodes {
            next_nodes = now + until_next(now + interval / 4, NODE_INTERVAL) + interval / 4;
            let usage = session.at("usage").get()?;
            let (then, before) = std::mem::replace(&mut nodes, (Instant::now(), usage));
            let before: HashMap<_, _> =
                before.into_iter().map(|own| (own.node, own.cpu_seconds)).collect();
            for NodeUsage { node, cpu_seconds } in &nodes.1 {
                let used = (cpu_seconds - before.get(node).unwrap_or(&0.0)).max(0.0);
                sink.add(
                    Kind::Nodes,
                    row![time, node, format!("{:.3}", used / (nodes.0 - then).as_secs_f64())],
                );
            }
        }
    }
    Ok(())
}

fn add_links(
    time: &str,
    length: Duration,
    before: &[DirectionCounters],
    after: &[DirectionCounters],
    sink: &Sink,
) {
    // Each link has its two directions in turn.
    let before: HashMap<_, _> =
        before.iter().enumerate().map(|(at, own)| ((own.link, at % 2), own.counters)).collect();
    for (at, own) in after.iter().enumerate() {
        let old: Counters = before.get(&(own.link, at % 2)).copied().unwrap_or_default();
        let grown = own.counters.combine(old, u64::saturating_sub);
        let drops = grown.drops.by_cause().map(|(_, count)| count);
        let mut row = row![
            time,
            own.link.0,
            own.from,
            own.to,
            (8.0 * grown.bytes as f64 / length.as_secs_f64()).round(),
            grown.packets,
            own.counters.queued,
            own.counters.queued_bytes,
            cell(
                grown
                    .total_sojourn_ns
                    .checked_div(grown.dequeued)
                    .map(|nanoseconds| nanoseconds as f64 / 1e9)
            ),
            grown.marked,
            drops.iter().sum::<u64>(),
        ];
        row.extend(drops.map(|count| count.to_string()));
        sink.add(Kind::Links, row);
    }
}

/// Copies the samples that the flows have taken themselves.
pub(super) fn copy_flows(session: &Client, flows: &[FlowView], sink: &Sink) -> Result<()> {
    for flow in flows {
        let route = session.at("flows").at(&flow.name).at("samples");
        let mut from = 0;
        loop {
            let FlowSamples { samples, next } = route.with("from", from).get()?;
            for sample in samples {
                let values = Kind::sampled_metrics()
                    .map(|metric| cell(sample.metrics.get(&metric).copied()));
                sink.add(
                    Kind::Flows,
                    row![sample.time, flow.name].into_iter().chain(values).collect(),
                );
            }
            if std::mem::replace(&mut from, next) == next {
                break;
            }
        }
    }
    Ok(())
}
