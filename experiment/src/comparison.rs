//! Which results have moved between a sweep and its repetition.

use std::{io, path::Path};

use scenario::Unit;
use serde::Serialize;

use crate::{
    results::{Combination, Results, save},
    statistics::Estimate,
    tables::{Table, cell, truth},
};

/// A mean has not moved if it is within this share of what it was.
const LEAST_CHANGE: f64 = 0.02;
/// Nor has a time that is within this many seconds, which is less than the engine can keep to.
const LEAST_TIME: f64 = 0.000_5;

/// One metric of one combination, in both sweeps.
#[derive(Debug, Serialize)]
pub struct Comparison {
    /// The values of the parameters.
    pub combination: String,
    /// The column of the results. `passed` is the share of runs that have.
    pub metric: String,
    /// Its unit.
    #[serde(skip)]
    pub unit: Unit,
    /// The mean in the first sweep.
    pub before: Option<f64>,
    /// The mean in the second.
    pub after: Option<f64>,
    /// Whether they differ by enough to matter, and by more than their runs do among themselves.
    pub moved: bool,
}

/// Whether a mean has moved from `before` to `after`.
pub fn has_moved(before: Option<Estimate>, after: Option<Estimate>, unit: Unit) -> bool {
    let (Some(before), Some(after)) = (before, after) else {
        return before.is_some() != after.is_some();
    };
    let least = (LEAST_CHANGE * before.mean.abs()).max(if unit == Unit::Seconds {
        LEAST_TIME
    } else {
        0.0
    });
    (after.mean - before.mean).abs() > least && after.differs_from(&before) != Some(false)
}

fn passed(combination: &Combination) -> f64 {
    combination.runs.iter().filter(|run| run.record.passed).count() as f64
        / combination.runs.len() as f64
}

/// Every metric of every combination that both sweeps have.
pub fn compare(before: &Results, after: &Results) -> Vec<Comparison> {
    let mut measures = before.measures();
    measures.extend(after.measures());
    let old = before.combinations();
    let mut all = Vec::new();
    for new in after.combinations() {
        let Some(old) =
            old.iter().find(|own| own.runs[0].planned.values == new.runs[0].planned.values)
        else {
            continue;
        };
        let mut add = |metric: &str, unit, [before, after]: [Option<f64>; 2], moved| {
            all.push(Comparison {
                combination: new.label(),
                metric: metric.into(),
                unit,
                before,
                after,
                moved,
            });
        };
        add(
            "passed",
            Unit::Fraction,
            [old, &new].map(|own| Some(passed(own))),
            passed(old) != passed(&new),
        );
        for (column, measure) in &measures {
            let both = [old, &new].map(|own| own.estimate(column));
            let means = both.map(|own| own.map(|estimate| estimate.mean));
            add(column, measure.unit, means, has_moved(both[0], both[1], measure.unit));
        }
    }
    all
}

/// Writes comparison.csv.
pub fn write(folder: &Path, comparisons: &[Comparison]) -> io::Result<()> {
    let mut table = Table::new(
        Vec::new(),
        ["combination", "metric", "unit", "before", "after", "moved"].map(String::from),
    )?;
    for own in comparisons {
        let names = [own.combination.clone(), own.metric.clone(), own.unit.symbol().into()];
        table.add(names.into_iter().chain([
            cell(own.before),
            cell(own.after),
            truth(own.moved),
        ]))?;
    }
    save(&folder.join("comparison.csv"), table)
}
