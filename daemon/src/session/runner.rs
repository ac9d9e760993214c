//! A session's life, on its own thread: CORE's states in order, with the hooks of each.

use std::sync::{Arc, atomic::Ordering};

use kernel::mark::{Mark, Role};
use machine::Folder;
use scenario::State;

use super::{Prepared, Shared, environment::environment, hooks::Hooks};
use crate::{
    Error, Result,
    api::Happening,
    executor::{Executor, Site},
    plan::{Layout, Stage},
    pool::lock,
};

/// What exists from a start until its stop. The fields drop in this order.
struct Live {
    executor: Option<Executor>,
    hooks: Hooks,
    site: Arc<Site>,
}

pub(super) struct Runner {
    shared: Arc<Shared>,
    live: Option<Live>,
    /// `None` while stopped, unless the folder is to be preserved.
    folder: Option<Folder>,
    closed: bool,
}

impl Runner {
    pub(super) fn new(shared: Arc<Shared>, folder: Folder) -> Self {
        Self { shared, live: None, folder: Some(folder), closed: false }
    }

    fn prepared(&self) -> Arc<Prepared> {
        lock(&self.shared.snapshot).prepared.clone()
    }

    pub(super) fn start(&mut self) -> Result<()> {
        if self.closed || self.live.is_some() {
            let state = if self.closed { "deleted" } else { "running already" };
            return Err(Error::Conflict(format!("session {} is {state}", self.shared.identity.id)));
        }
        let began = std::time::Instant::now();
        let outcome = self.build();
        match &outcome {
            Ok(()) => tracing::info!(took = ?began.elapsed(), "started"),
            Err(error) => {
                tracing::warn!("the start failed: {error}");
                self.take_down().unwrap_or_else(|error| self.alert(&error));
            }
        }
        outcome
    }

    fn build(&mut self) -> Result<()> {
        let prepared = self.prepared();
        let site = Arc::new(self.site(&prepared)?);
        self.live = Some(Live { executor: None, hooks: Hooks::default(), site: site.clone() });
        self.enter(State::Definition)?;
        self.enter(State::Configuration)?;
        let executor = Executor::start(site)?;
        {
            let mut snapshot = lock(&self.shared.snapshot);
            (snapshot.nodes, snapshot.fabric_pid) =
                (Some(executor.nodes().clone()), Some(executor.fabric_pid()));
        }
        self.live.as_mut().expect("set above").executor = Some(executor);
        let layout = Layout::of(&prepared.network, &prepared.abilities);
        self.converge(&prepared, layout.without_services())?;
        self.enter(State::Instantiation)?;
        self.converge(&prepared, layout)?;
        self.enter(State::Runtime)
    }

    fn site(&mut self, prepared: &Prepared) -> Result<Site> {
        let identity = &self.shared.identity;
        let folder = match &mut self.folder {
            Some(folder) => folder,
            none => {
                let (root, preserve) = (
                    identity.dir.parent().unwrap_or(&identity.dir),
                    prepared.network.scenario().preserve_dir,
                );
                none.insert(Folder::claim(root, [identity.id], identity.access, preserve)?.1)
            }
        };
        Ok(Site {
            dir: identity.dir.clone(),
            private: folder.private(),
            access: identity.access,
            env: environment(identity, &super::view::name(identity, &prepared.network)),
            mark: Mark::new(&Role::Session(identity.dir.clone()))?,
        })
    }

    fn converge(&mut self, prepared: &Prepared, wanted: Layout) -> Result<()> {
        let Some(executor) = self.live.as_mut().and_then(|live| live.executor.as_mut()) else {
            return Ok(());
        };
        let shared = &self.shared;
        let progress = |stage: Stage, done: usize, total: usize| {
            // At most a hundred events, however large the plan.
            if done * 100 / total != (done - 1) * 100 / total {
                shared.tell(Happening::Progress { stage: stage.label().into(), done, total });
            }
        };
        executor.converge(&prepared.network, wanted, &shared.interrupt, &progress)
    }

    /// Enters `state` and runs its hooks. On the way up a failed hook ends the start. On the way
    /// down it raises an alert, and the rest still run.
    fn enter(&mut self, state: State) -> Result<()> {
        if std::mem::replace(&mut lock(&self.shared.snapshot).state, state) != state {
            tracing::debug!(%state);
            self.shared.tell(Happening::State { state });
        }
        let is_stopping = state > State::Runtime;
        for hook in
            self.prepared().network.scenario().hooks.iter().filter(|hook| hook.state == state)
        {
            let Some(live) = &mut self.live else { break };
            let abandon = if is_stopping { &self.shared.hurry } else { &self.shared.interrupt };
            match live.hooks.run(hook, &live.site, abandon) {
                Err(error) if is_stopping => self.alert(&error),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn alert(&self, error: &Error) {
        tracing::warn!("{error}");
        self.shared.tell(Happening::Alert { message: error.to_string() });
    }

    pub(super) fn stop(&mut self) -> Result<()> {
        let outcome = self.take_down();
        self.shared.interrupt.store(false, Ordering::Relaxed);
        outcome
    }

    fn take_down(&mut self) -> Result<()> {
        let began = std::time::Instant::now();
        if lock(&self.shared.snapshot).state == State::Runtime {
            self.enter(State::Datacollect)?;
        }
        self.enter(State::Shutdown)?;
        {
            let mut snapshot = lock(&self.shared.snapshot);
            (snapshot.nodes, snapshot.fabric_pid) = (None, None);
        }
        let was_live = self.live.take().is_some();
        tracing::debug!(took = ?began.elapsed(), "processes ended");
        self.folder.take_if(|folder| !folder.is_preserved()).map_or(Ok(()), Folder::release)?;
        if was_live {
            tracing::info!(took = ?began.elapsed(), "stopped");
        }
        Ok(())
    }

    pub(super) fn close(&mut self) -> Result<()> {
        let stopped = self.stop();
        let released = self.folder.take().map_or(Ok(()), Folder::release);
        if !std::mem::replace(&mut self.closed, true) {
            self.shared.tell(Happening::Deleted);
        }
        stopped.and(Ok(released?))
    }
}

impl Drop for Runner {
    /// Even a panic leaves nothing behind.
    fn drop(&mut self) {
        self.live = None;
        drop(self.folder.take().map(Folder::release));
    }
}
