//! Bringing back the sessions that were not running when the last daemon ended.

use api::NewSession;
use host::Folder;

use super::{Registry, numbers::Numbering};
use crate::{Error, Result};

impl Registry {
    /// Makes each stored session again, in the definition state. Call it after the running ones have
    /// been adopted. A file that cannot be used is left as it is, and keeps its number taken.
    pub fn restore_sessions(&self) -> Result<()> {
        for (id, path) in self.store.unfinished()? {
            if !self.has_number(id) {
                kernel::tree::remove_file(&path)?;
            }
        }
        for id in self.store.numbers()? {
            let path = self.store.path_for(id);
            if let Err(why) = self.restore(id) {
                tracing::warn!("{} was not restored: {why}. It is left as it is", path.display());
            }
        }
        Ok(())
    }

    fn restore(&self, id: u32) -> Result<()> {
        if self.any_session(id).is_ok_and(|session| !session.follows()) {
            // It had started, and has been adopted.
            return Ok(self.store.remove(id)?);
        }
        if self.has_number(id) {
            return Err(Error::NotAdoptable("another session on this machine has its number"));
        }
        let stored = self.store.read(id)?;
        let request = NewSession {
            scenario: stored.scenario.clone(),
            file: stored.file.clone(),
            owner: Some(stored.owner),
            skip_missing: stored.skip_missing,
            is_draft: true,
        };
        let first_try = self.make(request.clone(), 0, Numbering::Restored(id), None);
        // A preserved folder keeps its number, and another member of a cluster may have taken it.
        let folder = Folder::path_for(&self.config.session_root, id);
        let is_taken = folder.symlink_metadata().is_ok() || self.placer.is_some();
        match first_try {
            Ok(session) => {
                session.begin_storing(Some(stored));
                tracing::info!("restored session {id}, which is not running");
            }
            Err(why) if is_taken => {
                let session = self.make(request, 0, Numbering::Any, None)?;
                session.store_now()?;
                self.store.remove(id)?;
                tracing::warn!("session {id} is now session {}, because {why}", session.id());
            }
            Err(why) => return Err(why),
        }
        Ok(())
    }
}
