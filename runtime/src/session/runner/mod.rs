//! A session's own thread, which does one job at a time.
//!
//! [`lifecycle`] has the session's state. [`start`] and [`stop`] take it through CORE's states, and
//! [`edit`] is the one path of every change to its scenario.

mod adoption;
mod background;
mod edit;
mod edit_requests;
mod faults;
mod flows;
mod lifecycle;
mod placement;
mod restart;
mod start;
mod stop;
mod storing;
mod timeline;
mod undo;
mod work;

use std::{
    collections::VecDeque,
    sync::{
        Arc, Weak,
        mpsc::{Receiver, RecvTimeoutError},
    },
    time::Duration,
};

use api::ServiceAction;
use host::Folder;
use kernel::lock;
use scenario::{Hook, Network, State};

use self::{lifecycle::Lifecycle, storing::Storing};
use super::{Job, Session, Work, shared::Shared, snapshot::Snapshot};
use crate::{
    Error, Result,
    compile::CompiledScenario,
    events::EventKind,
    executor::{Executor, Node},
    journal::{Change, Journal},
    scheduler::Scheduler,
};

/// How often a running hook is looked at.
const HOOK_POLL: Duration = Duration::from_millis(5);

/// How often a fabric that holds up an undo is looked at.
const UNDO_RETRY: Duration = Duration::from_millis(250);

/// The machines that a plan is for.
#[derive(PartialEq)]
enum Machines {
    This,
    All,
}

pub(super) struct Runner {
    shared: Arc<Shared>,
    /// For work that other threads hand to this one. A strong handle would keep the thread for ever.
    session: Weak<Session>,
    inbox: Receiver<Job>,
    /// Starts and stops that came while a hook ran.
    deferred: VecDeque<Work>,
    lifecycle: Lifecycle,
    storing: Storing,
    /// The job in hand is a request from the session's leader.
    is_following: bool,
}

impl Runner {
    pub(super) fn new(session: &Arc<Session>, inbox: Receiver<Job>, folder: Folder) -> Self {
        Self {
            shared: session.shared.clone(),
            session: Arc::downgrade(session),
            inbox,
            deferred: VecDeque::new(),
            lifecycle: Lifecycle::Stopped(Some(folder)),
            storing: Storing::default(),
            is_following: false,
        }
    }

