//! The services that exist, and which of a scenario's are missing.

use std::{
    collections::{BTreeMap, HashSet},
    sync::LazyLock,
};

use include_dir::{Dir, include_dir};
use scenario::{Network, Path, Problem, did_you_mean};
use serde::Deserialize;

static BUILTIN: Dir = include_dir!("$CARGO_MANIFEST_DIR/builtin");

/// `service.yaml`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    version: u32,
    pub name: String,
    /// It installs routes, so computed routing leaves its node alone.
    #[serde(default)]
    routing: bool,
    /// The programs that it needs, each with the Debian package that has it.
    #[serde(default)]
    executables: BTreeMap<String, String>,
    /// Templates to render into the node's folder.
    #[serde(default)]
    pub files: Vec<String>,
    /// Shell commands, each of which must exit with status 0.
    #[serde(default)]
    pub startup: Vec<String>,
}

/// One service.
#[derive(Debug)]
pub struct Service {
    pub(crate) manifest: Manifest,
    pub(crate) templates: minijinja::Environment<'static>,
}

impl Service {
    fn load(folder: &'static Dir) -> Result<Self, Box<dyn std::error::Error>> {
        let text = |name: &str| {
            let file = BUILTIN.get_file(folder.path().join(name));
            file.and_then(|file| file.contents_utf8()).ok_or_else(|| format!("{name} is missing"))
        };
        let manifest: Manifest = serde_saphyr::from_str(text("service.yaml")?)?;
        if manifest.version != 1 {
            return Err("its version is not 1".into());
        }
        let mut templates = crate::render::environment();
        for file in &manifest.files {
            templates.add_template_owned(file.clone(), text(&format!("templates/{file}"))?)?;
        }
        Ok(Self { manifest, templates })
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.manifest.name
    }

    /// Whether it installs routes of its own.
    pub fn is_routing(&self) -> bool {
        self.manifest.routing
    }

    /// A program that it needs and this machine lacks, with the package to install.
    fn lacks(&self) -> Option<(&String, &String)> {
        self.manifest
            .executables
            .iter()
            .find(|(program, _)| kernel::programs::find(program).is_none())
    }
}

/// Services by name.
#[derive(Debug)]
pub struct Catalog(BTreeMap<String, Service>);

impl Catalog {
    /// The services that come with Ferrocore.
    pub fn builtin() -> &'static Self {
        static CATALOG: LazyLock<Catalog> = LazyLock::new(|| {
            let load = |folder: &'static Dir| {
                Service::load(folder)
                    .unwrap_or_else(|error| panic!("built-in {:?}: {error}", folder.path()))
            };
            Catalog(
                BUILTIN.dirs().map(load).map(|service| (service.name().into(), service)).collect(),
            )
        });
        &CATALOG
    }

    /// The services that exist and whose programs this machine has.
    pub fn usable(&self) -> Vec<&Service> {
        self.0.values().filter(|service| service.lacks().is_none()).collect()
    }

    /// The service called `name`.
    pub fn get(&self, name: &str) -> Option<&Service> {
        self.0.get(name)
    }

    /// One error for each service in `network` that cannot run here, placed at its first use.
    pub fn missing(&self, network: &Network) -> Vec<Problem> {
        let mut seen = HashSet::new();
        let mut problems = Vec::new();
        for station in network.stations() {
            for (index, name) in
                station.services.iter().enumerate().filter(|(_, name)| seen.insert(*name))
            {
                let (message, hint) = match self.0.get(name).map(Service::lacks) {
                    Some(None) => continue,
                    Some(Some((program, package))) => (
                        format!("the service {name} needs the program `{program}`"),
                        format!("install the package {package}"),
                    ),
                    None => (
                        format!("there is no service `{name}`"),
                        did_you_mean(name, self.0.keys().map(String::as_str)),
                    ),
                };
                let path = Path::node(&station.name).join("services").join(index);
                problems.push(Problem::error(
                    path,
                    message,
                    format!("{hint}; --skip-missing goes on without it"),
                ));
            }
        }
        problems
    }
}
