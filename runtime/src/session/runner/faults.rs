//! Network partitions and paused or killed nodes, on the session's thread.
//!
//! A fault is journalled before it is made, and its end after that is made. Each can be made twice, so the
//! next daemon simply makes all that the journal has.

use std::sync::Arc;

use api::NodeState;
use kernel::lock;
use scenario::{NetworkPartition, NodeAction, NodeId, State};

use super::Runner;
use crate::{
    Error, Result,
    compile::CompiledScenario,
    events::EventKind,
    journal::{Entry, Faults},
};

/// The most partitions that may be in force. Each adds to what every frame of its nodes costs.
const MAX_PARTITIONS: usize = 1000;

impl Runner {
    pub(super) fn partitions(&self) -> Arc<[NetworkPartition]> {
        lock(&self.shared.snapshot).partitions()
    }

    /// The faults that hold now.
    pub(super) fn faults(&self) -> Faults {
        let Some(executor) = self.executor() else { return Faults::default() };
        Faults {
            partitions: self.partitions().to_vec(),
            paused: executor.paused_nodes().iter().map(|node| node.id).collect(),
            killed: executor.killed_nodes(),
        }
    }

    /// Whether a plan must be adjusted for faults, so that only the whole scenario can be planned.
    pub(super) fn has_faults_to_plan(&self) -> bool {
        !self.partitions().is_empty()
            || self.executor().is_some_and(|executor| !executor.killed_nodes().is_empty())
    }

    fn note_faults(&self, faults: Faults) {
        if let Some(journal) = self.journal() {
            journal.note(|| Entry::Faults(faults));
        }
    }

    /// Fails unless the session can take a fault now. `what` names that in the error.
    fn check_takes_faults(&self, what: &str) -> Result<()> {
        let snapshot = self.snapshot();
        snapshot.check_running()?;
        if !self.has_services() || snapshot.state > State::Datacollect {
            return Err(Error::NotRunning(snapshot.state));
        }
        if snapshot.compiled.capabilities.partition.is_some() {
            return Err(Error::NotOnCluster(what.into()));
        }
        self.check_fabric()
    }

    /// Fails if the faults that hold now could not hold in `new`.
    pub(super) fn check_faults_fit(&self, new: &CompiledScenario) -> Result<()> {
        if new.capabilities.partition.is_some() && self.faults() != Faults::default() {
            return Err(Error::NotOnCluster("a partition, or a paused or killed node,".into()));
        }
        for mut partition in self.partitions().iter().cloned() {
            if partition.forget_removed_nodes(&new.network) {
                partition.check(&new.network).map_err(|why| {
                    Error::InvalidArgument(format!("heal the partition {partition} first: {why}"))
                })?;
            }
        }
        Ok(())
    }

    pub(in crate::session) fn partition(&mut self, partition: NetworkPartition) -> Result<()> {
        let snapshot = self.snapshot();
        for name in partition.names() {
            let kind = snapshot.node(name)?.kind;
            if !kind.runs_programs() {
                return Err(Error::RunsNothing { node: name.clone(), kind });
            }
        }
        partition.check(snapshot.network()).map_err(Error::InvalidArgument)?;
        self.check_takes_faults("a partition")?;
        let mut faults = self.faults();
        if faults.partitions.contains(&partition) {
            return Ok(());
        }
        if faults.partitions.len() >= MAX_PARTITIONS {
            let message = format!("{MAX_PARTITIONS} partitions are in force, which is the limit");
            return Err(Error::InvalidArgument(message));
        }
        faults.partitions.push(partition.clone());
        self.note_faults(faults.clone());
        self.change_partitions(faults.partitions)?;
        tracing::info!("partition {partition}");
        Ok(())
    }

    pub(in crate::session) fn heal(&mut self) -> Result<()> {
        self.snapshot().check_running()?;
        if !self.partitions().is_empty() {
            self.check_fabric()?;
            self.change_partitions(Vec::new())?;
            self.note_faults(self.faults());
            tracing::info!("healed every partition");
        }
        Ok(())
    }

    /// Makes `partitions` the ones in force, or leaves those that are.
    fn change_partitions(&mut self, partitions: Vec<NetworkPartition>) -> Result<()> {
        if let Err(error) = self.filter_for(&partitions) {
            self.note_faults(self.faults());
            if let Err(also) = self.filter_for(&self.partitions()) {
                self.shared.alert(format!("a failed change could not be undone: {also}"));
            }
            return Err(error);
        }
        self.publish_partitions(partitions);
        Ok(())
    }

    fn filter_for(&mut self, partitions: &[NetworkPartition]) -> Result<()> {
        let service_plan = self.compiled().service_plan.clone();
        self.executor_mut()?.set_partitions(&service_plan, partitions)
    }

