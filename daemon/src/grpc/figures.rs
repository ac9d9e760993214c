//! The streams of throughput and CPU use.

use std::{
    collections::{BTreeMap, HashMap},
    time::{Duration, Instant},
};

use runtime::{Result, Session};
use scenario::{LinkId, NodeType};

use super::{Call, pb, transport::Sink};
use crate::calls::blocking;

const THROUGHPUT_INTERVAL: Duration = Duration::from_secs(3);
const LEAST_CPU_INTERVAL: Duration = Duration::from_millis(100);

/// Waits, and says whether the client is still there.
async fn pause<T>(sink: &Sink<T>, time: Duration) -> bool {
    tokio::time::timeout(time, sink.closed()).await.is_err()
}

pub(super) fn throughputs(
    call: &Call,
    request: pb::ThroughputsRequest,
    sink: Sink<pb::ThroughputsEvent>,
) -> Result<()> {
    let session = call.session(request.session_id)?;
    let call = call.clone();
    let mut last = (Instant::now(), bytes(&session));
    tokio::spawn(async move {
        while pause(&sink, THROUGHPUT_INTERVAL).await && call.session(request.session_id).is_ok() {
            let reader = session.clone();
            let read = move || {
                let now = (Instant::now(), bytes(&reader));
                let seconds = (now.0 - last.0).as_secs_f64();
                let rate = |link| {
                    Some(
                        now.1.get(&link)?.saturating_sub(*last.1.get(&link)?) as f64 * 8.0
                            / seconds,
                    )
                };
                Ok((throughput(&reader, rate), now))
            };
            let event;
            (event, last) = blocking(read).await.ok()?;
            sink.send(event).await.ok()?;
        }
        Some(())
    });
    Ok(())
}

/// What each link has carried, both ways together. A link that cannot be read is left out.
fn bytes(session: &Session) -> HashMap<LinkId, u64> {
    let mut sums = HashMap::new();
    let directions = session.counters().unwrap_or_default();
    for direction in directions.iter().filter(|direction| direction.unavailable.is_none()) {
        *sums.entry(direction.link).or_default() += direction.counters.bytes;
    }
    sums
}

fn throughput(session: &Session, rate: impl Fn(LinkId) -> Option<f64>) -> pb::ThroughputsEvent {
    let mut iface_throughputs = Vec::new();
    let mut bridges = BTreeMap::new();
    session.with_network(|network| {
        for (link, throughput) in
            network.links().iter().filter_map(|link| Some((link, rate(link.id)?)))
        {
            for (end, node) in link.ends.map(|end| (end, &network.nodes()[end.node_index])) {
                let node_id = node.id.0 as i32;
                if matches!(node.kind, NodeType::Switch | NodeType::Hub) || node.kind.is_radio() {
                    // A frame comes in by one link and leaves by another.
                    *bridges.entry(node_id).or_default() += throughput / 2.0;
                }
                if !node.kind.is_radio() {
                    iface_throughputs.push(pb::InterfaceThroughput {
                        node_id,
                        iface_id: end.number as i32,
                        throughput,
                    });
                }
            }
        }
    });
    let bridge_throughputs = bridges
        .into_iter()
        .map(|(node_id, throughput)| pb::BridgeThroughput { node_id, throughput });
    pb::ThroughputsEvent {
        session_id: session.id() as i32,
        iface_throughputs,
        bridge_throughputs: bridge_throughputs.collect(),
    }
}

pub(super) fn cpu_usage(
    _: &Call,
    request: pb::CpuUsageRequest,
    sink: Sink<pb::CpuUsageEvent>,
) -> Result<()> {
    let interval = Duration::from_secs(request.delay.max(0) as u64).max(LEAST_CPU_INTERVAL);
    tokio::spawn(async move {
        let mut last = [0, 0];
        loop {
            let now = cpu_ticks()?;
            let [busy, all] = [0, 1].map(|at| now[at].saturating_sub(last[at]) as f64);
            sink.send(pb::CpuUsageEvent { usage: busy / all.max(1.0) }).await.ok()?;
            last = now;
            if !pause(&sink, interval).await {
                return Some(());
            }
        }
    });
    Ok(())
}

/// The ticks since boot in which the CPUs were busy, and all of them.
fn cpu_ticks() -> Option<[u64; 2]> {
    let stat = std::fs::read_to_string("/proc/stat").ok()?;
    // The fourth and fifth are idle and iowait. Those after the eighth repeat earlier ones.
    let ticks: Vec<u64> =
        stat.split_whitespace().skip(1).take(8).filter_map(|count| count.parse().ok()).collect();
    let all = ticks.iter().sum();
    Some([all - ticks.get(3..5)?.iter().sum::<u64>(), all])
}
