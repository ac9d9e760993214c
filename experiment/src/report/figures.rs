//! Which plots a report has, and the data of each.

use std::io;

use indexmap::{IndexMap, IndexSet};
use scenario::Unit;

use super::{
    plot::{Line, MAX_LINES, Plot, Point, Style},
    scale::Scale,
};
use crate::{
    record::Measure,
    results::{Combination, Results, Run, label},
    tables::{Kind, Series},
};

/// A longer time series is drawn from the means of runs of samples.
const MAX_POINTS: usize = 500;
/// The most plots for one set of lines, or of one run's recorded numbers.
const MAX_PLOTS: usize = 8;

/// Plots of `lines`, as many as they need.
fn plots(title: &str, x: &Scale, y: &Measure, style: Style, mut lines: Vec<Line>) -> Vec<Plot> {
    lines.retain(|line| !line.points.is_empty());
    let points = lines.iter().flat_map(|line| &line.points);
    let y = Scale::fitting(
        &y.label,
        y.unit,
        points.flat_map(|own| [own.y, own.y + own.margin.unwrap_or(0.0)]),
    );
    let parts = lines.len().div_ceil(MAX_LINES);
    let plot = |(at, lines): (usize, &[Line])| {
        let title =
            if parts > 1 { format!("{title}, {} of {parts}", at + 1) } else { title.into() };
        Plot { title, x: x.clone(), y: y.clone(), style, lines: lines.into(), marks: Vec::new() }
    };
    lines.chunks(MAX_LINES).enumerate().take(MAX_PLOTS).map(plot).collect()
}

