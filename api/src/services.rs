//! Services.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use services::{Catalog, Entry, Manifest, Rendered, Service};
use utoipa::ToSchema;

/// A service that scenarios can list.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ServiceInfo {
    /// What it is.
    pub manifest: Manifest,
    /// Where it came from, unless it is built in.
    #[schema(value_type = Option<String>)]
    pub origin: Option<PathBuf>,
    /// The programs that it needs and this machine lacks, each with its package in brackets.
    pub missing: Vec<String>,
}

impl ServiceInfo {
    /// Describes every service in `catalog`.
    pub fn all(catalog: &Catalog) -> Vec<Self> {
        let describe = |service: &Service| {
            let needed = service
                .manifest
                .dependencies
                .iter()
                .filter_map(|name| catalog.get(name))
                .map(|other| &**other)
                .chain([service]);
            let lacking = needed
                .flat_map(|service| catalog.programs(service))
                .filter(|(_, _, path)| path.is_none());
            let missing = lacking.map(|(program, package, _)| {
                if package.is_empty() { program.into() } else { format!("{program} ({package})") }
            });
            Self {
                manifest: service.manifest.clone(),
                origin: service.origin.clone(),
                missing: missing.collect(),
            }
        };
        catalog.all().map(|service| describe(service)).collect()
    }
}

/// One of a node's services, rendered from the network as it is now.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ServiceView {
    /// Its name.
    pub name: String,
    /// Whether it has been started and not stopped.
    pub started: bool,
    /// The folders that the node has to itself.
    pub directories: Vec<String>,
    /// Its files, apart from shadowed ones.
    pub files: Vec<FileView>,
    /// The shell commands that start it.
    pub startup: Vec<String>,
    /// Those that succeed while it works.
    pub validate: Vec<String>,
    /// Those that stop it.
    pub shutdown: Vec<String>,
}

/// A service's file.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct FileView {
    /// Absolute, or in the node's folder.
    pub path: String,
    /// What it holds.
    pub text: String,
}

impl ServiceView {
    /// Describes a rendered service.
    pub fn of(rendered: Rendered, started: bool) -> Self {
        let Rendered { name, directories, files, startup, validate, shutdown, .. } = rendered;
        let files =
            files.into_iter().filter(|file| !file.is_shadow).filter_map(|file| match file.entry {
                Entry::File(bytes, _) => Some(FileView {
                    path: file.path.display().to_string(),
                    text: String::from_utf8_lossy(&bytes).into(),
                }),
                _ => None,
            });
        let directories = directories.iter().map(|path| path.display().to_string()).collect();
        Self { name, started, directories, files: files.collect(), startup, validate, shutdown }
    }
}

/// What can be asked of a running node's service.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ServiceAction {
    /// Renders it afresh and starts it, unless it has been started.
    Start,
    /// Runs its shutdown commands, and ends what its startup commands left running.
    Stop,
    /// Stops it and starts it.
    Restart,
    /// Runs its validate commands.
    Validate,
}