    fn publish_partitions(&self, partitions: Vec<NetworkPartition>) {
        if let Some(live) = &mut lock(&self.shared.snapshot).live {
            live.partitions = partitions.clone().into();
        }
        self.shared.emit(EventKind::Partitions { partitions });
    }

    /// Keeps the partitions in force for addresses that nodes have given themselves.
    pub(super) fn follow_addresses(&mut self) {
        let partitions = self.partitions();
        if !partitions.is_empty()
            && self.check_fabric().is_ok()
            && let Err(error) = self.filter_for(&partitions)
        {
            self.shared.alert(format!("a partition could not follow a node's addresses: {error}"));
        }
    }

    /// Takes the nodes that an edit has removed out of the faults, which were `before`.
    pub(super) fn follow_edit(&self, before: &Faults) {
        let mut faults = self.faults();
        let network = &self.compiled().network;
        faults.partitions.retain_mut(|partition| partition.forget_removed_nodes(network));
        if faults.partitions != before.partitions {
            self.publish_partitions(faults.partitions.clone());
        }
        if faults != *before {
            self.note_faults(faults);
        }
    }

    pub(in crate::session) fn control_node(
        &mut self,
        name: &str,
        action: NodeAction,
    ) -> Result<()> {
        let snapshot = self.snapshot();
        let resolved_node = snapshot.node(name)?;
        let id = resolved_node.id;
        self.check_takes_faults(&format!("`{action}`"))?;
        let mut faults = self.faults();
        let outcome = match (action, snapshot.running_node(resolved_node)) {
            (_, Err(error @ Error::RunsNothing { .. })) => return Err(error),
            (NodeAction::Restart, _) => return self.restart(&[name.into()]).map(drop),
            (NodeAction::Kill, Err(Error::NodeKilled(_))) => return Ok(()),
            (NodeAction::Kill, _) => {
                faults.killed.insert(id);
                self.note_faults(faults);
                self.executor_mut()?.kill(&snapshot.compiled.service_plan, id)
            }
            (_, Err(error)) => return Err(error),
            (_, Ok(node)) if node.is_paused() == (action == NodeAction::Pause) => return Ok(()),
            (NodeAction::Pause, Ok(node)) => {
                faults.paused.insert(id);
                self.note_faults(faults);
                node.pause(&self.shared.interrupt).map_err(|source| about(name, source))
            }
            (NodeAction::Resume, Ok(node)) => node.resume().map_err(|source| about(name, source)),
        };
        self.note_faults(self.faults());
        if let Some(state) = snapshot.node_state(resolved_node).filter(|_| outcome.is_ok()) {
            tracing::info!("node {name} is {state}");
            self.shared.emit(EventKind::Node { node: name.into(), state });
        }
        outcome
    }

    /// Resumes the paused nodes whose numbers `is_wanted` picks, because their services are about to be stopped.
    pub(super) fn resume_nodes(&self, is_wanted: impl Fn(NodeId) -> bool) {
        let paused = self.executor().map(|executor| executor.paused_nodes()).unwrap_or_default();
        for node in paused.iter().filter(|node| is_wanted(node.id)) {
            match node.resume() {
                Ok(()) => self
                    .shared
                    .emit(EventKind::Node { node: node.name.clone(), state: NodeState::Running }),
                Err(source) => self.shared.alert(about(&node.name, source)),
            }
        }
    }

    /// Makes the `faults` that another daemon has journalled, as far as it had not.
    pub(super) fn restore_faults(&mut self, mut faults: Faults) -> Result<()> {
        let compiled = self.compiled();
        faults.partitions.retain_mut(|partition| partition.forget_removed_nodes(&compiled.network));
        let mut outcome = Ok(());
        if !faults.partitions.is_empty() {
            outcome = self.filter_for(&faults.partitions);
            self.publish_partitions(faults.partitions);
        }
        let hurry = self.shared.hurry.clone();
        let executor = self.executor_mut()?;
        for &id in &faults.killed {
            outcome = outcome.and(executor.kill(&compiled.service_plan, id));
        }
        // The first process is the first to be stopped and the last to go on.
        let nodes = executor.handles().nodes;
        let paused = faults.paused.iter().filter_map(|&id| nodes.get(id).ok());
        for node in paused.filter(|node| node.process.is_stopped()) {
            outcome = outcome.and(node.pause(&hurry).map_err(|source| about(&node.name, source)));
        }
        outcome
    }
}

fn about(node: &str, source: kernel::Error) -> Error {
    Error::Kernel { subject: format!("node {node}: "), source }
}
