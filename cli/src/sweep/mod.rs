//! `sweep`: many runs of one scenario, side by side, into one folder.

mod machines;
mod preparing;
mod progress;
mod queue;
mod trial;

use std::{
    path::Path,
    process::ExitCode,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use anyhow::{Context, Result};
use experiment::{
    comparison::{self, Comparison},
    results::{Results, show},
};
use serde_json::json;
use signal_hook::{consts::SIGINT, flag};

use self::{machines::Machines, preparing::Prepared};
use crate::{
    arguments::{Sweep, Target},
    output::{self, count, note, row, say},
    recording::folder,
};

/// The most metrics in the table that is printed.
const MAX_COLUMNS: usize = 5;

pub(crate) fn sweep(target: &Target, options: &Sweep) -> Result<ExitCode> {
    if options.cluster {
        target.no_session("sweep")?
    } else {
        target.no_daemon("sweep without --cluster")?
    }
    let prepared = match &options.again {
        Some(original) => Prepared::again(original, options.output.as_deref())?,
        None => Prepared::new(options)?,
    };
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for signal in crate::stopping_signals() {
        // A second signal does not wait for the runs to be taken down.
        flag::register_conditional_default(signal, is_interrupted.clone())?;
        flag::register(signal, is_interrupted.clone())?;
    }
    let mut results = Results::read(&prepared.folder, &prepared.runs)?;
    let outcome = Machines::find(target, options, &prepared).and_then(|machines| {
        queue::run(&prepared, machines, options.tolerance, &is_interrupted, &mut results)
    });
    folder::conclude(&prepared.folder, &results, &prepared.first)?;
    outcome?;
    let (done, all) = (results.runs.len(), prepared.runs.len());
    if is_interrupted.load(Ordering::Relaxed) {
        note!("interrupted after {done} of {all} runs; the same command goes on from there");
        return Ok(crate::run::killed_by(SIGINT));
    }
    let compare = |original: &Path| {
        let comparisons = comparison::compare(&Results::read(original, &prepared.runs)?, &results);
        comparison::write(&prepared.folder, &comparisons).context("cannot write comparison.csv")?;
        folder::give_to_invoker(&prepared.folder);
        anyhow::Ok(comparisons)
    };
    let comparisons = options.again.as_deref().map(compare).transpose()?;
    let passed = results.runs.iter().filter(|run| run.record.passed).count();
    let late = results.runs.iter().filter(|run| run.record.late.is_some()).count();
    if options.format.json {
        let moved = comparisons.map(|all| Vec::from_iter(all.into_iter().filter(|own| own.moved)));
        output::json(
            &json!({"folder": prepared.folder, "runs": all, "passed": passed, "late": late, "moved": moved}),
        )?;
    } else {
        comparisons.as_deref().map_or_else(|| print_means(&results), print_moved);
        let late = if late > 0 {
            format!(", and {late} had late frames even alone")
        } else {
            String::new()
        };
        say!("{passed} of {} passed{late}", count(all, "run"));
        say!("the report is {}", prepared.folder.join("report.html").display());
    }
    crate::passed(passed == all)
}

fn print_means(results: &Results) {
    let mut measures = results.headlines();
    measures.truncate(MAX_COLUMNS);
    let mut rows = vec![
        results.varied().into_keys().map(String::from).chain(measures.keys().cloned()).collect(),
    ];
    for combination in results.combinations() {
        let values = combination.values.iter().map(|(_, value)| value.to_string());
        rows.push(
            values
                .chain(
                    measures
                        .iter()
                        .map(|(column, own)| show(combination.estimate(column), own.unit)),
                )
                .collect(),
        );
    }
    if !measures.is_empty() {
        output::table(&rows);
    }
}

fn print_moved(comparisons: &[Comparison]) {
    let mut rows = vec![row!["COMBINATION", "METRIC", "BEFORE", "AFTER"]];
    for own in comparisons.iter().filter(|own| own.moved) {
        let [before, after] =
            [own.before, own.after].map(|mean| mean.map_or("-".into(), |mean| own.unit.show(mean)));
        rows.push(row![own.combination, own.metric, before, after]);
    }
    if rows.len() > 1 {
        output::table(&rows);
    }
    say!("{} of {} moved", rows.len() - 1, count(comparisons.len(), "result"));
}
