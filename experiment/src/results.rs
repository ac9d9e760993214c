//! The runs of a sweep taken together: results.csv, and the means of each combination.

use std::{
    io,
    path::{Path, PathBuf},
};

use indexmap::{IndexMap, IndexSet};
use scenario::{FlowKind, Unit, rounded};

use crate::{
    PlannedRun, RunRecord,
    record::Measure,
    statistics::Estimate,
    tables::{Table, cell, truth},
};

/// A run that has ended.
#[derive(Debug, Clone)]
pub struct Run {
    /// Its place in the sweep.
    pub planned: PlannedRun,
    /// Its recording.
    pub folder: PathBuf,
    /// What came of it.
    pub record: RunRecord,
}

/// The runs that have one combination of values.
#[derive(Debug)]
pub struct Combination<'a> {
    /// The value of each parameter that varies.
    pub values: Vec<(&'a str, &'a str)>,
    /// Its runs.
    pub runs: Vec<&'a Run>,
}

/// `delay=5ms, aqm=fifo`.
pub fn label<'a>(values: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    Vec::from_iter(values.into_iter().map(|(name, value)| format!("{name}={value}"))).join(", ")
}

impl Combination<'_> {
    /// What tables and legends call it.
    pub fn label(&self) -> String {
        if self.values.is_empty() { "all runs".into() } else { label(self.values.iter().copied()) }
    }

    /// The mean of a metric, over the runs that have it. Those that have failed a check count too.
    pub fn estimate(&self, column: &str) -> Option<Estimate> {
        Estimate::of(&Vec::from_iter(
            self.runs.iter().filter_map(|run| run.record.metrics.get(column).copied()),
        ))
    }
}

/// An estimate for people to read: `9.57 ± 0.02 Mbit/s`.
pub fn show(estimate: Option<Estimate>, unit: Unit) -> String {
    let Some(estimate) = estimate else { return "-".into() };
    let (size, symbol) = unit.multiple(estimate.mean);
    let margin = estimate
        .margin()
        .map(|margin| format!(" ± {}", rounded(margin / size, 2)))
        .unwrap_or_default();
    format!("{}{margin} {symbol}", rounded(estimate.mean / size, 3)).trim_end().into()
}

/// The runs of a sweep that have ended, or the one run of a recording.
#[derive(Debug, Default)]
pub struct Results {
    /// The runs, in order.
    pub runs: Vec<Run>,
}

impl Results {
    /// Those of the `planned` runs that have a record in a sweep's `folder`.
    pub fn read(folder: &Path, planned: &[PlannedRun]) -> io::Result<Self> {
        let mut runs = Vec::new();
        for planned in planned.iter().cloned() {
            let folder = planned.recording_in(folder);
            runs.extend(RunRecord::read(&folder)?.map(|record| Run { planned, folder, record }));
        }
        Ok(Self { runs })
    }

    /// Adds a run, in place of any with its number.
    pub fn put(&mut self, run: Run) {
        match self.runs.binary_search_by_key(&run.planned.number, |own| own.planned.number) {
            Ok(at) => self.runs[at] = run,
            Err(at) => self.runs.insert(at, run),
        }
    }

    /// Each parameter that has several values, with those.
    pub fn varied(&self) -> IndexMap<&str, IndexSet<&str>> {
        let mut all = IndexMap::<_, IndexSet<_>>::new();
        for (name, value) in self.runs.iter().flat_map(|run| &run.planned.values) {
            all.entry(name.as_str()).or_default().insert(value.as_str());
        }
        all.retain(|_, values| values.len() > 1);
        all
    }

