//! The services that a daemon offers: those in core.conf's folders, and those that clients have made.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use host::Config;
use kernel::lock;
use services::{Catalog, Service};

use crate::{Error, Result};

/// The services that all of a daemon's sessions can use.
pub struct ServiceRegistry {
    service_dirs: Vec<PathBuf>,
    program_dirs: Vec<PathBuf>,
    /// They last as long as the daemon.
    created: Mutex<BTreeMap<String, Arc<Service>>>,
}

impl ServiceRegistry {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            service_dirs: config.service_dirs.clone(),
            program_dirs: config.program_dirs.clone(),
            created: Mutex::default(),
        }
    }

    /// The services of a scenario with these folders of its own.
    pub fn catalog(&self, own_dirs: &[PathBuf]) -> Catalog {
        let mut catalog =
            Catalog::load(self.service_dirs.iter().chain(own_dirs), &self.program_dirs);
        for service in lock(&self.created).values() {
            catalog.insert(service.clone());
        }
        catalog
    }

    /// Adds a service for every session, from its next edit on.
    pub fn add(&self, service: Service, may_replace: bool) -> Result<()> {
        if !may_replace && self.catalog(&[]).get(service.name()).is_some() {
            return Err(Error::AlreadyExists(format!("service `{}`", service.name())));
        }
        lock(&self.created).insert(service.name().into(), service.into());
        Ok(())
    }
}
