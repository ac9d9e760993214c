//! Passing a session from one daemon to the next.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use api::ServiceAction;
use kernel::{lock, mark::Mark};
use planner::Layout;
use scenario::{Network, NodeId, State};

use super::{Machines, Runner, edit::Edit};
use crate::{
    Error, Result,
    executor::{Executor, Survivors},
    journal::{Change, Checkpoint, Journal},
    scheduler::Scheduler,
};

/// How long a daemon that is leaving waits for the timeline's checks and commands to end.
const LAST_TASKS: Duration = Duration::from_secs(10);

impl Runner {
    /// Writes down a session that has started, if there will be a daemon to read that.
    pub(super) fn open_journal(&self) -> Result<()> {
        match self.journal() {
            Some(journal) if self.shared.context.is_inherited && !journal.is_open() => {
                self.write_journal(&journal)
            }
            _ => Ok(()),
        }
    }

    /// Writes the whole session down, in place of what `journal` has.
    pub(super) fn write_journal(&self, journal: &Journal) -> Result<()> {
        let context = &self.shared.context;
        let snapshot = self.snapshot();
        let compiler = &self.shared.settings.compiler;
        let nodes = snapshot.running()?.nodes.all();
        let mut checkpoint = Checkpoint {
            owner: context.access.owner,
            file: lock(&context.file).clone(),
            scenario: snapshot.network().scenario().clone(),
            skip_missing: snapshot.compiled.skip_missing,
            placement_record: self
                .shared
                .placement()
                .map(|placement| placement.record(None).into()),
            leadership: self.shared.placement().map(|placement| placement.leadership().into()),
            written: BTreeMap::clone(&snapshot.written),
            results: snapshot
                .scheduler()?
                .timeline(0)
                .results
                .into_iter()
                .map(Into::into)
                .collect(),
            has_netem: Some(compiler.has_netem()),
            varying_rates_avoid_netem: !compiler.netem_for_varying_rates,
            aggregates_routes: !compiler.plain_routes,
            secrets: context.template_context.secrets_beyond(0).unwrap_or_default(),
            services: nodes
                .iter()
                .filter_map(|node| Some((node.id, lock(&node.services).handover()?)))
                .collect(),
            faults: self.faults(),
            ..Checkpoint::default()
        };
        snapshot.scheduler()?.remember(&mut checkpoint);
        journal.open(&checkpoint)?;
        self.shared.is_adoptable.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// Leaves a running session to the next daemon, and stores one that is not running.
    pub(in crate::session) fn hand_over(&mut self) -> Result<()> {
        if !self.journal().is_some_and(|journal| journal.is_open()) {
            let is_stopped = self.lifecycle.run().is_none();
            return if is_stopped { self.stop_and_store() } else { self.delete() };
        }
        if let Some(scheduler) = self.scheduler() {
            scheduler.await_tasks(LAST_TASKS);
        }
        self.lifecycle.hand_over();
        Ok(())
    }

    pub(in crate::session) fn adopt(
        &mut self,
        mut checkpoint: Checkpoint,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<()> {
        let (scheduler, has_lost_fabric) = match self.take_over(&checkpoint, survivors, mark) {
            Ok(taken) => taken,
            Err(error) => {
                self.lifecycle.hand_over();
                return Err(error);
            }
        };
        let starting = std::mem::take(&mut checkpoint.starting);
        let restored = self.restore_faults(std::mem::take(&mut checkpoint.faults));
        self.report(restored);
        let repaired = self.repair(checkpoint, has_lost_fabric);
        self.report(repaired);
        self.start_again(starting);
        let compiled = self.compiled();
        self.report(self.proxy_channels(&compiled, true));
        self.reroute();
        for id in self.dead_nodes() {
            if let Some(index) = compiled.network.node_index_by_id(id) {
                self.shared.alert(Error::NodeEnded(compiled.network.nodes()[index].name.clone()));
            }
        }
        for problem in compiled.warnings.iter().filter(|problem| problem.is_error()) {
            self.shared.alert(format!(
                "the session runs on, but cannot be changed until this is mended: {problem}"
            ));
        }
        if !self.shared.follows() {
            self.report(scheduler.start());
        }
        Ok(())
    }

    fn report(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.shared.alert(format!("while the session was being adopted: {error}"));
        }
    }

    /// Makes it run as `checkpoint` has it, and changes nothing in its nodes. Says whether its fabric had ended.
    fn take_over(
        &mut self,
        checkpoint: &Checkpoint,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<(Arc<Scheduler>, bool)> {
        let run_context = self.begin_run(mark)?;
        if let Some(run) = self.lifecycle.run_mut() {
            run.hooks.inherit(&run_context.session.dir);
        }
        run_context.journal.reopen()?;
        self.shared.is_adoptable.store(true, Ordering::Relaxed);
        let compiled = self.compiled();
        let has_radios = !compiled.network.radios().is_empty();
        let mut layout = Layout::clone(&compiled.layout);
        if !has_radios {
            layout.update(&compiled.routes(Default::default));
        }
        let (mut executor, has_lost_fabric) =
            Executor::adopt(run_context.clone(), survivors, layout, checkpoint)?;
        if has_radios {
            executor.read_routes_from_nodes();
        }
        let scheduler = self.install(executor, &run_context);
        self.set_has_services(true);
        scheduler.resume(&compiled.network, checkpoint);
        let mut snapshot = lock(&self.shared.snapshot);
        snapshot.state = State::Runtime;
        snapshot.written = checkpoint.written.clone().into();
        Ok((scheduler, has_lost_fabric))
    }

    /// Finishes the change that the last daemon had begun, if any, and rebuilds what went with its fabric.
    fn repair(&mut self, mut checkpoint: Checkpoint, has_lost_fabric: bool) -> Result<()> {
        let unfinished = checkpoint.unfinished.take();
        let mut restart =
            if let Some(Change::Restart(begun)) = &unfinished { Some(begun.clone()) } else { None };
        if has_lost_fabric {
            self.shared
                .alert("the session's core-fabric process had ended, so its links are made afresh");
            let restart = restart.get_or_insert_default();
            restart.nodes.extend(self.dead_nodes());
            restart.fabric = true;
        }
        let journal = self.journal().ok_or(Error::Interrupted)?;
        let build = |runner: &mut Self| match unfinished {
            Some(change) => {
                let outcome = runner.finish(checkpoint, change);
                journal.conclude(outcome.is_ok());
                outcome
            }
            None if has_lost_fabric => runner.build_missing(Machines::This, false),
            None => Ok(()),
        };
        let outcome = match restart {
            Some(restart) => self.rebuild(&restart, has_lost_fabric, build),
            None => build(self),
        };
        // If the work never got as far as the change, a later daemon must not take it up.
        journal.conclude(false);
        if let Some(executor) = self.executor() {
            executor.end_adoption();
        }
        outcome
    }

    /// Makes a change that another daemon has begun.
    fn finish(&mut self, mut checkpoint: Checkpoint, change: Change) -> Result<()> {
        checkpoint.change(change);
        if let Some((placement, record)) = self.shared.placement().zip(checkpoint.placement_record)
        {
            placement.restore(record.into());
        }
        let network = Network::resolve(checkpoint.scenario).map_err(Error::InvalidScenario)?;
        let new = self.compile(network, checkpoint.skip_missing)?;
        let old = self.compiled();
        self.executor_mut()?.clear_way(&new.service_plan, &old.layout, &new.layout)?;
        self.perform_unjournalled(Edit::Scenario(Box::new(new)), false)?;
        tracing::info!("finished the change that the last daemon had begun");
        Ok(())
    }

    /// Starts the service that the last daemon was starting in each node, if the node still has it.
    fn start_again(&self, starting: BTreeMap<NodeId, (String, Vec<i32>)>) {
        let snapshot = self.snapshot();
        for (id, (service, _)) in starting {
            if let Some(index) = snapshot.network().node_index_by_id(id)
                && snapshot
                    .compiled
                    .service_plan
                    .services_of_node(index)
                    .iter()
                    .any(|own| own.name() == service)
                && let Ok(node) = snapshot.running_node(&snapshot.network().nodes()[index])
            {
                self.report(self.control_service(&node, &service, ServiceAction::Start));
            }
        }
    }
}