    /// Serves until the session's last handle is dropped.
    pub(super) fn serve(mut self) {
        loop {
            while let Some(work) = self.deferred.pop_front() {
                work(&mut self);
            }
            let wait = if self.has_postponed_undo() { UNDO_RETRY } else { Duration::MAX };
            let job = self.inbox.recv_timeout(wait.min(self.storing.time_left()));
            self.resume_undo();
            match job {
                Ok(Job::Lifecycle(work) | Job::Edit(work)) => {
                    work(&mut self);
                    self.schedule_storing();
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            self.store_if_due();
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        self.shared.snapshot()
    }

    fn compiled(&self) -> Arc<CompiledScenario> {
        lock(&self.shared.snapshot).compiled.clone()
    }

    /// Changes the compiled scenario in place. That copies it only if someone else holds it.
    fn change_compiled<T>(&self, change: impl FnOnce(&mut CompiledScenario) -> T) -> T {
        change(Arc::make_mut(&mut lock(&self.shared.snapshot).compiled))
    }

    fn scheduler(&self) -> Option<Arc<Scheduler>> {
        Some(self.lifecycle.emulation()?.scheduler.clone())
    }

    fn executor(&self) -> Option<&Executor> {
        Some(&self.lifecycle.emulation()?.executor)
    }

    fn executor_mut(&mut self) -> Result<&mut Executor> {
        let refusal = self.refuse("not running");
        Ok(&mut self.lifecycle.emulation_mut().ok_or(refusal)?.executor)
    }

    fn journal(&self) -> Option<Arc<Journal>> {
        Some(self.lifecycle.run()?.run_context.journal.clone())
    }

    fn has_services(&self) -> bool {
        self.lifecycle.emulation().is_some_and(|emulation| emulation.has_services)
    }

    fn set_has_services(&mut self, has_services: bool) {
        if let Some(emulation) = self.lifecycle.emulation_mut() {
            emulation.has_services = has_services;
        }
    }

    fn refuse(&self, state: &'static str) -> Error {
        Error::WrongState { session: self.shared.context.id, state }
    }

    fn check_not_deleted(&self) -> Result<()> {
        match self.lifecycle {
            Lifecycle::Deleted => Err(self.refuse("deleted")),
            _ => Ok(()),
        }
    }

    pub(super) fn check_not_handed_over(&self) -> Result<()> {
        match self.lifecycle {
            Lifecycle::HandedOver => Err(Error::DaemonRestarting),
            _ => Ok(()),
        }
    }

    /// Does `work`, which on a failure undoes itself, so that the next daemon can finish `change`.
    fn journalled<T>(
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

    /// Makes whatever is missing of the present scenario.
    fn build_missing(&mut self, machines: Machines, may_be_interrupted: bool) -> Result<()> {
        let compiled = self.compiled();
        self.converge(machines, &compiled.network, &compiled, may_be_interrupted)
    }

    /// Makes what has been built for `old`, if anything has, match `new`.
    fn converge(
        &mut self,
        machines: Machines,
        old: &Network,
        new: &CompiledScenario,
        may_be_interrupted: bool,
    ) -> Result<()> {
        let Some(scheduler) = self.scheduler() else { return Ok(()) };
        let mut wanted = if self.has_services() {
            new.layout.clone()
        } else {
            new.layout.without_services().into()
        };
        scheduler.reshape(old, &new.network)?;
        let routes = new.routes(|| scheduler.space());
        if !routes.resources().is_empty() {
            Arc::make_mut(&mut wanted).update(&routes);
        }
        if let Some(executor) = self.executor() {
            wanted = executor.with_faults(wanted, &new.network, &self.partitions())?;
            executor.resume_leaving_nodes(&wanted)?;
        }
        let request = self.request_for_followers(new)?.filter(|_| machines == Machines::All);
        self.proxy_channels(new, false)?;
        let shared = self.shared.clone();
        let interrupt = if may_be_interrupted { &shared.interrupt } else { &shared.hurry };
        let journal = self.journal();
        let executor = self.executor_mut()?;
        let here = || executor.converge(&new.service_plan, wanted, interrupt, &shared.progress());
        match request {
            Some(request) => {
                placement::with_followers(&shared, journal.as_deref(), request, interrupt, here)?
            }
            None => here()?,
        }
        self.proxy_channels(new, true)
    }

    pub(super) fn control_service(
        &self,
        node: &Node,
        name: &str,
        action: ServiceAction,
    ) -> Result<()> {
        let executor = self.executor().filter(|_| self.has_services());
        let service_manager = executor
            .ok_or_else(|| self.refuse("not running its services"))?
            .handles()
            .service_manager;
        service_manager.control_service(
            node,
            name,
            action,
            &self.compiled().service_plan,
            &self.shared.interrupt,
        )
    }

    /// Enters `state` and runs its hooks. On the way up a failed hook ends the start. On the way
    /// down it raises an alert, and the rest still run.
    fn enter(&mut self, state: State) -> Result<()> {
        let old = std::mem::replace(&mut lock(&self.shared.snapshot).state, state);
        if old != state {
            tracing::debug!(%state);
            self.shared.emit(EventKind::State { state });
        }
        if self.shared.follows() {
            return Ok(());
        }
        let is_stopping = state > State::Runtime;
        let compiled = self.compiled();
        for hook in compiled.network.scenario().hooks.iter().filter(|hook| hook.state == state) {
            match self.run_hook(hook, is_stopping) {
                Err(error) if is_stopping => self.shared.alert(error),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Serves edits while the hook runs, since it may be the one that asks for them.
    fn run_hook(&mut self, hook: &Hook, is_stopping: bool) -> Result<()> {
        let Some(run) = self.lifecycle.run_mut() else { return Ok(()) };
        let running = run.hooks.start(hook, &run.run_context)?;
        let shared = self.shared.clone();
        let abandon = if is_stopping { &shared.hurry } else { &shared.interrupt };
        loop {
            if let Some(outcome) = running.outcome(abandon.is_set()) {
                return outcome;
            }
            match self.inbox.recv_timeout(HOOK_POLL) {
                Ok(Job::Edit(work)) => work(self),
                Ok(Job::Lifecycle(work)) => self.deferred.push_back(work),
                Err(_) => {}
            }
        }
    }
}

impl Drop for Runner {
    /// Even a panic leaves nothing behind.
    fn drop(&mut self) {
        let was_live = self.lifecycle.run().is_some();
        self.lifecycle.end_run();
        // A journal that it has not taken up belongs to nodes that run on.
        let is_ours = |folder: &Folder| was_live || !Journal::is_in(&folder.private());
        if let Some(folder) = self.lifecycle.take_folder(is_ours) {
            folder.release(&self.shared.hurry).unwrap_or_else(|error| self.shared.alert(error));
        }
    }
}
