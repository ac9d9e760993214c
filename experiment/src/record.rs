//! What came of one run, as its run.json has it.

use std::{io, path::Path, time::SystemTime};

use api::{About, CheckResult, FlowView, LatenessView};
use indexmap::IndexMap;
use scenario::{Metric, Unit};
use serde::{Deserialize, Serialize};

use crate::stored;

const FILE: &str = "run.json";

/// What a run ran on.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Machine {
    /// Ferrocore's release.
    pub ferrocore: String,
    /// The kernel's.
    pub kernel: String,
    /// The number of CPUs.
    pub cpus: usize,
    /// Its name in a cluster.
    pub member: Option<String>,
}

impl Machine {
    /// The machine of a daemon.
    pub fn of(daemon: &About, member: Option<String>) -> Self {
        Self {
            ferrocore: daemon.version.clone(),
            kernel: daemon.kernel.clone(),
            cpus: daemon.cpus,
            member,
        }
    }
}

impl std::fmt::Display for Machine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = self.member.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        write!(f, "{name}Ferrocore {}, Linux {}, {} CPUs", self.ferrocore, self.kernel, self.cpus)
    }
}

/// A moment at which the scenario changed the network or started a flow.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// The scenario time, in seconds.
    pub time: f64,
    /// What happened.
    pub what: String,
}

/// One run.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct RunRecord {
    /// The scenario's name.
    pub name: String,
    /// The value of each parameter.
    pub parameters: IndexMap<String, String>,
    /// The seed.
    pub seed: u64,
    /// Whether it got to its end with no failure.
    pub passed: bool,
    /// Why it did not get to its end.
    pub error: Option<String>,
    /// Why its timing is in doubt.
    pub late: Option<String>,
    /// Whether other runs shared its machine.
    pub shared: bool,
    /// Why an earlier attempt was set aside, and this one was run alone.
    pub rerun: Option<String>,
    /// When it began, in UTC.
    pub began: String,
    /// How long it took.
    pub seconds: f64,
    /// What it ran on.
    pub machine: Machine,
    /// The share of that machine's CPU time that was used, by anything, while it ran.
    pub cpu_use: f64,
    /// How late its frames were.
    pub lateness: Option<LatenessView>,
    /// Its checks, and whatever else has failed.
    pub checks: Vec<CheckResult>,
    /// The times that plots mark, and after which convergence is measured.
    pub marks: Vec<Mark>,
    /// Its columns of results.csv, in base units.
    pub metrics: IndexMap<String, f64>,
    /// The unit of each recorded number, which may be empty.
    pub units: IndexMap<String, String>,
    /// Its flows.
    pub flows: Vec<FlowView>,
}

/// What one column of the results is.
#[derive(Debug, Clone)]
pub struct Measure {
    /// What an axis calls it.
    pub label: String,
    /// Its unit.
    pub unit: Unit,
}

impl RunRecord {
    /// The record of a run that begins now.
    pub fn begin(name: String, parameters: IndexMap<String, String>, seed: u64) -> Self {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let now = chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default();
        let began = now.to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
        Self { name, parameters, seed, began, ..Self::default() }
    }

    /// The record in a recording's `folder`, if the run has ended.
    pub fn read(folder: &Path) -> io::Result<Option<Self>> {
        stored::read(&folder.join(FILE))
    }

    /// Writes it in `folder`.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        stored::write(&folder.join(FILE), self)
    }

    /// Why it has not passed.
    pub fn failure(&self) -> Option<String> {
        let failed = self.checks.iter().find(|check| !check.passed);
        self.error.clone().or(failed.map(|check| format!("{}: {}", check.name, check.detail)))
    }

    /// What its metric `column` is.
    pub fn measure(&self, column: &str) -> Measure {
        let (owner, word) = column.split_once('.').unwrap_or((column, ""));
        let (label, unit) = match (
            self.units.get(owner),
            Metric::from_word(word),
            word.strip_prefix("convergence_"),
        ) {
            (Some(unit), ..) if !unit.is_empty() => (format!("{column} ({unit})"), Unit::Count),
            (None, Some(metric), _) => (metric.label().into(), metric.unit()),
            (None, _, Some("0")) => ("Convergence time after the start".into(), Unit::Seconds),
            (None, _, Some(mark)) => {
                (format!("Convergence time after event {mark}"), Unit::Seconds)
            }
            (None, ..) if column == "fairness" => ("Jain's fairness index".into(), Unit::Count),
            _ => (column.into(), Unit::Count),
        };
        Measure { label, unit }
    }
}
