//! Taking back an edit that has failed.
//!
//! A fabric that does not answer may still act on its last request later. So nothing is undone while it is
//! silent, and no other edit begins. The undo goes on when it answers again, or when a restart replaces it.

use std::sync::Arc;

use kernel::limits::Reserve;
use scenario::Network;

use super::{Machines, Runner};
use crate::{Error, Result};

impl Runner {
    /// Fails unless the fabric would answer, if there is one.
    pub(super) fn check_fabric(&self) -> Result<()> {
        let Some(executor) = self.executor() else { return Ok(()) };
        let fabric = executor.handles().fabric;
        if fabric.process().has_ended() {
            return Err(Error::FabricEnded);
        }
        fabric.check()?;
        if self.has_postponed_undo() {
            return Err(self.refuse("still undoing a failed change"));
        }
        Ok(())
    }

    fn is_fabric_silent(&self) -> bool {
        let check = self.executor().map(|executor| executor.handles().fabric.check());
        check.is_some_and(|check| check.is_err_and(|error| error.is_timeout()))
    }

    pub(super) fn has_postponed_undo(&self) -> bool {
        self.lifecycle.emulation().is_some_and(|emulation| emulation.postponed_undo.is_some())
    }

    /// Plans back from whatever an edit towards `attempted` has left.
    pub(super) fn undo(&mut self, attempted: Arc<Network>) {
        if !self.try_undo(attempted, false) {
            self.shared.alert("a failed change will be undone when the session's core-fabric process answers again");
        }
    }

    /// Goes on with a postponed undo, if there is one and it can.
    pub(super) fn resume_undo(&mut self) {
        let postponed = self.lifecycle.emulation_mut().and_then(|own| own.postponed_undo.take());
        if let Some(attempted) = postponed
            && self.try_undo(attempted, true)
            && let Some(journal) = self.journal()
        {
            journal.conclude(false);
        }
    }

    /// Lets go of a postponed undo, because everything in the fabric is about to be made afresh.
    pub(super) fn drop_postponed_undo(&mut self) {
        let postponed = self.lifecycle.emulation_mut().and_then(|own| own.postponed_undo.take());
        if let Some(journal) = self.journal().filter(|_| postponed.is_some()) {
            journal.conclude(false);
        }
    }

    /// Says whether it is over, for better or worse. If not, it has been postponed.
    fn try_undo(&mut self, attempted: Arc<Network>, may_have_begun: bool) -> bool {
        let _reserve = Reserve::draw();
        let Some(start) = self.executor().map(|executor| executor.running().clone()) else {
            return true;
        };
        if !self.is_fabric_silent() {
            let Err(error) = self.plan_back(&attempted, may_have_begun) else { return true };
            if !self.is_fabric_silent() {
                if !self.shared.hurry.is_set() {
                    self.shared.alert(format!("a failed change could not be undone: {error}"));
                }
                return true;
            }
        }
        if let Some(emulation) = self.lifecycle.emulation_mut() {
            emulation.executor.rewind(start);
            emulation.postponed_undo = Some(attempted);
        }
        false
    }

    fn plan_back(&mut self, attempted: &Network, may_have_begun: bool) -> Result<()> {
        let old = self.compiled();
        if self.executor_mut()?.take_failed_removal() || may_have_begun {
            self.executor_mut()?.clear_way(&old.service_plan, &old.layout, &old.layout)?;
        }
        self.converge(Machines::All, attempted, &old, false)
    }
}