    /// The combinations, in the order of their first runs.
    pub fn combinations(&self) -> Vec<Combination<'_>> {
        let varied = self.varied();
        let mut all = IndexMap::<Vec<_>, Vec<_>>::new();
        for run in &self.runs {
            let values =
                run.planned.values.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            all.entry(values.filter(|(name, _)| varied.contains_key(name)).collect())
                .or_default()
                .push(run);
        }
        all.into_iter().map(|(values, runs)| Combination { values, runs }).collect()
    }

    /// Every metric that some run has.
    pub fn measures(&self) -> IndexMap<String, Measure> {
        let mut all = IndexMap::new();
        for Run { record, .. } in &self.runs {
            // A flow that has measured nothing keeps its columns.
            let of_flows = record.flows.iter().flat_map(|flow| {
                let model = scenario::Flow { kind: flow.kind, ..Default::default() };
                model.metrics().into_iter().map(|metric| format!("{}.{metric}", flow.name))
            });
            for column in of_flows.chain(record.metrics.keys().cloned()) {
                all.entry(column).or_insert_with_key(|column| record.measure(column));
            }
        }
        all
    }

    /// The metrics that say most, for a short table.
    pub fn headlines(&self) -> IndexMap<String, Measure> {
        let flows = IndexMap::<_, _>::from_iter(
            self.runs
                .iter()
                .flat_map(|run| &run.record.flows)
                .map(|flow| (flow.name.as_str(), flow.kind)),
        );
        let mut all = self.measures();
        all.retain(|column, _| {
            let (owner, word) = column.split_once('.').unwrap_or_default();
            let words: &[_] = match flows.get(owner) {
                Some(FlowKind::Tcp) => &["throughput", "completion_time"],
                Some(FlowKind::Udp | FlowKind::Multicast) => &["throughput", "delay", "loss"],
                Some(FlowKind::Request) => &["completion_time", "completion_time_p99"],
                Some(FlowKind::Ping) => &["rtt", "loss"],
                None => return true,
            };
            words.contains(&word) || word.starts_with("convergence_")
        });
        all
    }

    /// Writes results.csv, which has a row for each run.
    pub fn write_runs(&self, folder: &Path) -> io::Result<()> {
        let parameters =
            IndexSet::<_>::from_iter(self.runs.iter().flat_map(|run| run.record.parameters.keys()));
        let measures = self.measures();
        let fixed = ["repeat", "seed", "passed", "late", "rerun", "lateness.p99"].map(String::from);
        let columns =
            ["run".into()].into_iter().chain(parameters.iter().copied().cloned()).chain(fixed);
        let mut table = Table::new(
            Vec::new(),
            columns.chain(measures.keys().cloned()).chain(["error".into()]),
        )?;
        for Run { planned, record, .. } in &self.runs {
            let mut row = vec![planned.number.to_string()];
            row.extend(
                parameters
                    .iter()
                    .map(|name| record.parameters.get(*name).cloned().unwrap_or_default()),
            );
            row.extend([planned.repeat.to_string(), record.seed.to_string()]);
            row.extend([record.passed, record.late.is_some(), record.rerun.is_some()].map(truth));
            row.push(cell(
                record.lateness.filter(|own| own.frames > 0).map(|own| own.p99_ms / 1000.0),
            ));
            row.extend(measures.keys().map(|column| cell(record.metrics.get(column).copied())));
            row.extend([record.failure().unwrap_or_default().replace('\n', " ")]);
            table.add(row)?;
        }
        save(&folder.join("results.csv"), table)
    }

    /// Writes summary.csv, which has a row for each metric of each combination.
    pub fn write_summary(&self, folder: &Path) -> io::Result<()> {
        let own = ["metric", "unit", "runs", "mean", "low", "high"];
        let mut table =
            Table::new(Vec::new(), self.varied().into_keys().chain(own).map(String::from))?;
        let measures = self.measures();
        for combination in self.combinations() {
            for (column, measure) in &measures {
                let Some(estimate) = combination.estimate(column) else { continue };
                let mut row =
                    Vec::from_iter(combination.values.iter().map(|(_, value)| value.to_string()));
                row.extend([
                    column.clone(),
                    measure.unit.symbol().into(),
                    estimate.count.to_string(),
                    cell(estimate.mean),
                ]);
                row.extend([-1.0, 1.0].map(|side| {
                    cell(estimate.margin().map(|margin| estimate.mean + side * margin))
                }));
                table.add(row)?;
            }
        }
        save(&folder.join("summary.csv"), table)
    }
}

/// Replaces the file at `path` with `table`, so that a reader never finds half of it.
pub(crate) fn save(path: &Path, table: Table<Vec<u8>>) -> io::Result<()> {
    formats::save(path, &String::from_utf8_lossy(&table.finish()?))
}
