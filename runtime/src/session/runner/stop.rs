//! Stopping a session, and deleting it.

use std::{sync::atomic::Ordering, time::Instant};

use api::EditOptions;

use kernel::{limits::Reserve, lock};
use scenario::State;

use super::{Runner, lifecycle::Lifecycle};
use crate::{Result, events::EventKind, executor::Executor};

impl Runner {
    pub(in crate::session) fn stop(&mut self) -> Result<()> {
        self.end_interrupt();
        self.take_down()
    }

    pub(in crate::session) fn redefine(&mut self) -> Result<()> {
        self.end_interrupt();
        if self.lifecycle.run().is_some() {
            self.take_down()?;
        }
        self.enter(State::Definition)
    }

    /// Whatever the stop was waiting behind has ended, so later jobs may run their course.
    fn end_interrupt(&self) {
        self.shared.interrupt.reset();
        if self.shared.hurry.is_set() {
            self.shared.interrupt.set();
        }
    }

    /// The first step of a stop. Nodes and services go on running.
    pub(in crate::session) fn collect(&mut self) -> Result<()> {
        let is_running = lock(&self.shared.snapshot).state == State::Runtime;
        if is_running { self.enter(State::Datacollect) } else { Ok(()) }
    }

    pub(super) fn take_down(&mut self) -> Result<()> {
        let began = Instant::now();
        let _reserve = Reserve::draw();
        let was_live = self.lifecycle.run().is_some();
        if let Some(placement) = self.shared.placement() {
            placement.begin_stop();
        }
        if let Some(journal) = self.journal() {
            journal.discard();
        }
        self.shared.is_adoptable.store(false, Ordering::Relaxed);
        if let Some(scheduler) = self.scheduler() {
            scheduler.close();
        }
        self.resume_nodes(|_| true);
        self.collect()?;
        if let Some(executor) = self.executor() {
            executor.handles().service_manager.stop_all_services(&self.shared.hurry);
        }
        self.enter(State::Shutdown)?;
        lock(&self.shared.snapshot).live = None;
        let _namespaces = self.executor().map(Executor::hold_namespaces);
        let follows = self.shared.follows();
        self.end_run_everywhere();
        // A follower stays one until it is gone, so that nobody takes it for a session of this machine's.
        if !follows
            && lock(&self.shared.placement).take().is_some()
            && let Err(error) = self.recompile(EditOptions::DRAFT)
        {
            self.shared.alert(error);
        }
        if !follows && let Err(error) = self.undo_timeline() {
            self.shared.alert(error);
        }
        tracing::debug!(took = ?began.elapsed(), "processes ended");
        if let Some(folder) = self.lifecycle.take_folder(|folder| !folder.is_preserved()) {
            folder.release(&self.shared.hurry)?;
        }
        if was_live {
            tracing::info!(took = ?began.elapsed(), "stopped");
        }
        Ok(())
    }

    pub(in crate::session) fn delete(&mut self) -> Result<()> {
        if matches!(self.lifecycle, Lifecycle::Deleted) {
            return Ok(());
        }
        let released = self.stop_and_release();
        self.lifecycle = Lifecycle::Deleted;
        let removed = self.update_file();
        lock(&self.shared.reservation).take();
        self.shared.emit(EventKind::Deleted);
        released.and(removed)
    }

    /// Stops the session, and gives up its folder even if that fails.
    pub(super) fn stop_and_release(&mut self) -> Result<()> {
        let _reserve = Reserve::draw();
        let stopped = self.stop();
        let folder = self.lifecycle.take_folder(|_| true);
        let released = folder.map_or(Ok(()), |folder| folder.release(&self.shared.hurry));
        stopped?;
        Ok(released?)
    }
}
