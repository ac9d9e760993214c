//! The services that exist: the built-in ones, then those of each folder, the later winning.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use include_dir::{Dir, include_dir};

use crate::{
    Manifest,
    folder::{self, Entries},
    import,
    manifest::{MANIFEST, VERSION},
    templates,
};

static BUILTIN: Dir = include_dir!("$CARGO_MANIFEST_DIR/builtin");
static SHARED: Dir = include_dir!("$CARGO_MANIFEST_DIR/shared");

/// A template that several built-in services include or import, as `shared/NAME`.
pub(crate) fn shared_template(name: &str) -> Option<String> {
    SHARED.get_file(name.strip_prefix("shared/")?)?.contents_utf8().map(String::from)
}

/// One service.
#[derive(Debug, PartialEq)]
pub struct Service {
    /// What it is.
    pub manifest: Manifest,
    /// Where it came from, unless it is built in.
    pub origin: Option<PathBuf>,
    pub(crate) entries: Entries,
}

impl Service {
    /// Reads the manifest among `entries`.
    fn parse(entries: Entries, origin: Option<PathBuf>) -> Result<Self, String> {
        let text = folder::text(&entries, Path::new(MANIFEST))
            .ok_or(format!("it has no {MANIFEST}"))??;
        let manifest =
            formats::parse_yaml(MANIFEST, &text).map_err(|findings| findings.summary())?;
        Ok(Self { manifest, origin, entries })
    }

    /// A service as CORE's clients describe one: with commands that are not templates, and the Mako
    /// template for each of its files.
    pub fn from_core(
        manifest: Manifest,
        templates: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, String> {
        let entry = |(name, text): (String, String)| {
            (
                Path::new("templates").join(name.trim_start_matches('/')),
                crate::Entry::File((crate::mako::dedent(&text) + "\n").into(), 0o644),
            )
        };
        let manifest = crate::import::as_core_means(manifest);
        let service = Self {
            manifest,
            origin: Some("a client".into()),
            entries: templates.into_iter().map(entry).collect(),
        };
        service.verify().map(|()| service)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.manifest.name
    }

    /// The template for `file`: under `templates/` at the file's whole path, or else by its last part.
    pub fn template(&self, file: &str) -> Result<String, String> {
        let whole = Path::new(file.trim_start_matches('/'));
        let last = Path::new(file).file_name().map(Path::new);
        let text = [Some(whole), last]
            .into_iter()
            .flatten()
            .find_map(|name| folder::text(&self.entries, &Path::new("templates").join(name)));
        text.unwrap_or_else(|| {
            Err(format!("templates/{} is missing", last.unwrap_or(whole).display()))
        })
    }

    /// Finds what is wrong before any node uses it.
    fn verify(&self) -> Result<(), String> {
        let manifest = &self.manifest;
        if manifest.version != VERSION {
            return Err(format!(
                "this release does not read version {} of {MANIFEST}",
                manifest.version
            ));
        }
        manifest.verify()?;
        for name in manifest
            .files
            .iter()
            .chain(manifest.fragments.iter().map(|fragment| &fragment.template))
        {
            templates::verify(name, &self.template(name)?, manifest.syntax)?;
        }
        Ok(())
    }
}

/// Services by name.
#[derive(Debug, Clone, Default)]
pub struct Catalog {
    services: BTreeMap<String, Arc<Service>>,
    /// Why each folder or file that looked like a service is not one.
    pub broken: Vec<String>,
    /// Where to look first for programs.
    program_dirs: Vec<PathBuf>,
}

impl Catalog {
    /// The built-in services and those in `folders`. Each folder holds services' folders, or CORE's
    /// Python services, which are imported as they are read.
    pub fn load<'a>(
        folders: impl IntoIterator<Item = &'a PathBuf>,
        program_dirs: &[PathBuf],
    ) -> Self {
        static CATALOG: LazyLock<Catalog> = LazyLock::new(|| {
            let mut catalog = Catalog::default();
            catalog.add(
                BUILTIN
                    .dirs()
                    .map(|dir| (dir.path().into(), Service::parse(folder::embedded(dir), None)))
                    .collect(),
            );
            catalog
        });
        let mut catalog = Self { program_dirs: program_dirs.into(), ..CATALOG.clone() };
        for folder in folders {
            catalog.add(scan(folder, true));
        }
        catalog
    }

