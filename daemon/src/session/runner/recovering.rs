//! Passing a session from one daemon to the next, on the session's thread.

use std::{
    sync::{Arc, Weak, atomic::Ordering},
    time::Duration,
};

use kernel::mark::Mark;
use scenario::{Network, State};

use super::{Reach, Runner};
use crate::{
    Error, Result,
    api::{EditOptions, ServiceAction},
    executor::{Executor, Survivors, obituary},
    journal::{Change, Journal, Memory},
    plan::Layout,
    pool::lock,
    session::{Session, hooks::Hooks},
    world::World,
};

/// How long a daemon that is leaving waits for the timeline's checks and commands to end.
const LAST_TASKS: Duration = Duration::from_secs(10);

impl Runner {
    pub(super) fn journal(&self) -> Option<Arc<Journal>> {
        Some(self.live.as_ref()?.site.journal.clone())
    }

    /// Does `work`, which on a failure undoes itself, so that the next daemon can finish `change`.
    pub(super) fn journalled<T>(
        &mut self,
        change: impl FnOnce() -> Change,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some(journal) = self.journal() else { return work(self) };
        journal.begin(change)?;
        let outcome = work(self);
        journal.conclude(outcome.is_ok());
        outcome
    }

    /// Writes down a session that has started, if there will be a daemon to read that.
    pub(super) fn open_journal(&self) -> Result<()> {
        let (snapshot, identity) = (self.snapshot(), &self.shared.identity);
        let Some(journal) =
            self.journal().filter(|journal| identity.is_inherited && !journal.is_open())
        else {
            return Ok(());
        };
        let nodes = snapshot.running()?.nodes.all();
        let mut memory = Memory {
            owner: identity.access.owner,
            file: lock(&identity.file).clone(),
            scenario: snapshot.network().scenario().clone(),
            skip_missing: snapshot.prepared.skip_missing,
            roster: self.shared.crew().map(|crew| crew.roster()),
            has_netem: Some(identity.equipment.has_netem()),
            varying_rates_avoid_netem: !identity.equipment.netem_for_varying_rates,
            secrets: identity.equipment.surroundings.secrets_beyond(0).unwrap_or_default(),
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

    pub(in crate::session) fn leave(&mut self) -> Result<()> {
        if !self.journal().is_some_and(|journal| journal.is_open()) {
            return self.close();
        }
        self.world().inspect(|world| world.await_tasks(LAST_TASKS));
        self.let_go();
        Ok(())
    }

    /// Has no more to do with the session, and ends none of it.
    fn let_go(&mut self) {
        self.world().inspect(|world| world.close());
        if let Some(mut live) = self.live.take() {
            live.hooks.disown();
            live.executor.take().into_iter().for_each(Executor::disown);
        }
        (self.folder, self.has_left) = (None, true);
    }

    pub(in crate::session) fn resume(
        &mut self,
        handle: Weak<Session>,
        mut memory: Memory,
        (survivors, mark): (Survivors, Mark),
    ) -> Result<()> {
        let (world, has_lost_fabric) =
            self.take_over(handle, &memory, survivors, mark).inspect_err(|_| self.let_go())?;
        let (starting, shared) = (std::mem::take(&mut memory.starting), self.shared.clone());
        let report = |outcome: Result<()>| {
            outcome.unwrap_or_else(|error| {
                shared.alert(format!("while the session was being adopted: {error}"))
            })
        };
        report(self.repair(memory, has_lost_fabric));
        let snapshot = self.snapshot();
        for (id, (service, _)) in starting {
            let Some(at) = snapshot.network().station_position(id) else { continue };
            if snapshot.prepared.provision.lineup(at).iter().any(|known| known.name() == service)
                && let Ok(node) = snapshot.node(&snapshot.network().stations()[at])
            {
                report(self.control_service(&node, &service, ServiceAction::Start));
            }
        }
        report(self.keep_doors(&snapshot.prepared, true));
        self.reroute(&world);
        for at in
            self.dead_nodes().into_iter().filter_map(|id| snapshot.network().station_position(id))
        {
            shared.alert(obituary::of_node(&snapshot.network().stations()[at].name));
        }
        for problem in snapshot.prepared.warnings.iter().filter(|problem| problem.is_error()) {
            shared.alert(format!(
                "the session runs on, but cannot be changed until this is mended: {problem}"
            ));
        }
        if !shared.follows() {
            report(world.start());
        }
        Ok(())
    }

    /// Finishes the change that the last daemon had begun, if any, and rebuilds what went with its fabric.
    fn repair(&mut self, mut memory: Memory, has_lost_fabric: bool) -> Result<()> {
        let unfinished = memory.unfinished.take();
        let mut restart =
            if let Some(Change::Restart(begun)) = &unfinished { Some(begun.clone()) } else { None };
        if has_lost_fabric {
            self.shared.alert(
                "the session's core-fabric process had ended, so its links are made afresh".into(),
            );
            let restart = restart.get_or_insert_default();
            restart.nodes.extend(self.dead_nodes());
            restart.fabric = true;
        }
        let (journal, prepared) = (self.journal().ok_or_else(Error::interrupted)?, self.prepared());
        let build = |runner: &mut Self| match unfinished {
            Some(change) => {
                let outcome = runner.finish(memory, change);
                journal.conclude(outcome.is_ok());
                outcome.inspect(|()| {
                    tracing::info!("finished the change that the last daemon had begun")
                })
            }
            None if has_lost_fabric => {
                runner.converge_within(Reach::Here, &prepared, &prepared, false)
            }
            None => Ok(()),
        };
        let outcome = match restart {
            Some(restart) => self.rebuild(&restart, has_lost_fabric, build),
            None => build(self),
        };
        // If the work never got as far as the change, a later daemon must not take it up.
        journal.conclude(false);
        self.executor().inspect(|executor| executor.end_adoption());
        outcome
    }

    /// Makes it live as `memory` has it, and changes nothing in its nodes. Says whether its fabric had ended.
    fn take_over(
        &mut self,
        handle: Weak<Session>,
        memory: &Memory,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<(Arc<World>, bool)> {
        self.begin_life(handle.clone(), mark)?;
        let (prepared, live) =
            (self.prepared(), self.live.as_mut().ok_or_else(Error::interrupted)?);
        (live.has_services, live.hooks) = (true, Hooks::inherited(&live.site.dir));
        live.site.journal.reopen()?;
        self.shared.is_adoptable.store(true, Ordering::Relaxed);
        let (mut layout, has_radios) =
            (Layout::clone(&prepared.layout), !prepared.network.radios().is_empty());
        if !has_radios {
            layout.update(&prepared.routes(Default::default));
        }
        let (mut executor, has_lost_fabric) =
            Executor::adopt(live.site.clone(), survivors, layout, memory)?;
        if has_radios {
            executor.doubt_routes();
        }
        let world = self.install(executor, handle)?;
        world.resume(&prepared.network, memory);
        let mut snapshot = lock(&self.shared.snapshot);
        (snapshot.state, snapshot.written) = (State::Runtime, memory.written.clone().into());
        Ok((world, has_lost_fabric))
    }

    /// Makes a change that another daemon has begun.
    fn finish(&mut self, mut memory: Memory, change: Change) -> Result<()> {
        memory.change(change);
        if let Some((crew, roster)) = self.shared.crew().zip(memory.roster) {
            crew.recall(roster);
        }
        let network = Network::resolve(memory.scenario).map_err(Error::Invalid)?;
        let new = self.prepare(
            network,
            EditOptions { skip_missing: memory.skip_missing, ..EditOptions::default() },
        )?;
        let old = self.prepared();
        self.executor_mut()?.clear_way(&new.provision, &old.layout, &new.layout)?;
        self.commit(new).map(drop)
    }
}
