//! Asking about a session's flows, and adding, removing and starting them.

use std::time::Duration;

use api::{CheckOutcome, EditOptions, FlowSamples, FlowView};
use kernel::Context;
use scenario::{Check, Flow, FlowReport, FlowState, Scenario, did_you_mean};
use traffic::Store;

use super::{Session, Snapshot};
use crate::{Error, Result, events::Applied};

/// How often a check looks whether its flow has ended.
const POLL: Duration = Duration::from_millis(20);

pub(super) fn find<'a>(scenario: &'a Scenario, name: &str) -> Result<&'a Flow> {
    scenario.flow(name).ok_or_else(|| {
        let hint = did_you_mean(name, scenario.flows.iter().map(|flow| flow.name.as_str()));
        Error::NotFound(format!("there is no flow `{name}`; {hint}"))
    })
}

impl Snapshot {
    pub(super) fn flow_store(&self) -> Store {
        Store::new(host::Folder::private_in(&self.dir).join("flows"))
    }

    pub(super) fn flow_report(&self, name: &str) -> Result<FlowReport> {
        if !self.is_live() {
            return Ok(FlowReport::default());
        }
        Ok(self.flow_store().report(name).doing(format_args!("read the report of flow {name}"))?)
    }

    /// Whether a flow that will end by itself is running.
    pub(super) fn awaits_flows(&self) -> Result<bool> {
        let scenario = self.network().scenario();
        for flow in scenario.flows.iter().filter(|flow| flow.is_finite(scenario)) {
            if self.flow_report(&flow.name)?.state == FlowState::Running {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Session {
    /// Its flows, with what they have measured so far.
    pub fn flows(&self) -> Result<Vec<FlowView>> {
        let snapshot = self.snapshot();
        let view = |flow: &Flow| {
            let Flow { name, kind, from, to, .. } = flow.clone();
            Ok(FlowView {
                report: snapshot.flow_report(&name)?,
                name,
                kind,
                from,
                to: to.names().into(),
            })
        };
        snapshot.network().scenario().flows.iter().map(view).collect()
    }

    /// Some of a flow's samples, from the position `from` on.
    pub fn flow_samples(&self, name: &str, from: u64) -> Result<FlowSamples> {
        let snapshot = self.snapshot();
        find(snapshot.network().scenario(), name)?;
        snapshot.check_running()?;
        let (samples, next) =
            snapshot.flow_store().samples(name, from).doing("read the samples")?;
        Ok(FlowSamples { samples, next })
    }

    /// Adds a flow. In a running session it starts at once if its time has passed.
    pub fn add_flow(&self, flow: Flow, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            scenario.flows.push(flow);
            Ok(())
        })
    }

    /// Ends and removes a flow, with the checks on it.
    pub fn delete_flow(&self, name: String, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            find(scenario, &name)?;
            scenario.flows.retain(|flow| flow.name != name);
            scenario.drop_orphaned_checks();
            Ok(())
        })
    }

    /// Starts a flow now, and afresh if it has run before.
    pub fn start_flow(&self, name: String) -> Result<()> {
        self.change(move |runner| runner.restart_flow(&name))
    }

    /// Waits until the flow called `name` has ended.
    pub(super) fn await_flow(&self, name: &str) -> Result<()> {
        loop {
            let snapshot = self.snapshot();
            snapshot.check_running()?;
            find(snapshot.network().scenario(), name)?;
            if snapshot.flow_report(name)?.state >= FlowState::Finished {
                return Ok(());
            }
            drop(snapshot);
            std::thread::sleep(POLL);
        }
    }
}

/// Whether what a flow has measured is within the bounds of `check`.
pub(super) fn judge(check: &Check, report: &FlowReport) -> CheckOutcome {
    if let Some(error) = &report.error {
        return Err(format!("the flow has failed: {error}"));
    }
    let mut passed = true;
    let mut seen = Vec::new();
    for (metric, bounds) in check.metric_bounds() {
        let show = |value| metric.unit().show(value);
        let value = report.metrics.get(&metric).copied();
        let miss = value.and_then(|value| bounds.missed_by(value, show));
        passed &= value.is_some() && miss.is_none();
        seen.push(match (value.map(show), miss) {
            (None, _) => format!("{metric} has no value"),
            (Some(value), None) => format!("{metric} {value}"),
            (Some(value), Some(miss)) => format!("{metric} {value} is {miss}"),
        });
    }
    if passed { Ok(seen.join(", ")) } else { Err(seen.join(", ")) }
}