    /// Whether the two have the same services. The built-in ones are shared, and need no comparing.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let is_same = |(own, theirs)| Arc::ptr_eq(own, theirs) || own == theirs;
        (self.services.len(), &self.broken) == (other.services.len(), &other.broken)
            && self.services.values().zip(other.services.values()).all(is_same)
    }

    fn add(&mut self, mut found: Vec<(PathBuf, Result<Service, String>)>) {
        found.sort_by_key(|(_, service)| {
            service.as_ref().is_ok_and(|service| service.manifest.like.is_some())
        });
        for (place, service) in found {
            match service.and_then(|service| self.complete(service)) {
                Ok(service) => drop(self.services.insert(service.name().into(), service.into())),
                Err(why) => self.broken.push(format!("{}: {why}", place.display())),
            }
        }
    }

    fn complete(&self, mut service: Service) -> Result<Service, String> {
        if let Some(name) = &service.manifest.like {
            let base = self
                .get(name)
                .ok_or_else(|| format!("it is like `{name}`, and there is no such service"))?;
            service.manifest.inherit(&base.manifest);
            service.entries = base.entries.clone().into_iter().chain(service.entries).collect();
        }
        service.verify().map(|()| service)
    }

    /// Adds a service, in place of any with its name.
    pub fn insert(&mut self, service: Arc<Service>) {
        self.services.insert(service.name().into(), service);
    }

    /// The service called `name`.
    pub fn get(&self, name: &str) -> Option<&Arc<Service>> {
        self.services.get(name)
    }

    /// Every service, by name.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Service>> {
        self.services.values()
    }

    /// Each program that `service` needs: its first name, its package, and where it is if anywhere.
    pub fn programs<'a>(&self, service: &'a Service) -> Vec<(&'a str, &'a str, Option<PathBuf>)> {
        let own = service.manifest.search.iter().map(PathBuf::from);
        let folders: Vec<PathBuf> = own.chain(self.program_dirs.iter().cloned()).collect();
        let locate = |(names, package): (&'a String, &'a String)| {
            let path =
                names.split('|').find_map(|name| kernel::programs::find_first_in(&folders, name));
            (names.split('|').next().unwrap_or_default(), package.as_str(), path)
        };
        service.manifest.executables.iter().map(locate).collect()
    }
}

/// The services in `root`. CORE's are often in a Python package one level down.
fn scan(root: &Path, may_descend: bool) -> Vec<(PathBuf, Result<Service, String>)> {
    let mut paths: Vec<PathBuf> = match fs::read_dir(root) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()).collect(),
        Err(error) => return vec![(root.into(), Err(error.to_string()))],
    };
    paths.sort();
    let mut found = Vec::new();
    for path in paths {
        if path.join(MANIFEST).exists() {
            let entries = folder::read(&path).map_err(|error| error.to_string());
            found.push((
                path.clone(),
                entries.and_then(|entries| Service::parse(entries, Some(path))),
            ));
        } else if path.extension().is_some_and(|extension| extension == "py") {
            let imported = import::read(&path).unwrap_or_else(|why| vec![Err(why)]);
            let service = |import::Imported { manifest, entries }| Service {
                manifest,
                entries,
                origin: Some(path.clone()),
            };
            found
                .extend(imported.into_iter().map(|imported| (path.clone(), imported.map(service))));
        } else if may_descend && path.join("__init__.py").exists() {
            found.extend(scan(&path, false));
        }
    }
    found
}
