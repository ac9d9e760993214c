//! Which number a new session gets.

use std::{collections::BTreeSet, os::unix::net::UnixDatagram};

use host::Folder;
use kernel::lock;
use nix::errno::Errno;
use scenario::Scenario;

use super::Registry;
use crate::{Error, Result, journal::Journal};

const MAX_SESSION_ID: u32 = 65_535;

#[derive(Clone, Copy)]
pub(super) enum Numbering {
    /// The lowest that is free.
    Any,
    /// The client's choice.
    Exactly(u32),
    /// The one that it had under the last daemon.
    Restored(u32),
    /// That of its leader, who has claimed it in the cluster.
    Follower(u32),
}

impl Registry {
    /// Gives the number, and what keeps others on this machine off it.
    pub(super) fn take_number(
        &self,
        numbering: Numbering,
        scenario: &Scenario,
    ) -> Result<(u32, UnixDatagram)> {
        let numbers = match numbering {
            Numbering::Any => 1..=MAX_SESSION_ID,
            Numbering::Exactly(id) | Numbering::Restored(id) | Numbering::Follower(id) => {
                self.check_free(id, numbering)?;
                id..=id
            }
        };
        let mut reservation = None;
        let mut free = numbers.filter(|&id| {
            reservation = self.check_free(id, numbering).is_ok().then(|| self.reserve(id));
            let is_taken = |error: &kernel::Error| error.errno() == Some(Errno::EADDRINUSE);
            reservation.take_if(|outcome| outcome.as_ref().is_err_and(is_taken));
            reservation.is_some()
        });
        let id = match (&self.placer, numbering) {
            (Some(placer), Numbering::Any | Numbering::Exactly(_) | Numbering::Restored(_)) => {
                Some(placer.claim_number(&mut free, scenario)?)
            }
            _ => free.next(),
        };
        match (id.zip(reservation), numbering) {
            (Some((id, reservation)), _) => Ok((id, reservation?)),
            (None, Numbering::Any) => Err(Error::Busy("every session number is taken".into())),
            (None, Numbering::Exactly(id) | Numbering::Restored(id) | Numbering::Follower(id)) => {
                Err(Error::AlreadyExists(format!("session {id}")))
            }
        }
    }

    fn check_free(&self, id: u32, numbering: Numbering) -> Result<()> {
        // A follower is never stored, so it cannot overwrite a file.
        let would_overwrite =
            matches!(numbering, Numbering::Any | Numbering::Exactly(_)) && self.store.has(id);
        if would_overwrite || lock(&self.sessions).by_id.contains_key(&id) {
            return Err(Error::AlreadyExists(format!("session {id}")));
        }
        let folder = Folder::path_for(&self.config.session_root, id);
        if folder.symlink_metadata().is_ok() {
            return Err(Error::AlreadyExists(format!("folder {}", folder.display())));
        }
        Ok(())
    }

    pub(super) fn reserve(&self, id: u32) -> kernel::Result<UnixDatagram> {
        Folder::reserve_number(&self.config.session_root, id)
    }

    /// Whether a session on this machine has the number `id`, even one that is still being made or that
    /// this daemon has not adopted.
    pub fn has_number(&self, id: u32) -> bool {
        self.any_session(id).is_ok() || self.has_left_unadopted(id) || self.reserve(id).is_err()
    }

    /// Whether an earlier daemon's session numbered `id` runs on without this one.
    pub fn has_left_unadopted(&self, id: u32) -> bool {
        let folder = Folder::path_for(&self.config.session_root, id);
        self.any_session(id).is_err() && Journal::is_in(&Folder::private_in(&folder))
    }

    /// The numbers that a new session could not have, because a session or a folder here has them.
    pub fn numbers_in_use(&self) -> Result<BTreeSet<u32>> {
        let mut numbers = Folder::numbers_in(&self.config.session_root)?;
        numbers.extend(lock(&self.sessions).by_id.keys());
        Ok(numbers)
    }
}
