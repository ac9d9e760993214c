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
    hooks::Hooks,
    journal::{Change, Memory},
    world::World,
};

/// How long a daemon that is leaving waits for the timeline's checks and commands to end.
const LAST_TASKS: Duration = Duration::from_secs(10);

impl Runner {
    /// Writes down a session that has started, if there will be a daemon to read that.
    pub(super) fn open_journal(&self) -> Result<()> {
        let context = &self.shared.context;
        let Some(journal) = self.journal().filter(|own| context.is_inherited && !own.is_open())
        else {
            return Ok(());
        };
        let snapshot = self.snapshot();
        let compiler = &self.shared.settings.compiler;
        let nodes = snapshot.running()?.nodes.all();
        let mut memory = Memory {
            owner: context.access.owner,
            file: lock(&context.file).clone(),
            scenario: snapshot.network().scenario().clone(),
            skip_missing: snapshot.prepared.skip_missing,
            roster: self.shared.placement().map(|placement| placement.record(None).into()),
            has_netem: Some(compiler.has_netem()),
            varying_rates_avoid_netem: !compiler.netem_for_varying_rates,
            secrets: context.surroundings.secrets_beyond(0).unwrap_or_default(),
            services: nodes
                .iter()
                .filter_map(|node| Some((node.id, lock(&node.services).handover()?)))
                .collect(),
            ..Memory::default()
        };
        snapshot.world()?.remember(&mut memory);
        journal.open(&memory)?;
        self.shared.is_adoptable.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// Leaves a running session to the next daemon, and deletes any other.
    pub(in crate::session) fn hand_over(&mut self) -> Result<()> {
        if !self.journal().is_some_and(|journal| journal.is_open()) {
            return self.delete();
        }
        if let Some(world) = self.world() {
            world.await_tasks(LAST_TASKS);
        }
        self.lifecycle.hand_over();
        Ok(())
    }

    pub(in crate::session) fn adopt(
        &mut self,
        mut memory: Memory,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<()> {
        let (world, has_lost_fabric) = match self.take_over(&memory, survivors, mark) {
            Ok(taken) => taken,
            Err(error) => {
                self.lifecycle.hand_over();
                return Err(error);
            }
        };
        let starting = std::mem::take(&mut memory.starting);
        let repaired = self.repair(memory, has_lost_fabric);
        self.report(repaired);
        self.start_again(starting);
        let prepared = self.prepared();
        self.report(self.proxy_channels(&prepared, true));
        self.reroute();
        for id in self.dead_nodes() {
            if let Some(index) = prepared.network.station_position(id) {
                self.shared
                    .alert(Error::NodeEnded(prepared.network.stations()[index].name.clone()));
            }
        }
        for problem in prepared.warnings.iter().filter(|problem| problem.is_error()) {
            self.shared.alert(format!(
                "the session runs on, but cannot be changed until this is mended: {problem}"
            ));
        }
        if !self.shared.follows() {
            self.report(world.start());
        }
        Ok(())
    }

    fn report(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.shared.alert(format!("while the session was being adopted: {error}"));
        }
    }

    /// Makes it run as `memory` has it, and changes nothing in its nodes. Says whether its fabric had ended.
    fn take_over(
        &mut self,
        memory: &Memory,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<(Arc<World>, bool)> {
        let site = self.begin_run(mark)?;
        if let Some(run) = self.lifecycle.run_mut() {
            run.hooks = Hooks::inherited(&site.session.dir);
        }
        site.journal.reopen()?;
        self.shared.is_adoptable.store(true, Ordering::Relaxed);
        let prepared = self.prepared();
        let has_radios = !prepared.network.radios().is_empty();
        let mut layout = Layout::clone(&prepared.layout);
        if !has_radios {
            layout.update(&prepared.routes(Default::default));
        }
        let (mut executor, has_lost_fabric) =
            Executor::adopt(site.clone(), survivors, layout, memory)?;
        if has_radios {
            executor.doubt_routes();
        }
        let world = self.install(executor, &site);
        self.set_has_services(true);
        world.resume(&prepared.network, memory);
        let mut snapshot = lock(&self.shared.snapshot);
        snapshot.state = State::Runtime;
        snapshot.written = memory.written.clone().into();
        Ok((world, has_lost_fabric))
    }

    /// Finishes the change that the last daemon had begun, if any, and rebuilds what went with its fabric.
    fn repair(&mut self, mut memory: Memory, has_lost_fabric: bool) -> Result<()> {
        let unfinished = memory.unfinished.take();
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
                let outcome = runner.finish(memory, change);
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
    fn finish(&mut self, mut memory: Memory, change: Change) -> Result<()> {
        memory.change(change);
        if let Some((placement, record)) = self.shared.placement().zip(memory.roster) {
            placement.restore(record.into());
        }
        let network = Network::resolve(memory.scenario).map_err(Error::Invalid)?;
        let new = self.compile(network, memory.skip_missing)?;
        let old = self.prepared();
        self.executor_mut()?.clear_way(&new.provision, &old.layout, &new.layout)?;
        self.perform_unjournalled(Edit::Scenario(Box::new(new)))?;
        tracing::info!("finished the change that the last daemon had begun");
        Ok(())
    }

    /// Starts the service that the last daemon was starting in each node, if the node still has it.
    fn start_again(&self, starting: BTreeMap<NodeId, (String, Vec<i32>)>) {
        let snapshot = self.snapshot();
        for (id, (service, _)) in starting {
            if let Some(index) = snapshot.network().station_position(id)
                && snapshot.prepared.provision.lineup(index).iter().any(|own| own.name() == service)
                && let Ok(node) = snapshot.node(&snapshot.network().stations()[index])
            {
                self.report(self.control_service(&node, &service, ServiceAction::Start));
            }
        }
    }
}
