//! Starting a session: CORE's states in order, with the hooks of each.

use std::{sync::Arc, time::Instant};

use api::EditOptions;
use host::{Folder, Terms};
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
    context::Site,
    executor::Executor,
    hooks::Hooks,
    journal::Journal,
    session::{Job, snapshot::LiveHandles},
    world::World,
};

impl Runner {
    pub(in crate::session) fn start(&mut self) -> Result<()> {
        self.check_not_deleted()?;
        if self.lifecycle.run().is_some() {
            return Err(self.refuse("running already"));
        }
        // What a draft lacked may have been installed since, and additions may have reached a limit.
        if self.prepared().has_grown || self.prepared().has_errors() {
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
        self.prepared().check_host(&Layout::default())?;
        self.begin_run(self.new_mark()?)?;
        self.enter(State::Definition)?;
        self.enter(State::Configuration)?;
        let world = self.start_fabric()?;
        self.build_missing(Machines::All, true)?;
        self.enter(State::Instantiation)?;
        self.set_has_services(true);
        self.build_missing(Machines::All, true)?;
        self.enter(State::Runtime)?;
        self.open_journal()?;
        world.start()
    }

    pub(super) fn new_mark(&self) -> Result<Mark> {
        Ok(Mark::new(&Role::Session(self.shared.context.dir.clone()))?)
    }

    /// From stopped to starting: the session has its folder, and nothing is built.
    pub(super) fn begin_run(&mut self, mark: Mark) -> Result<Arc<Site>> {
        let folder = match self.lifecycle.take_folder(|_| true) {
            Some(folder) => folder,
            None => self.claim_folder()?,
        };
        let site = Arc::new(self.new_site(&folder, mark));
        let run = Run { hooks: Hooks::default(), site: site.clone(), folder };
        self.lifecycle = Lifecycle::Starting(run);
        Ok(site)
    }

    fn claim_folder(&self) -> Result<Folder> {
        let context = &self.shared.context;
        let root = context.dir.parent().unwrap_or(&context.dir);
        let preserve = self.prepared().network.scenario().preserve_dir;
        let terms = Terms { preserve, is_inherited: context.is_inherited };
        let (_, folder) = Folder::claim(root, [context.id], context.access, terms)?;
        Ok(folder)
    }

    fn new_site(&self, folder: &Folder, mark: Mark) -> Site {
        let shared = self.shared.clone();
        let alert = Arc::new(move |message: String| shared.alert(message));
        let session = self.session.clone();
        let interfaces_changed = Arc::new(move || {
            if let Some(session) = session.upgrade() {
                session.send(Job::Edit, Self::follow_interfaces);
            }
        });
        let context = &self.shared.context;
        Site {
            session: context.clone(),
            private: folder.private(),
            env: context.environment(&context.name(&self.prepared().network)),
            mark,
            journal: Journal::new(&folder.private(), alert.clone()).into(),
            ledger: folder.ledger().clone(),
            alert,
            interfaces_changed,
        }
    }

    fn follow_interfaces(&mut self) {
        if let Some(executor) = self.executor() {
            executor.follow_interfaces();
        }
    }

    /// From starting to running, with a new fabric.
    pub(super) fn start_fabric(&mut self) -> Result<Arc<World>> {
        let site = self.lifecycle.run().ok_or(Error::Interrupted)?.site.clone();
        Ok(self.install(Executor::start(site.clone())?, &site))
    }

    /// From starting to running, with the fabric that `executor` has.
    pub(super) fn install(&mut self, executor: Executor, site: &Site) -> Arc<World> {
        let handles = executor.handles();
        let programme = self.prepared().programme.clone();
        let outlets = self.outlets(site.journal.clone());
        let world = Arc::new(World::new(handles.fabric.clone(), programme, outlets));
        self.lifecycle.add_emulation(executor, world.clone());
        let live =
            LiveHandles { handles, world: world.clone(), placement: self.shared.placement() };
        lock(&self.shared.snapshot).live = Some(live);
        world
    }
}
