//! The metrics of a run: those of its flows, their fairness, and how long things took to settle after each event.

use std::{io, path::Path};

use indexmap::IndexMap;
use scenario::Metric;

use crate::{
    RunRecord,
    statistics::{Estimate, fairness},
    tables::Kind,
};

/// Convergence is measured after this many of a run's first events.
const MAX_EVENTS: usize = 10;
/// A throughput has settled while it is within this share of its final value.
const BAND: f64 = 0.2;
/// The number of samples over which a throughput is smoothed.
const WINDOW: usize = 5;

/// How long after `event` a throughput came to stay near its final value, which is its mean in the last third of
/// `series`. That has the samples from the event until the next one.
pub fn settling_time(series: &[[f64; 2]], event: f64) -> Option<f64> {
    let mean =
        |samples: &[[f64; 2]]| Estimate::of(&Vec::from_iter(samples.iter().map(|own| own[1])));
    let last_third = series.len() * 2 / 3;
    let settled = mean(&series[last_third..])?.mean;
    if series.len() < 3 * WINDOW || settled <= 0.0 {
        return None;
    }
    let is_outside = |value: f64| (value - settled).abs() > BAND * settled;
    let Some(start) =
        series.windows(WINDOW).rposition(|own| mean(own).is_some_and(|own| is_outside(own.mean)))
    else {
        return Some(0.0);
    };
    let at = start + series[start..start + WINDOW].iter().rposition(|own| is_outside(own[1]))?;
    (at < last_third).then(|| series[at][0] - event)
}

/// Adds the metrics that follow from the flows of `record`, and from the tables in its `folder`.
pub fn complete(record: &mut RunRecord, folder: &Path) -> io::Result<()> {
    let mut metrics = IndexMap::new();
    for flow in &record.flows {
        let own = flow.report.metrics.iter();
        metrics.extend(own.map(|(metric, value)| (format!("{}.{metric}", flow.name), *value)));
    }
    let throughputs =
        record.flows.iter().filter_map(|flow| flow.report.metrics.get(&Metric::Throughput));
    metrics.extend(
        fairness(&Vec::from_iter(throughputs.copied())).map(|index| ("fairness".into(), index)),
    );

    let flows = Kind::Flows.read(folder, &["flow"], &["throughput"])?.remove(0);
    let changes = Kind::Routes
        .read(folder, &[], &["time"])?
        .remove(0)
        .into_values()
        .next()
        .unwrap_or_default();
    let times = Vec::from_iter(
        [0.0].into_iter().chain(record.marks.iter().map(|mark| mark.time)).chain([f64::MAX]),
    );
    for (number, [event, next]) in times.array_windows().copied().enumerate().take(1 + MAX_EVENTS) {
        let last_change =
            changes.iter().map(|own| own[0]).rfind(|time| (event..next).contains(time));
        metrics
            .extend(last_change.map(|time| (format!("routes.convergence_{number}"), time - event)));
        for (flow, series) in flows.iter().filter(|_| number > 0) {
            let within = |limit: f64| series.partition_point(|own| own[0] <= limit);
            let time = settling_time(&series[within(event)..within(next)], event);
            metrics.extend(time.map(|time| (format!("{flow}.convergence_{number}"), time)));
        }
    }
    metrics.append(&mut record.metrics);
    record.metrics = metrics;
    Ok(())
}
