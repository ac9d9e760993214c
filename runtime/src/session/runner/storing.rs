//! Keeping the file of a session that is not running up to date.
//!
//! A client may build a large scenario with thousands of edits, and each write costs the size of the whole
//! scenario. So the file is written shortly after an edit, and not as a part of it.

use std::time::{Duration, Instant};

use host::{Store, StoredSession};
use kernel::lock;

use super::{Runner, lifecycle::Lifecycle};
use crate::Result;

/// A session that is started as soon as it has been made is never written.
const DELAY: Duration = Duration::from_millis(30);
/// After a write, the next waits this many times as long as that one took.
const PAUSE_FACTOR: u32 = 10;

/// How a session's file stands.
#[derive(Default)]
pub(super) struct Storing {
    /// What the file says, if there is one.
    written: Option<StoredSession>,
    /// When it is next brought up to date.
    due: Option<Instant>,
    not_before: Option<Instant>,
    /// Users have been told that the last write failed.
    has_failed: bool,
}

impl Storing {
    /// How long the session's thread may wait for other work.
    pub(super) fn time_left(&self) -> Duration {
        self.due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()))
    }
}

impl Runner {
    fn store(&self) -> Option<Store> {
        self.shared.settings.store.clone().filter(|_| !self.shared.follows())
    }

    /// Notes that a job may have changed the scenario, or started or stopped the session.
    pub(super) fn schedule_storing(&mut self) {
        if self.storing.written.is_some() || matches!(self.lifecycle, Lifecycle::Stopped(_)) {
            let soon = Instant::now() + DELAY;
            let due = self.storing.not_before.map_or(soon, |earliest| earliest.max(soon));
            self.storing.due.get_or_insert(due);
        }
    }

    pub(super) fn store_if_due(&mut self) {
        let began = Instant::now();
        if self.storing.due.take_if(|due| *due <= began).is_none() {
            return;
        }
        let outcome = self.update_file();
        self.storing.not_before = Some(Instant::now() + began.elapsed() * PAUSE_FACTOR);
        let had_failed = std::mem::replace(&mut self.storing.has_failed, outcome.is_err());
        if let (Err(error), false) = (outcome, had_failed) {
            self.shared.alert(format!("{error}; if the daemon ends, the latest changes are lost"));
        }
    }

    /// Writes the file of a stopped session, and removes that of a running one, which has a journal.
    pub(in crate::session) fn update_file(&mut self) -> Result<()> {
        let Some(store) = self.store() else { return Ok(()) };
        let wanted = match self.lifecycle {
            Lifecycle::Stopped(_) => self.to_stored(),
            Lifecycle::HandedOver => return Ok(()),
            _ => None,
        };
        if wanted != self.storing.written {
            let id = self.shared.context.id;
            match &wanted {
                Some(session) => store.write(id, session)?,
                None => store.remove(id)?,
            }
            self.storing.written = wanted;
        }
        Ok(())
    }

    /// CORE's clients make sessions that they never use, so one with no nodes is not kept.
    fn to_stored(&self) -> Option<StoredSession> {
        let compiled = self.compiled();
        let scenario = compiled.network.scenario();
        (!scenario.nodes.is_empty()).then(|| StoredSession {
            owner: self.shared.context.access.owner,
            file: lock(&self.shared.context.file).clone(),
            skip_missing: compiled.skip_missing,
            scenario: scenario.clone(),
        })
    }

    /// Takes on the file from which the session has been restored.
    pub(in crate::session) fn own_file(&mut self, written: StoredSession) {
        self.storing.written = Some(written);
    }

    /// Stops the session as its daemon is stopped. Only a lasting store keeps it.
    pub(in crate::session) fn close(&mut self) -> Result<()> {
        match self.store() {
            Some(store) if store.is_lasting() => self.stop_and_store(),
            _ => self.delete(),
        }
    }

    /// Stops the session, and leaves it in its file for the next daemon.
    pub(super) fn stop_and_store(&mut self) -> Result<()> {
        let is_deleted = matches!(self.lifecycle, Lifecycle::Deleted);
        if is_deleted || self.store().is_none() || self.compiled().network.nodes().is_empty() {
            return self.delete();
        }
        // Its file is written first, since a stop may be cut short by a shutdown's deadline.
        let stored = self.store_as_it_will_stop();
        let released = self.stop_and_release();
        self.lifecycle = Lifecycle::HandedOver;
        released.and(stored)
    }

    fn store_as_it_will_stop(&mut self) -> Result<()> {
        let (Some(store), Some(session)) = (self.store(), self.to_stored()) else { return Ok(()) };
        let session = StoredSession { scenario: self.snapshot().scenario(), ..session };
        if self.storing.written.as_ref() != Some(&session) {
            store.write(self.shared.context.id, &session)?;
        }
        Ok(())
    }
}
