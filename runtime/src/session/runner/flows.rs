//! Starting and ending the processes of flows, on the session's thread.

use std::{
    fs::File,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    os::fd::AsFd,
};

use kernel::{Context, Spawn};
use scenario::{Family, Flow, FlowKind, FlowReport, FlowState, Scenario, Time};
use traffic::{Job, NodeAccess};

use super::Runner;
use crate::{
    Error, Result, Snapshot,
    session::{
        flows::find,
        probes::{candidates, longest_round_trip},
    },
};

impl Runner {
    /// Starts the flow called `name` as of the scenario time `start`, unless it has started or is gone. If it
    /// cannot start, its report says why.
    pub(super) fn start_flow(&mut self, name: &str, start: Time) -> Result<()> {
        let snapshot = self.snapshot();
        let Some(flow) = snapshot.network().scenario().flow(name) else { return Ok(()) };
        if snapshot.flow_report(name)?.state != FlowState::Waiting {
            return Ok(());
        }
        let create = |state, error| {
            let report = FlowReport { state, error, started: Some(start), ..FlowReport::default() };
            snapshot
                .flow_store()
                .create(name, &report)
                .doing(format_args!("make the files of flow {name}"))
        };
        let started = job(&snapshot, flow, start)
            .and_then(|job| self.spawn_flow(&job, create(FlowState::Running, None)?));
        if let Err(error) = started {
            self.shared.alert(format!("flow {name} could not start: {error}"));
            create(FlowState::Failed, Some(error.to_string()))?;
        }
        Ok(())
    }

    fn spawn_flow(&mut self, job: &Job, [samples, report]: [File; 2]) -> Result<()> {
        let run = self.lifecycle.run_mut().ok_or(Error::Interrupted)?;
        let null =
            File::options().read(true).write(true).open("/dev/null").doing("open /dev/null")?;
        let argv = [
            kernel::programs::sibling("core-flow")?.into(),
            serde_json::json!(job).to_string().into(),
        ];
        let fds = [
            (null.as_fd(), 0),
            (samples.as_fd(), 1),
            (null.as_fd(), 2),
            (report.as_fd(), traffic::REPORT_FD),
            run.run_context.mark.entry(),
        ];
        let process = Spawn { dir: Some("/".as_ref()), ..Spawn::new(&argv, &fds) }.start()?;
        run.hooks.keep(process.into(), &run.run_context);
        Ok(())
    }

    pub(in crate::session) fn restart_flow(&mut self, name: &str) -> Result<()> {
        let snapshot = self.snapshot();
        let flow = find(snapshot.network().scenario(), name)?;
        let now = snapshot.scheduler()?.clock().time;
        job(&snapshot, flow, now)?;
        snapshot.flow_store().remove([name]).doing("end the flow")?;
        self.start_flow(name, now)
    }

    /// After an edit from `old`: ends the flows that have changed or gone, and starts those whose time has passed.
    pub(super) fn follow_flows(&mut self, old: &Scenario) -> Result<()> {
        let snapshot = self.snapshot();
        let new = snapshot.network().scenario();
        let Some(scheduler) =
            self.scheduler().filter(|_| old.flows != new.flows && !self.shared.follows())
        else {
            return Ok(());
        };
        let stale = old.flows.iter().filter(|flow| !new.flows.contains(flow));
        snapshot
            .flow_store()
            .remove(stale.map(|flow| flow.name.as_str()))
            .doing("end the flows")?;
        let Some(now) = scheduler.played() else { return Ok(()) };
        let mut due =
            new.flows.iter().filter(|flow| !flow.manual && flow.at.unwrap_or_default() <= now);
        due.try_for_each(|flow| self.start_flow(&flow.name, now))
    }
}

fn job(snapshot: &Snapshot, flow: &Flow, start: Time) -> Result<Job> {
    let scenario = snapshot.network().scenario();
    let access = |name: &String| -> Result<NodeAccess> {
        let node = snapshot.node(name)?;
        if snapshot.host_of(node)?.is_some() {
            return Err(Error::NotOnCluster("a flow with a node that is not on the leader".into()));
        }
        let interfaces = node.interfaces.iter().map(|own| own.name.clone()).collect();
        Ok(NodeAccess {
            name: name.clone(),
            pid: snapshot.running_node(node)?.process.pid(),
            interfaces,
        })
    };
    let length = flow.length(start, scenario);
    if length == Some(Time::ZERO) {
        return Err(Error::InvalidArgument(
            "the scenario's `duration` is over; give the flow its own".into(),
        ));
    }
    Ok(Job {
        flow: flow.clone(),
        sender: access(&flow.from)?,
        receivers: flow.to.names().iter().map(access).collect::<Result<_>>()?,
        address: flow.address.map_or_else(|| address(snapshot, flow), Ok)?,
        start,
        length,
        interval: scenario.record.interval(),
        round_trip: longest_round_trip(snapshot.network()).into(),
        seed: scenario.seed,
    })
}

/// Where a flow that names no address sends to.
fn address(snapshot: &Snapshot, flow: &Flow) -> Result<IpAddr> {
    let ends = [snapshot.node(&flow.from)?, snapshot.node(&flow.to.names()[0])?];
    let directory = snapshot.directory(ends.into_iter())?;
    let found = candidates(&directory[&ends[0].id], &directory[&ends[1].id], flow.family);
    let lack = || {
        Error::InvalidArgument(format!(
            "{} has no address that {} can use",
            ends[1].name, flow.from
        ))
    };
    let address = *found.first().ok_or_else(lack)?;
    if flow.kind != FlowKind::Multicast {
        return Ok(address);
    }
    let flows = &snapshot.network().scenario().flows;
    let number = 1 + flows.iter().position(|own| own.name == flow.name).unwrap_or_default() as u16;
    let [high, low] = number.to_be_bytes();
    Ok(match Family::of(address) {
        Family::V6 => Ipv6Addr::new(0xff15, 0, 0, 0, 0, 0, 0xfe, number).into(),
        _ => Ipv4Addr::new(239, 254, high, low).into(),
    })
}
