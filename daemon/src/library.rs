//! What all of a daemon's sessions draw on: core.conf, and the services that clients have made.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use machine::Config;
use services::{Catalog, Service};

use crate::{Error, Result, pool::lock};

pub(crate) struct Library {
    pub config: Config,
    /// They last as long as the daemon.
    created: Mutex<BTreeMap<String, Arc<Service>>>,
}

impl Library {
    pub(crate) fn new(config: Config) -> Self {
        Self { config, created: Mutex::default() }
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