/// A metric against each parameter that varies, with a line for each combination of the others.
pub(super) fn against_parameters(results: &Results, column: &str, measure: &Measure) -> Vec<Plot> {
    let combinations = results.combinations();
    let of_parameter = |(at, (name, values)): (usize, (&str, IndexSet<&str>))| {
        let (x, is_quantity) = Scale::of_parameter(name, &Vec::from_iter(values.iter().copied()));
        let mut lines = IndexMap::<String, Vec<Point>>::new();
        for combination in &combinations {
            let others = label(combination.values.iter().copied().filter(|(own, _)| *own != name));
            let place = values.get_index_of(combination.values[at].1).map(|tick| x.ticks[tick].0);
            let point = place.zip(combination.estimate(column)).map(|(x, own)| Point {
                x,
                y: own.mean,
                margin: own.margin(),
            });
            lines.entry(others).or_default().extend(point);
        }
        lines.values_mut().for_each(|points| points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        let lines = lines.into_iter().map(|(name, points)| Line { name, points }).collect();
        let style = if is_quantity { Style::JoinedMarkers } else { Style::Markers };
        plots(&format!("{column} against {name}"), &x, measure, style, lines)
    };
    results.varied().into_iter().enumerate().flat_map(of_parameter).collect()
}

/// For each flow, the cumulative distribution of its latencies in each combination. Each run weighs the same.
pub(super) fn distributions(results: &Results) -> Vec<Plot> {
    let combinations = results.combinations();
    let all = results.runs.iter().flat_map(|run| &run.record.flows);
    let flows =
        IndexMap::<_, _>::from_iter(all.map(|flow| (flow.name.as_str(), flow.kind.latency().0)));
    let of_flow = |(name, metric): (&str, scenario::Metric)| {
        let line = |combination: &Combination| {
            let flows = combination
                .runs
                .iter()
                .flat_map(|run| &run.record.flows)
                .filter(|flow| flow.name == name);
            // The very last is left out, since one outlier would squeeze all the rest against the axis.
            let mut values = Vec::from_iter(
                flows.flat_map(|flow| flow.report.percentiles.iter().take(100).copied()),
            );
            values.sort_by(f64::total_cmp);
            let point = |(at, x): (usize, &f64)| Point {
                x: *x,
                y: at as f64 / values.len() as f64,
                margin: None,
            };
            let points = values
                .iter()
                .enumerate()
                .step_by(values.len().div_ceil(MAX_POINTS).max(1))
                .map(point)
                .collect();
            Line { name: label(combination.values.iter().copied()), points }
        };
        let lines = Vec::from_iter(combinations.iter().map(line));
        let x = Scale::fitting(
            metric.label(),
            Unit::Seconds,
            lines.iter().flat_map(|own| &own.points).map(|own| own.x),
        );
        let y = Measure { label: "Share at or below".into(), unit: Unit::Fraction };
        plots(&format!("Distribution of {name}.{metric}"), &x, &y, Style::Curves, lines)
    };
    flows.into_iter().flat_map(of_flow).collect()
}

fn thinned(series: &Series) -> Vec<Point> {
    let mean = |samples: &[[f64; 2]], axis: usize| {
        samples.iter().map(|own| own[axis]).sum::<f64>() / samples.len() as f64
    };
    let runs = series.chunks(series.len().div_ceil(MAX_POINTS).max(1));
    runs.map(|samples| Point { x: mean(samples, 0), y: mean(samples, 1), margin: None }).collect()
}

/// The number of `times` in each second, for as long as `end`.
fn each_second(times: &Series, end: f64) -> Series {
    let mut counts = Vec::from_iter(
        (1..=end.ceil().max(1.0) as usize).map(|second| [(second as f64).min(end), 0.0]),
    );
    let last = counts.len() - 1;
    times.iter().for_each(|[time, _]| counts[(*time as usize).min(last)][1] += 1.0);
    counts
}

/// The time series of one run that are not zero throughout. Of many flows, links or nodes, a plot has the largest.
pub(super) fn time_series(run: &Run) -> io::Result<Vec<Plot>> {
    let mut found: Vec<(String, Measure, IndexMap<String, Series>)> = Vec::new();
    let mut read = |kind: Kind, keys: &[&str], owner: &str, columns: &[(&str, &str, Unit)]| {
        let all = kind.read(&run.folder, keys, &Vec::from_iter(columns.iter().map(|own| own.0)))?;
        for (&(_, label, unit), series) in columns.iter().zip(all) {
            found.push((
                format!("{label} of {owner}"),
                Measure { label: label.into(), unit },
                series,
            ));
        }
        io::Result::Ok(())
    };
    let metrics =
        Kind::sampled_metrics().filter(|own| !["bytes", "sent", "received"].contains(&own.word()));
    read(
        Kind::Flows,
        &["flow"],
        "flows",
        &Vec::from_iter(metrics.map(|own| (own.word(), own.label(), own.unit()))),
    )?;
    let of_links = [
        ("throughput", "Throughput", Unit::BitsPerSecond),
        ("queue_bytes", "Queue", Unit::Bytes),
        ("queue_delay", "Queueing delay", Unit::Seconds),
        ("drops", "Drops in each interval", Unit::Count),
    ];
    read(Kind::Links, &["from", "to"], "links", &of_links)?;
    read(Kind::Nodes, &["node"], "nodes", &[("cpu", "Share of a CPU", Unit::Fraction)])?;
    let numbers = Kind::Numbers.read(&run.folder, &["name"], &["value"])?.remove(0);
    for (name, series) in numbers.into_iter().filter(|(_, series)| series.len() > 1).take(MAX_PLOTS)
    {
        found.push((name.clone(), run.record.measure(&name), [(String::new(), series)].into()));
    }
    let end = found
        .iter()
        .flat_map(|own| own.2.values())
        .filter_map(|series| Some(series.last()?[0]))
        .fold(0.0, f64::max);
    for (kind, title) in [(Kind::Routes, "Route changes"), (Kind::Contacts, "Contact changes")] {
        let mut times = kind.read(&run.folder, &[], &["time"])?.remove(0);
        for series in times.values_mut() {
            series.retain(|own| own[0] > 0.0);
            *series = each_second(series, end);
        }
        found.push((
            title.into(),
            Measure { label: "Changes (1/s)".into(), unit: Unit::Count },
            times,
        ));
    }
    let x = Scale::ending_at("Scenario time", Unit::Seconds, end);
    let marks = Vec::from_iter(run.record.marks.iter().map(|mark| mark.time));
    let all = found.into_iter().flat_map(|(title, measure, series)| {
        let (title, lines) = largest(title, series);
        plots(&title, &x, &measure, Style::Curves, lines)
    });
    Ok(all.map(|plot| Plot { marks: marks.clone(), ..plot }).collect())
}

/// The lines for the largest of `all`, in their own order, and a title that says if some are left out.
fn largest(title: String, mut all: IndexMap<String, Series>) -> (String, Vec<Line>) {
    let size = |series: &Series| series.iter().map(|own| own[1].abs()).sum::<f64>();
    all.retain(|_, series| size(series) > 0.0);
    let mut sizes = Vec::from_iter(all.values().map(size));
    sizes.sort_by(|a, b| b.total_cmp(a));
    let least = sizes.get(MAX_LINES - 1).copied().unwrap_or(0.0);
    let title = if sizes.len() > MAX_LINES {
        format!("{title}, the largest {MAX_LINES} of {}", sizes.len())
    } else {
        title
    };
    let kept = all.into_iter().filter(|(_, series)| size(series) >= least).take(MAX_LINES);
    (title, kept.map(|(name, series)| Line { name, points: thinned(&series) }).collect())
}
