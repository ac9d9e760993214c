//! What a daemon does with the sessions that the last one left: each ends up whole, or gone.

use std::sync::Arc;

use kernel::access::Access;
use machine::{Folder, Found};
use scenario::Network;
use services::Surroundings;

use crate::{
    Daemon, Error, Result,
    cluster::{self, Crew},
    executor::Survivors,
    journal::{Journal, Memory},
    pool,
    session::Prepared,
};

impl Daemon {
    /// Adopts each session that was running, and removes each that was starting, stopping or stopped.
    pub(crate) fn adopt_sessions(&self) -> Result<()> {
        let abandoned =
            Folder::find_all(&self.config().session_root)?.into_iter().filter_map(|found| {
                match found {
                    Found::Abandoned(folder) => Some(std::sync::Mutex::new(Some(folder))),
                    Found::InUse(_) => None,
                    Found::Unreadable(why) => {
                        tracing::warn!("{why}");
                        None
                    }
                }
            });
        pool::for_each(&Vec::from_iter(abandoned), 2, |slot| {
            let Some(folder) = pool::lock(slot).take() else { return };
            let path = folder.path().to_owned();
            match self.inherit(folder) {
                Ok(true) => tracing::info!("adopted the session in {}", path.display()),
                Ok(false) => {
                    tracing::info!("removed {}, which had no running session", path.display())
                }
                Err(why) => {
                    tracing::warn!("{} was not adopted: {why}. It is left as it is", path.display())
                }
            }
        });
        Ok(())
    }

    /// Says whether there was a session to adopt. One that this daemon cannot take over is left as it is.
    fn inherit(&self, folder: Folder) -> Result<bool> {
        if !folder.is_inherited() {
            return Err(Error::Conflict(
                "core-daemon did not make it, and core-cleanup removes it".into(),
            ));
        }
        let (private, id) = (folder.private(), folder.id());
        let survivors = Survivors::find(folder.path())?;
        let memory = if survivors.is_some() { Journal::read(&private)? } else { None };
        let Some(((id, memory), survivors)) = id.zip(memory).zip(survivors) else {
            // A run that this machine was starting or stopping ends on the others when they hear of this.
            let key = std::fs::read_to_string(private.join(cluster::LED_RUN)).unwrap_or_default();
            self.cluster()
                .filter(|_| !key.is_empty() && matches!(Journal::read(&private), Ok(None)))
                .inspect(|cluster| cluster.note_end(&key));
            return Ok(folder.abolish().map(|()| false)?);
        };
        let network = Network::resolve(memory.scenario.clone()).map_err(Error::Invalid)?;
        let (access, crew) = (Access::for_owner(memory.owner), self.old_crew(&memory, &network)?);
        let surroundings = Surroundings::with_secrets(memory.secrets.clone());
        let mut equipment = self.equipment(memory.file.clone(), access, surroundings);
        equipment.found_netem = memory.has_netem;
        equipment.netem_for_varying_rates = !memory.varying_rates_avoid_netem;
        let placing = crew.as_ref().map(|crew| crew.share(&network, id, Vec::new())).transpose()?;
        let prepared =
            Prepared::new(network, &equipment, memory.skip_missing, &Default::default(), placing);
        let session = self.enrol((id, folder), access, equipment, prepared, crew)?;
        session.resume(memory, survivors).inspect_err(|_| self.forget(&session))?;
        Ok(true)
    }

    /// The machines that the session in `memory` runs on.
    fn old_crew(&self, memory: &Memory, network: &Network) -> Result<Option<Arc<Crew>>> {
        let roster = memory.roster.clone().filter(|roster| roster.machines.len() > 1);
        let Some(cluster) = self.cluster() else {
            let why = "it is on several machines, and core.conf names no cluster";
            return roster.map_or(Ok(None), |_| Err(Error::Conflict(why.into())));
        };
        let crew = roster
            .clone()
            .map_or_else(|| Crew::lead(cluster), |roster| Ok(Crew::join(cluster, roster)))?;
        roster.map_or_else(|| crew.keep_all(network), |roster| crew.recall(roster));
        Ok(Some(crew))
    }
}
