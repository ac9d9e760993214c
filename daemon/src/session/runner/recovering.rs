//! Outliving a daemon or a process, on the session's thread.

use std::sync::{Arc, Weak};

use kernel::mark::Mark;
use scenario::{Network, State};

use super::Runner;
use crate::{
    Error, Result,
    api::{EditOptions, Restarted},
    executor::{Executor, Survivors, obituary},
    journal::{Change, Journal, Memory, Restart},
    plan::Layout,
    pool::lock,
    session::{Session, hooks::Hooks},
    world::World,
};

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
            secrets: identity.equipment.surroundings.secrets_beyond(0).unwrap_or_default(),
            services: nodes
                .iter()
                .filter_map(|node| Some((node.id, lock(&node.services).handover()?)))
                .collect(),
            ..Memory::default()
        };
        snapshot.world()?.remember(&mut memory);
        Ok(journal.open(&memory)?)
    }

    pub(in crate::session) fn leave(&mut self) -> Result<()> {
        if !self.journal().is_some_and(|journal| journal.is_open()) {
            return self.close();
        }
        self.world().inspect(|world| world.close());
        self.closed = true;
        // Dropping these would end the session.
        std::mem::forget((self.live.take(), self.folder.take()));
        Ok(())
    }

    pub(in crate::session) fn resume(
        &mut self,
        handle: Weak<Session>,
        mut memory: Memory,
        (survivors, mark): (Survivors, Mark),
    ) -> Result<()> {
        let unfinished = memory.unfinished.take();
        let (world, has_lost_fabric) = self.take_over(handle, &memory, survivors, mark)?;
        let (journal, has_started) =
            (self.journal().ok_or_else(Error::interrupted)?, memory.timing.has_started);
        let mut restart = Restart::default();
        if let Some(Change::Restart(begun)) = &unfinished {
            restart = begun.clone();
        }
        if has_lost_fabric {
            self.shared.alert(
                "the session's core-fabric process had ended, so its links are made afresh".into(),
            );
            restart.nodes.extend(self.executor_mut()?.dead_nodes());
            restart.fabric = true;
        }
        self.make_room(&restart, has_lost_fabric)?;
        if let Some(change) = unfinished {
            let outcome = self.finish(memory, change);
            journal.conclude(outcome.is_ok());
            match outcome {
                Ok(()) => tracing::info!("finished the change that the last daemon had begun"),
                Err(error) => self.shared.alert(format!(
                    "the change that the last daemon had begun has failed: {error}"
                )),
            }
        } else if has_lost_fabric {
            self.converge(&self.prepared(), &self.prepared(), false)?;
        }
        let prepared = self.prepared();
        self.keep_doors(&prepared, true)?;
        self.reroute(&world);
        for id in self.executor_mut()?.dead_nodes() {
            let station =
                prepared.network.station_position(id).map(|at| &prepared.network.stations()[at]);
            station.inspect(|station| self.shared.alert(obituary::of_node(&station.name)));
        }
        for problem in prepared.warnings.iter().filter(|problem| problem.is_error()) {
            self.shared.alert(format!(
                "the session runs on, but cannot be changed until this is mended: {problem}"
            ));
        }
        if has_started { world.start() } else { Ok(()) }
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
        self.executor_mut()?.clear_way(&new.provision, &new.layout)?;
        self.commit(new).map(drop)
    }

    pub(super) fn executor_mut(&mut self) -> Result<&mut Executor> {
        let refusal = self.refuse("not running");
        self.live.as_mut().and_then(|live| live.executor.as_mut()).ok_or(refusal)
    }

    pub(in crate::session) fn restart(&mut self, names: &[String]) -> Result<Restarted> {
        let (snapshot, executor) = (self.snapshot(), self.executor_mut()?);
        let fabric = executor.handles().fabric.process().has_ended();
        let mut nodes =
            names.iter().map(|name| Ok(snapshot.station(name)?.id)).collect::<Result<Vec<_>>>()?;
        // A plan cannot put links into a node that has ended.
        if names.is_empty() || fabric {
            nodes.extend(executor.dead_nodes());
        }
        let restart = Restart { nodes, fabric };
        self.journalled(
            || Change::Restart(restart.clone()),
            |runner| {
                runner.make_room(&restart, false)?;
                runner.converge(&snapshot.prepared, &snapshot.prepared, true)
            },
        )?;
        let stations = snapshot
            .network()
            .stations()
            .iter()
            .filter(|station| restart.nodes.contains(&station.id));
        let nodes: Vec<String> = stations.map(|station| station.name.clone()).collect();
        nodes.iter().take(10).for_each(|name| tracing::info!("restarted node {name}"));
        Ok(Restarted { nodes, fabric })
    }

    /// Takes away what `restart` is to make afresh.
    fn make_room(&mut self, restart: &Restart, has_new_fabric: bool) -> Result<()> {
        let provision = self.prepared().provision.clone();
        if restart.fabric && !has_new_fabric {
            self.executor_mut()?.replace_fabric()?;
            let handles = self.executor_mut()?.handles();
            self.world().inspect(|world| world.set_fabric(handles.fabric.clone()));
            lock(&self.shared.snapshot).handles = Some(handles);
        }
        let executor = self.executor_mut()?;
        if restart.fabric {
            executor.forget_links(&provision)?;
        }
        executor.scrap(&provision, &restart.nodes)
    }
}
