//! `flow`, and showing what flows have measured.

use std::process::ExitCode;

use anyhow::Result;
use api::{CheckResult, FlowView};
use reqwest::Method;
use scenario::{Flow, Metric};

use crate::{
    Usage,
    arguments::{Edit, FlowCommand, Target},
    edit::send,
    output::{self, row, say},
};

const SHOWN: [Metric; 8] = [
    Metric::Throughput,
    Metric::Delay,
    Metric::Rtt,
    Metric::Jitter,
    Metric::Loss,
    Metric::Retransmissions,
    Metric::CongestionWindow,
    Metric::CompletionTime,
];

pub(crate) fn flow(target: &Target, command: FlowCommand, edit: Edit) -> Result<ExitCode> {
    let flows = target.session()?.at("flows");
    match command {
        FlowCommand::Add(settings) => {
            return send(&flows, Method::POST, &Flow::from(*settings), edit);
        }
        FlowCommand::Delete { name } => return send(&flows.at(name), Method::DELETE, &(), edit),
        _ if edit.dry_run => return Err(Usage("--dry-run is for `add` and `delete`".into()).into()),
        FlowCommand::Start { name } => flows.at(name).at("start").command()?,
        FlowCommand::Ls => {}
    }
    let all: Vec<FlowView> = flows.get()?;
    if edit.format.json {
        output::json(&all)?;
    } else if all.is_empty() {
        say!("there is no flow");
    } else {
        print(&all);
        for failure in failures(&all) {
            say!("{}: {}", failure.name, failure.detail);
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Prints a table with the columns that some flow has a value for.
pub(crate) fn print(flows: &[FlowView]) {
    let is_measured =
        |metric: &&Metric| flows.iter().any(|flow| flow.report.metrics.contains_key(metric));
    let metrics = || SHOWN.iter().filter(is_measured);
    let mut header = row!["FLOW", "KIND", "FROM", "TO", "STATE"];
    header.extend(metrics().map(|metric| metric.word().to_uppercase()));
    let line = |flow: &FlowView| {
        let mut cells = row![flow.name, flow.kind, flow.from, flow.to.join(","), flow.report.state];
        let cell = |metric: &Metric| {
            flow.report.metrics.get(metric).map_or("-".into(), |value| metric.unit().show(*value))
        };
        cells.extend(metrics().map(cell));
        cells
    };
    output::table(&Vec::from_iter([header].into_iter().chain(flows.iter().map(line))));
}

/// A failed result for each flow that has failed.
pub(crate) fn failures(flows: &[FlowView]) -> impl Iterator<Item = CheckResult> {
    flows.iter().filter_map(|flow| {
        let outcome = Err(flow.report.error.clone()?);
        Some(CheckResult::of(format!("flow {}", flow.name), outcome, Default::default()))
    })
}
