//! What a daemon does with the sessions that the last one left: each ends up whole, or gone.

use std::sync::Arc;

use formats::FileCache;
use host::{Folder, Found, StoredSession};
use kernel::{access::Access, lock, parallel};
use scenario::Network;
use services::TemplateContext;

use super::Registry;
use crate::{
    Error, Result, Session,
    compile::{self, Scope},
    executor::Survivors,
    journal::{Checkpoint, Journal},
    placement::{Placement, PlacementRecord},
    session::Shared,
};

impl Registry {
    /// Adopts each session that was running, and removes the folder of each that was starting, stopping or stopped.
    pub fn adopt_sessions(&self) -> Result<()> {
        // Every journal has the answer.
        compile::probe_netem();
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
        parallel::for_each(&Vec::from_iter(abandoned), 2, |slot| {
            let Some(folder) = lock(slot).take() else { return };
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
            return Err(Error::NotAdoptable(
                "core-daemon did not make it, and core-cleanup removes it",
            ));
        }
        let private = folder.private();
        let id = folder.id();
        let survivors = Survivors::find(folder.path())?;
        let checkpoint = if survivors.is_some() { Journal::read(&private)? } else { None };
        let (Some(id), Some(checkpoint), Some((survivors, mark))) = (id, checkpoint, survivors)
        else {
            self.store_scenario_of(&folder)?;
            folder.end_and_release()?;
            return Ok(false);
        };
        let network =
            Network::resolve(checkpoint.scenario.clone()).map_err(Error::InvalidScenario)?;
        let access = Access::for_owner(checkpoint.owner);
        let template_context = TemplateContext::with_secrets(checkpoint.secrets.clone());
        let mut settings = self.settings(checkpoint.file.clone(), access, template_context);
        settings.compiler.found_netem = checkpoint.has_netem;
        settings.compiler.netem_for_varying_rates = !checkpoint.varying_rates_avoid_netem;
        settings.compiler.plain_routes = !checkpoint.aggregates_routes;
        let placement = self.earlier_placement(id, &checkpoint, &network)?;
        let scope = match &placement {
            Some(placement) => placement.built_partition()?.into(),
            None => Scope::Unplaced,
        };
        let compiled = settings.compiler.compile(
            network,
            checkpoint.skip_missing,
            FileCache::default(),
            scope,
        );
        let context = self.context(id, &folder, access, &settings.compiler);
        let shared = Shared::new(context, settings, compiled, placement, self.reserve(id).ok());
        let session = Session::spawn(shared, folder)?;
        lock(&self.sessions).by_id.insert(id, session.clone());
        if let Err(error) = session.adopt(checkpoint, survivors, mark) {
            self.forget(&session);
            return Err(error);
        }
        Ok(true)
    }

    /// Keeps the scenario of a session whose processes have all gone, as they do when the power fails.
    fn store_scenario_of(&self, folder: &Folder) -> Result<()> {
        let id = folder.id().filter(|id| self.store.is_lasting() && !self.store.has(*id));
        let checkpoint = id.and_then(|_| Journal::read(&folder.private()).ok()?);
        let (Some(id), Some(checkpoint)) = (id, checkpoint) else { return Ok(()) };
        let Checkpoint {
            owner,
            file,
            mut scenario,
            skip_missing,
            mut written,
            placement_record,
            ..
        } = checkpoint;
        // The other machines of a cluster may have gone on with it.
        if placement_record.is_some_and(|own| PlacementRecord::from(own).machines.len() > 1) {
            return Ok(());
        }
        for link in &mut scenario.links {
            if let Some(as_written) = link.id.and_then(|id| written.remove(&id)) {
                *link = as_written;
            }
        }
        Ok(self.store.write(id, &StoredSession { owner, file, skip_missing, scenario })?)
    }

    /// The machines that the session in `checkpoint` runs on.
    fn earlier_placement(
        &self,
        id: u32,
        checkpoint: &Checkpoint,
        network: &Network,
    ) -> Result<Option<Arc<dyn Placement>>> {
        let record = checkpoint.placement_record.clone().map(PlacementRecord::from);
        let is_spread = record.as_ref().is_some_and(|record| record.machines.len() > 1);
        let placement = match (self.placer.clone(), record) {
            (None, _) if is_spread => {
                return Err(Error::NotAdoptable(
                    "it is on several machines, and core.conf names no cluster",
                ));
            }
            (None, _) => return Ok(None),
            (Some(placer), Some(record)) => {
                placer.resume(id, record, checkpoint.leadership.clone().map(Into::into))
            }
            (Some(placer), None) => placer.lead(id)?,
        };
        if !is_spread {
            placement.keep_all_here(network);
        }
        Ok(Some(placement))
    }
}
