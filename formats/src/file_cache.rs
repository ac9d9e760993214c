//! Reading the scripts, traces and radio files that a scenario names. An edit of a running session does not parse
//! them again, and does not fail because one has been deleted since.

use std::{
    any::{Any, TypeId},
    collections::{HashMap, HashSet},
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use indexmap::IndexMap;
use scenario::{
    FileFinder, Network, Problem,
    schedule::{Files, PacketTrace, Satellite, Schedule, Script, Trace, Track},
    spectrum::{Curves, SlotSchedule, SpectrumFiles},
};

use crate::{Diagnostics, Search, emane, ns2, packet_trace, text::read_file, tle, trace, track};

/// A file's time of last change and its length, or the hash of one that the scenario carries.
type Stamp = (Option<SystemTime>, u64);

/// The files that have been read for a scenario.
#[derive(Debug, Clone, Default)]
pub struct FileCache {
    /// The compose files.
    pub compose: crate::ComposeFiles,
    played: Store,
    of_radios: Store,
}

#[derive(Debug, Clone, Default)]
struct Store {
    found: HashSet<PathBuf>,
    /// By file, and by the type that it has been read as.
    parsed: HashMap<(PathBuf, TypeId), (Stamp, Arc<dyn Any + Send + Sync>)>,
}

impl FileCache {
    /// Reads what `network` needs, except the files that the cache has and that are unchanged or gone.
    /// Afterwards the cache has only those. An entry with any other missing file is an error, or with
    /// `skip_missing` a warning.
    pub fn load(
        &mut self,
        network: &Network,
        search: &Search,
        skip_missing: bool,
    ) -> (Schedule, Vec<Problem>) {
        let mut reader = Reader::new(&network.scenario().files, search, &mut self.played);
        Schedule::new(network, &mut reader, skip_missing)
    }

    /// The same for the curves and schedules of its radios, which `network` takes in.
    pub fn load_radios(
        &mut self,
        network: &mut Network,
        search: &Search,
        skip_missing: bool,
    ) -> Vec<Problem> {
        if network.radios().is_empty() {
            return Vec::new();
        }
        let carried = network.scenario().files.clone();
        network
            .read_radio_files(&mut Reader::new(&carried, search, &mut self.of_radios), skip_missing)
    }
}

struct Reader<'a> {
    carried: &'a IndexMap<String, String>,
    search: &'a Search,
    earlier: Store,
    now: &'a mut Store,
}

impl FileFinder for Reader<'_> {
    fn locate(&self, file: &mut PathBuf) {
        self.search.locate(file);
    }

    fn exists(&mut self, file: &Path) -> bool {
        if self.carried(file).is_some() {
            return true;
        }
        let exists = file.is_file() || self.earlier.found.contains(file);
        if exists {
            self.now.found.insert(file.into());
        }
        exists
    }
}

impl Files for Reader<'_> {
    fn script(&mut self, file: &Path) -> Result<Arc<Script>, Problem> {
        self.load(file, ns2::parse)
    }

    fn trace(&mut self, file: &Path) -> Result<Arc<Trace>, Problem> {
        self.load(file, trace::parse)
    }

    fn packet_trace(&mut self, file: &Path) -> Result<Arc<PacketTrace>, Problem> {
        self.load(file, packet_trace::parse)
    }

    fn tracks(&mut self, file: &Path) -> Result<Arc<Vec<Track>>, Problem> {
        self.load(file, track::parse)
    }

    fn satellites(&mut self, file: &Path) -> Result<Arc<Vec<Satellite>>, Problem> {
        self.load(file, tle::parse)
    }
}

impl SpectrumFiles for Reader<'_> {
    fn curves(&mut self, file: &Path) -> Result<Arc<Curves>, Problem> {
        self.load(file, emane::curves::parse)
    }

    fn slot_schedule(&mut self, file: &Path) -> Result<Arc<SlotSchedule>, Problem> {
        self.load(file, emane::schedule::parse)
    }
}

impl<'a> Reader<'a> {
    fn new(
        carried: &'a IndexMap<String, String>,
        search: &'a Search,
        store: &'a mut Store,
    ) -> Self {
        Self { carried, search, earlier: std::mem::take(store), now: store }
    }

    /// The text that the scenario carries in place of `file`.
    fn carried(&self, file: &Path) -> Option<&'a String> {
        self.carried.get(file.file_name()?.to_str()?)
    }

    fn load<T: Any + Send + Sync>(
        &mut self,
        file: &Path,
        parse: fn(&str, &[u8]) -> Result<T, Diagnostics>,
    ) -> Result<Arc<T>, Problem> {
        let carried = self.carried(file);
        let key = (file.to_owned(), TypeId::of::<T>());
        let name = file.display().to_string();
        let unreadable = |error: std::io::Error| {
            Problem::error(
                scenario::Path::default(),
                format!("cannot read {name}: {error}"),
                "check its permissions",
            )
        };
        let known = self.now.parsed.get(&key).or_else(|| self.earlier.parsed.get(&key));
        let stamp = match carried {
            Some(text) => Ok((None, BuildHasherDefault::<DefaultHasher>::default().hash_one(text))),
            None => file.metadata().map(|about| (about.modified().ok(), about.len())),
        };
        let stamp =
            stamp.or_else(|error| known.map(|known| known.0).ok_or(error)).map_err(unreadable)?;
        let parsed = match known
            .filter(|known| known.0 == stamp)
            .and_then(|known| known.1.clone().downcast().ok())
        {
            Some(known) => known,
            None => {
                let bytes = carried.map_or_else(|| read_file(file), |text| Ok(text.clone().into()));
                parse(&name, &bytes.map_err(unreadable)?).map(Arc::new).map_err(|why| {
                    let place = why.0[0].place();
                    let problem = why.0[0].problem.clone();
                    Problem { message: format!("{place}: {}", problem.message), ..problem }
                })?
            }
        };
        self.now.parsed.insert(key, (stamp, parsed.clone()));
        Ok(parsed)
    }
}
