//! A session's life, on its own thread: CORE's states in order, with the hooks of each.

mod editing;
mod errands;
mod growing;
mod recovering;
mod restarting;
mod spreading;

use std::{
    collections::{HashMap, VecDeque},
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
        mpsc::Receiver,
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use kernel::{
    limits::Reserve,
    mark::{Mark, Role},
};
use machine::{Folder, Terms};
use scenario::{Hook, Problem, State};

use super::{Job, Prepared, Session, Shared, Snapshot, Work, environment, hooks::Hooks};
use crate::{
    Error, Result,
    api::{EditOptions, Happening, ServiceAction},
    executor::{Executor, Node, Site},
    journal::Journal,
    plan::Layout,
    pool::lock,
    world::World,
};

/// How often a running hook is looked at.
const TICK: Duration = Duration::from_millis(5);

/// The machines that a plan is for.
#[derive(PartialEq)]
enum Reach {
    Here,
    Crew,
}

/// What exists from a start until its stop. The fields drop in this order.
struct Live {
    executor: Option<Executor>,
    hooks: Hooks,
    site: Arc<Site>,
    /// Whether the start has got as far as the services.
    has_services: bool,
    /// The session's handle, for the timeline's checks.
    handle: Weak<Session>,
    /// For each node, the thread of the timeline's last action on its services.
    service_work: HashMap<String, JoinHandle<()>>,
    /// The last reason why routes could not follow a move.
    routing_fault: String,
}

pub(super) struct Runner {
    shared: Arc<Shared>,
    inbox: Receiver<Job>,
    /// Starts and stops that came while a hook ran.
    deferred: VecDeque<Work>,
    live: Option<Live>,
    /// `None` while stopped, unless the folder is to be preserved.
    folder: Option<Folder>,
    closed: bool,
    /// The session is the next daemon's.
    pub(super) has_left: bool,
}

impl Runner {
    pub(super) fn new(shared: Arc<Shared>, inbox: Receiver<Job>, folder: Folder) -> Self {
        Self {
            shared,
            inbox,
            deferred: VecDeque::new(),
            live: None,
            folder: Some(folder),
            closed: false,
            has_left: false,
        }
    }

    /// Serves until the session's handle is dropped.
    pub(super) fn serve(mut self) {
        while let Some(Job::Life(work) | Job::Edit(work)) =
            self.deferred.pop_front().map(Job::Life).or_else(|| self.inbox.recv().ok())
        {
            work(&mut self);
        }
    }

    fn prepared(&self) -> Arc<Prepared> {
        lock(&self.shared.snapshot).prepared.clone()
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        lock(&self.shared.snapshot).clone()
    }

    fn world(&self) -> Option<Arc<World>> {
        lock(&self.shared.snapshot).world.clone()
    }

    fn executor(&self) -> Option<&Executor> {
        self.live.as_ref()?.executor.as_ref()
    }

    fn executor_mut(&mut self) -> Result<&mut Executor> {
        let refusal = self.refuse("not running");
        self.live.as_mut().and_then(|live| live.executor.as_mut()).ok_or(refusal)
    }

    fn refuse(&self, state: &str) -> Error {
        Error::Conflict(format!("session {} is {state}", self.shared.identity.id))
    }

    pub(super) fn start(&mut self, handle: Weak<Session>) -> Result<()> {
        if self.closed || self.live.is_some() {
            return Err(self.refuse(if self.closed { "deleted" } else { "running already" }));
        }
        // What a draft lacked may have been installed since, and additions may have reached a limit.
        if self.prepared().has_grown || self.prepared().warnings.iter().any(Problem::is_error) {
            self.edit(EditOptions::default(), |_| Ok(()))?;
        }
        let began = Instant::now();
        let outcome = self.build(handle);
        match &outcome {
            Ok(()) => tracing::info!(took = ?began.elapsed(), "started"),
            Err(error) => {
                tracing::warn!("the start failed: {error}");
                self.take_down().unwrap_or_else(|error| self.shared.alert(error.to_string()));
            }
        }
        outcome
    }

    fn build(&mut self, handle: Weak<Session>) -> Result<()> {
        self.gather_crew()?;
        self.prepared().check_host(&Layout::default())?;
        self.begin_life(handle.clone(), self.new_mark()?)?;
        self.enter(State::Definition)?;
        self.enter(State::Configuration)?;
        let world = self.raise(handle)?;
        self.converge(&self.prepared(), &self.prepared(), true)?;
        self.enter(State::Instantiation)?;
        self.live.iter_mut().for_each(|live| live.has_services = true);
        self.converge(&self.prepared(), &self.prepared(), true)?;
        self.enter(State::Runtime)?;
        self.open_journal()?;
        world.start()
    }

    fn new_mark(&self) -> Result<Mark> {
        Ok(Mark::new(&Role::Session(self.shared.identity.dir.clone()))?)
    }

    /// Makes it live, with its folder and nothing built.
    fn begin_life(&mut self, handle: Weak<Session>, mark: Mark) -> Result<()> {
        self.live = Some(Live {
            executor: None,
            hooks: Hooks::default(),
            site: Arc::new(self.site(&self.prepared(), mark, handle.clone())?),
            has_services: false,
            handle,
            service_work: HashMap::new(),
            routing_fault: String::new(),
        });
        Ok(())
    }

    /// Starts the fabric and the world of a live session.
    fn raise(&mut self, handle: Weak<Session>) -> Result<Arc<World>> {
        let site = self.live.as_ref().ok_or_else(Error::interrupted)?.site.clone();
        self.install(Executor::start(site)?, handle)
    }

    /// Gives a live session its executor, and a world around that.
    fn install(&mut self, executor: Executor, handle: Weak<Session>) -> Result<Arc<World>> {
        let (programme, crew) = (self.prepared().programme.clone(), self.shared.crew());
        let live = self.live.as_mut().ok_or_else(Error::interrupted)?;
        let handles = live.executor.insert(executor).handles();
        let outlets = errands::outlets(self.shared.clone(), handle, live.site.journal.clone());
        let world = Arc::new(World::new(handles.fabric.clone(), programme, outlets));
        let mut snapshot = lock(&self.shared.snapshot);
        (snapshot.handles, snapshot.world, snapshot.crew) =
            (Some(handles), Some(world.clone()), crew);
        Ok(world)
    }

    fn site(&mut self, prepared: &Prepared, mark: Mark, handle: Weak<Session>) -> Result<Site> {
        let (identity, shared) = (&self.shared.identity, self.shared.clone());
        let folder = match &mut self.folder {
            Some(folder) => folder,
            none => {
                let (root, preserve) = (
                    identity.dir.parent().unwrap_or(&identity.dir),
                    prepared.network.scenario().preserve_dir,
                );
                none.insert(
                    Folder::claim(
                        root,
                        [identity.id],
                        identity.access,
                        Terms { preserve, is_inherited: identity.is_inherited },
                    )?
                    .1,
                )
            }
        };
        let alert = Arc::new(move |message| shared.alert(message));
        let interfaces_changed = Arc::new(move || {
            let follow = |runner: &mut Self| {
                runner.executor().into_iter().for_each(Executor::follow_interfaces)
            };
            handle
                .upgrade()
                .inspect(|session| drop(session.jobs.send(Job::Edit(Box::new(follow)))));
        });
        Ok(Site {
            id: identity.id,
            dir: identity.dir.clone(),
            private: folder.private(),
            access: identity.access,
            socket: identity.socket.clone(),
            env: environment::environment(
                identity,
                &super::view::name(identity, &prepared.network),
            ),
            mark,
            journal: Journal::new(&folder.private(), alert.clone()).into(),
            surroundings: identity.equipment.surroundings.clone(),
            ledger: folder.ledger().clone(),
            short_id: identity.short_id(),
            alert,
            interfaces_changed,
        })
    }

    /// Makes what has been built for `old`, if anything has, match `prepared` on every machine.
    fn converge(
        &mut self,
        old: &Prepared,
        prepared: &Prepared,
        may_be_interrupted: bool,
    ) -> Result<()> {
        self.converge_within(Reach::Crew, old, prepared, may_be_interrupted)
    }

    fn converge_within(
        &mut self,
        reach: Reach,
        old: &Prepared,
        prepared: &Prepared,
        may_be_interrupted: bool,
    ) -> Result<()> {
        let (Some(world), Some(&Live { executor: Some(_), has_services, .. })) =
            (self.world(), self.live.as_ref())
        else {
            return Ok(());
        };
        let mut wanted = if has_services {
            prepared.layout.clone()
        } else {
            prepared.layout.without_services().into()
        };
        world.reshape(&old.network, &prepared.network)?;
        let routes = prepared.routes(|| world.space());
        if !routes.parts().is_empty() {
            Arc::make_mut(&mut wanted).update(&routes);
        }
        let order = self.order(prepared, has_services)?.filter(|_| reach == Reach::Crew);
        self.keep_doors(prepared, false)?;
        let (shared, never) = (&self.shared, AtomicBool::new(false));
        let interrupt = if may_be_interrupted { &shared.interrupt } else { &never };
        let executor = self
            .live
            .as_mut()
            .and_then(|live| live.executor.as_mut())
            .ok_or_else(Error::interrupted)?;
        let own = || executor.converge(&prepared.provision, wanted, interrupt, &shared.progress());
        Self::together(order, interrupt, own)?
            .into_iter()
            .for_each(|message| shared.alert(message));
        self.keep_doors(prepared, true)
    }

    pub(super) fn control_service(
        &mut self,
        node: &Node,
        name: &str,
        action: ServiceAction,
    ) -> Result<()> {
        let executor =
            self.executor().filter(|_| self.live.as_ref().is_some_and(|live| live.has_services));
        executor
            .ok_or_else(|| self.refuse("not running its services"))?
            .handles()
            .steward
            .control_service(node, name, action, &self.prepared().provision, &self.shared.interrupt)
    }

    /// Enters `state` and runs its hooks. On the way up a failed hook ends the start. On the way
    /// down it raises an alert, and the rest still run.
    fn enter(&mut self, state: State) -> Result<()> {
        if std::mem::replace(&mut lock(&self.shared.snapshot).state, state) != state {
            tracing::debug!(%state);
            self.shared.tell(Happening::State { state });
        }
        if self.shared.follows() {
            return Ok(());
        }
        let is_stopping = state > State::Runtime;
        for hook in
            self.prepared().network.scenario().hooks.iter().filter(|hook| hook.state == state)
        {
            match self.run_hook(hook, is_stopping) {
                Err(error) if is_stopping => self.shared.alert(error.to_string()),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Serves edits while the hook runs, since it may be the one that asks for them.
    fn run_hook(&mut self, hook: &Hook, is_stopping: bool) -> Result<()> {
        let Some(live) = &mut self.live else { return Ok(()) };
        let (running, shared) = (live.hooks.start(hook, &live.site)?, self.shared.clone());
        let abandon = if is_stopping { &shared.hurry } else { &shared.interrupt };
        loop {
            if let Some(outcome) = running.outcome(abandon.load(Ordering::Relaxed)) {
                return outcome;
            }
            match self.inbox.recv_timeout(TICK) {
                Ok(Job::Edit(work)) => work(self),
                Ok(Job::Life(work)) => self.deferred.push_back(work),
                Err(_) => {}
            }
        }
    }

    pub(super) fn stop(&mut self) -> Result<()> {
        self.shared.interrupt.store(false, Ordering::Relaxed);
        self.take_down()
    }

    pub(super) fn redefine(&mut self) -> Result<()> {
        self.shared.interrupt.store(false, Ordering::Relaxed);
        if self.live.is_some() {
            self.take_down()?;
        }
        self.enter(State::Definition)
    }

    /// The first step of a stop. Nodes and services go on running.
    pub(super) fn collect(&mut self) -> Result<()> {
        let is_running = lock(&self.shared.snapshot).state == State::Runtime;
        if is_running { self.enter(State::Datacollect) } else { Ok(()) }
    }

    fn take_down(&mut self) -> Result<()> {
        let (began, _reserve) = (Instant::now(), Reserve::draw());
        self.journal().inspect(|journal| journal.discard());
        self.shared.is_adoptable.store(false, Ordering::Relaxed);
        self.world().inspect(|world| world.close());
        self.collect()?;
        self.executor()
            .inspect(|executor| executor.handles().steward.stop_all_services(&self.shared.hurry));
        self.enter(State::Shutdown)?;
        {
            let mut snapshot = lock(&self.shared.snapshot);
            (snapshot.handles, snapshot.world, snapshot.crew) = (None, None, None);
        }
        self.dismiss_crew();
        let _namespaces = self.executor().map(Executor::hold_namespaces);
        let was_live = self.live.take().is_some();
        // A follower stays one until it is gone, so that nobody takes it for a session of this machine's.
        if !self.shared.follows() && lock(&self.shared.crew).take().is_some() && !self.closed {
            drop(self.edit(EditOptions::DRAFT, |_| Ok(())));
        }
        self.rewind().unwrap_or_else(|error| self.shared.alert(error.to_string()));
        tracing::debug!(took = ?began.elapsed(), "processes ended");
        self.folder.take_if(|folder| !folder.is_preserved()).map_or(Ok(()), Folder::release)?;
        if was_live {
            tracing::info!(took = ?began.elapsed(), "stopped");
        }
        Ok(())
    }

    pub(super) fn close(&mut self) -> Result<()> {
        let (_reserve, stopped) = (Reserve::draw(), self.stop());
        let released = self.folder.take().map_or(Ok(()), Folder::release);
        lock(&self.shared.identity.reservation).take();
        if !std::mem::replace(&mut self.closed, true) {
            self.shared.tell(Happening::Deleted);
        }
        stopped.and(Ok(released?))
    }
}

impl Drop for Runner {
    /// Even a panic leaves nothing behind.
    fn drop(&mut self) {
        self.world().inspect(|world| world.close());
        let was_live = self.live.take().is_some();
        // A journal that it has not taken up belongs to nodes that run on.
        let own =
            self.folder.take().filter(|folder| was_live || !Journal::is_in(&folder.private()));
        drop(own.map(Folder::release));
    }
}
