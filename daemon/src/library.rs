//! What all of a daemon's sessions draw on: core.conf, its cluster, and the services that clients have made.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock, Weak},
};

use machine::Config;
use services::{Catalog, Service};

use crate::{
    Error, Result,
    cluster::{Cluster, Crew},
    pool::lock,
};

pub(crate) struct Library {
    pub config: Config,
    pub cluster: OnceLock<Arc<Cluster>>,
    /// The runs that this machine has a part in.
    crews: Mutex<Vec<Weak<Crew>>>,
    /// They last as long as the daemon.
    created: Mutex<BTreeMap<String, Arc<Service>>>,
}

impl Library {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            config,
            cluster: OnceLock::new(),
            crews: Mutex::default(),
            created: Mutex::default(),
        }
    }

    pub(crate) fn note_crew(&self, crew: &Arc<Crew>) {
        let mut crews = lock(&self.crews);
        crews.retain(|crew| crew.strong_count() > 0);
        crews.push(Arc::downgrade(crew));
    }

    /// The blocks of tunnel numbers that are in use here.
    pub(crate) fn blocks(&self) -> Vec<u8> {
        lock(&self.crews)
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|crew| crew.is_spread())
            .map(|crew| crew.roster().spread.block)
            .collect()
    }

    /// The services of a scenario with these folders of its own.
    pub(crate) fn catalog(&self, own_dirs: &[PathBuf]) -> Catalog {
        let Config { service_dirs, program_dirs, .. } = &self.config;
        let mut catalog = Catalog::load(service_dirs.iter().chain(own_dirs), program_dirs);
        lock(&self.created).values().for_each(|service| catalog.insert(service.clone()));
        catalog
    }

    /// Adds a service for every session, from its next edit on.
    pub(crate) fn add(&self, service: Service, may_replace: bool) -> Result<()> {
        if !may_replace && self.catalog(&[]).get(service.name()).is_some() {
            return Err(Error::Conflict(format!(
                "there is a service `{}` already",
                service.name()
            )));
        }
        lock(&self.created).insert(service.name().into(), service.into());
        Ok(())
    }
}
