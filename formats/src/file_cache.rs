//! Reading the scripts and traces that a scenario names. An edit of a running session does not parse
//! them again, and does not fail because one has been deleted since.

use std::{
    collections::{HashMap, HashSet},
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use scenario::{
    Network, Problem, Scenario,
    schedule::{Files, PacketTrace, Schedule, Script, Trace},
};

use crate::{Diagnostics, Search, ns2, packet_trace, text::read_file, trace};

/// A file's time of last change and its length, or the hash of one that the scenario carries.
type Stamp = (Option<SystemTime>, u64);
type Parsed<T> = HashMap<PathBuf, (Stamp, Arc<T>)>;

/// The scripts and traces that have been read for a scenario.
#[derive(Debug, Clone, Default)]
pub struct FileCache {
    /// The compose files.
    pub compose: crate::ComposeFiles,
    found: HashSet<PathBuf>,
    scripts: Parsed<Script>,
    traces: Parsed<Trace>,
    packet_traces: Parsed<PacketTrace>,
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
        let mut earlier = std::mem::take(self);
        self.compose = std::mem::take(&mut earlier.compose);
        let mut reader = Reader { scenario: network.scenario(), search, earlier, now: self };
        Schedule::new(network, &mut reader, skip_missing)
    }
}

struct Reader<'a> {
    scenario: &'a Scenario,
    search: &'a Search,
    earlier: FileCache,
    now: &'a mut FileCache,
}

impl Files for Reader<'_> {
    fn locate(&self, file: &mut PathBuf) {
        self.search.locate(file);
    }

    fn exists(&mut self, file: &Path) -> bool {
        if self.scenario.carried(file).is_some() {
            return true;
        }
        let exists = file.is_file() || self.earlier.found.contains(file);
        if exists {
            self.now.found.insert(file.into());
        }
        exists
    }

    fn script(&mut self, file: &Path) -> Result<Arc<Script>, Problem> {
        let carried = self.scenario.carried(file);
        load(file, carried, &self.earlier.scripts, &mut self.now.scripts, ns2::parse)
    }

    fn trace(&mut self, file: &Path) -> Result<Arc<Trace>, Problem> {
        let carried = self.scenario.carried(file);
        load(file, carried, &self.earlier.traces, &mut self.now.traces, trace::parse)
    }

    fn packet_trace(&mut self, file: &Path) -> Result<Arc<PacketTrace>, Problem> {
        let carried = self.scenario.carried(file);
        let now = &mut self.now.packet_traces;
        load(file, carried, &self.earlier.packet_traces, now, packet_trace::parse)
    }
}

fn load<T>(
    file: &Path,
    carried: Option<&String>,
    earlier: &Parsed<T>,
    now: &mut Parsed<T>,
    parse: fn(&str, &[u8]) -> Result<T, Diagnostics>,
) -> Result<Arc<T>, Problem> {
    let name = file.display().to_string();
    let unreadable = |error: std::io::Error| {
        Problem::error(
            scenario::Path::default(),
            format!("cannot read {name}: {error}"),
            "check its permissions",
        )
    };
    let known = now.get(file).or_else(|| earlier.get(file));
    let stamp = match carried {
        Some(text) => Ok((None, BuildHasherDefault::<DefaultHasher>::default().hash_one(text))),
        None => file.metadata().map(|about| (about.modified().ok(), about.len())),
    };
    let stamp =
        stamp.or_else(|error| known.map(|known| known.0).ok_or(error)).map_err(unreadable)?;
    let parsed = match known.filter(|known| known.0 == stamp) {
        Some((_, known)) => known.clone(),
        None => {
            let bytes = carried.map_or_else(|| read_file(file), |text| Ok(text.clone().into()));
            parse(&name, &bytes.map_err(unreadable)?).map(Arc::new).map_err(|why| {
                let place = why.0[0].place();
                let problem = why.0[0].problem.clone();
                Problem { message: format!("{place}: {}", problem.message), ..problem }
            })?
        }
    };
    now.insert(file.into(), (stamp, parsed.clone()));
    Ok(parsed)
}
