//! Starting a session: CORE's states in order, with the hooks of each.

use std::{sync::Arc, time::Instant};

use api::EditOptions;
use host::{Folder, FolderPolicy};
use kernel::{
    lock,
    mark::{Mark, Role},
};
use planner::Layout;
use scenario::State;

use super::{
    Machines, Runner,
    lifecycle::{Lifecycle, Run},
};
use crate::{
    Error, Result,
    context::RunContext,
    executor::Executor,
    hooks::Hooks,
    journal::Journal,
    scheduler::Scheduler,
    session::{Job, snapshot::LiveHandles},
};

impl Runner {
    pub(in crate::session) fn start(&mut self) -> Result<()> {
        self.check_not_deleted()?;
        if self.lifecycle.run().is_some() {
            return Err(self.refuse("running already"));
        }
        // What a draft lacked may have been installed since, and additions may have reached a limit.
        if self.compiled().has_grown || self.compiled().has_errors() {
            self.recompile(EditOptions::default())?;
        }
        let began = Instant::now();
        if let Err(error) = self.bring_up() {
            tracing::warn!("the start failed: {error}");
            if let Err(also) = self.take_down() {
                self.shared.alert(also);
            }
            return Err(error);
        }
        tracing::info!(took = ?began.elapsed(), "started");
        Ok(())
    }

    fn bring_up(&mut self) -> Result<()> {
        self.place_nodes()?;
        self.compiled().check_host(&Layout::default())?;
        self.begin_run(self.new_mark()?)?;
        self.snapshot().flow_store().clear()?;
        self.enter(State::Definition)?;
        self.enter(State::Configuration)?;
        let scheduler = self.start_fabric()?;
        if let Some(emulation) = self.lifecycle.emulation_mut() {
            emulation.is_starting = true;
        }
        self.build_missing(Machines::All, true)?;
        self.enter(State::Instantiation)?;
        self.set_has_services(true);
        self.build_missing(Machines::All, true)?;
        self.enter(State::Runtime)?;
        self.finish_nodes(true)?;
        self.open_journal()?;
        self.confirm()?;
        if !self.compiled().schedule.packet_traces.is_empty() {
            // So that a trace's times are the scenario's, however long the start has taken.
            self.snapshot().running()?.fabric.rewind_traces()?;
        }
        scheduler.start()
    }

    pub(super) fn new_mark(&self) -> Result<Mark> {
        Ok(Mark::new(&Role::Session(self.shared.context.dir.clone()))?)
    }

    /// From stopped to starting: the session has its folder, and nothing is built.
    pub(super) fn begin_run(&mut self, mark: Mark) -> Result<Arc<RunContext>> {
        let folder = match self.lifecycle.take_folder(|_| true) {
            Some(folder) => folder,
            None => self.claim_folder()?,
        };
        let run_context = Arc::new(self.new_run_context(&folder, mark));
        let run =
            Run { hooks: Hooks::new(&self.shared.hurry), run_context: run_context.clone(), folder };
        self.lifecycle = Lifecycle::Starting(run);
        Ok(run_context)
    }

    fn claim_folder(&self) -> Result<Folder> {
        let context = &self.shared.context;
        let root = context.dir.parent().unwrap_or(&context.dir);
        let preserve = self.compiled().network.scenario().preserve_dir;
        let terms = FolderPolicy { preserve, is_inherited: context.is_inherited };
        let (_, folder) = Folder::claim(root, [context.id], context.access, terms)?;
        Ok(folder)
    }

    fn new_run_context(&self, folder: &Folder, mark: Mark) -> RunContext {
        let shared = self.shared.clone();
        let alert = Arc::new(move |message: String| shared.alert(message));
        let session = self.session.clone();
        let interfaces_changed = Arc::new(move || {
            if let Some(session) = session.upgrade() {
                session.send(Job::Edit, Self::follow_interfaces);
            }
        });
        let context = &self.shared.context;
        RunContext {
            session: context.clone(),
            private: folder.private(),
            env: context.environment(&context.name(&self.compiled().network)),
            mark,
            journal: Journal::new(&folder.private(), alert.clone()).into(),
            undo_log: folder.undo_log().clone(),
            hurry: self.shared.hurry.clone(),
            alert,
            interfaces_changed,
        }
    }

    fn follow_interfaces(&mut self) {
        if self.executor().is_some_and(Executor::follow_interfaces) {
            self.follow_addresses();
        }
    }

    /// From starting to running, with a new fabric.
    pub(super) fn start_fabric(&mut self) -> Result<Arc<Scheduler>> {
        let run_context = self.lifecycle.run().ok_or(Error::Interrupted)?.run_context.clone();
        Ok(self.install(Executor::start(run_context.clone())?, &run_context))
    }

    /// From starting to running, with the fabric that `executor` has.
    pub(super) fn install(
        &mut self,
        executor: Executor,
        run_context: &RunContext,
    ) -> Arc<Scheduler> {
        let handles = executor.handles();
        let schedule = self.compiled().schedule.clone();
        let callbacks = self.callbacks(run_context.journal.clone());
        let scheduler = Arc::new(Scheduler::new(handles.fabric.clone(), schedule, callbacks));
        self.lifecycle.add_emulation(executor, scheduler.clone());
        let live = LiveHandles {
            handles,
            scheduler: scheduler.clone(),
            placement: self.shared.placement(),
            remote_counters: Arc::default(),
            partitions: Arc::default(),
        };
        lock(&self.shared.snapshot).live = Some(live);
        scheduler
    }
}
