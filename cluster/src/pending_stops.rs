//! The runs that have been stopped, and those of them whose machines may not all have heard of it.
//!
//! Each of the latter has a file in the session root, so that the next daemon goes on telling them.

use std::{
    collections::{BTreeMap, VecDeque},
    fs::{self, File},
    io::{ErrorKind, Write},
    net::SocketAddr,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::Mutex,
};

use kernel::{Context, Result, lock};
use runtime::placement::LeadershipRecord;
use serde::{Deserialize, Serialize};

/// The start of such a file's name. The rest is the run's key.
const PREFIX: &str = ".ferrocore-stop.";
/// How many ended runs are remembered, for requests that were held up on their way.
const MAX_ENDED: usize = 10_000;

/// A stop that some machine may not have heard of.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PendingStop {
    /// The run's key.
    pub key: String,
    pub leadership: LeadershipRecord,
    /// What its machines are called, as far as that is known.
    pub names: BTreeMap<SocketAddr, String>,
}

#[derive(Default)]
struct Runs {
    /// The newest is first.
    ended: VecDeque<String>,
    /// The stops that nobody is working on, by their keys.
    waiting: BTreeMap<String, PendingStop>,
}

pub(crate) struct PendingStops {
    root: PathBuf,
    runs: Mutex<Runs>,
}

impl PendingStops {
    /// Takes up the stops that earlier daemons have left in `root`.
    pub(crate) fn load(root: &Path) -> Result<Self> {
        let stops = Self { root: root.into(), runs: Mutex::default() };
        let doing = format!("read {}", root.display());
        for entry in root.read_dir().doing(&doing)? {
            let entry = entry.doing(&doing)?;
            // Anyone may make files in /tmp.
            let is_ours = entry.file_name().to_string_lossy().starts_with(PREFIX)
                && entry
                    .metadata()
                    .is_ok_and(|about| about.is_file() && about.uid() == 0 && about.nlink() == 1);
            if !is_ours {
                continue;
            }
            let bytes = fs::read(entry.path()).doing(&doing)?;
            match serde_json::from_slice(&bytes) {
                Ok(stop) => stops.postpone(stop),
                Err(why) => tracing::warn!(
                    "{} is damaged, so a stopped session may run on elsewhere: {why}",
                    entry.path().display()
                ),
            }
        }
        Ok(stops)
    }

    fn path(&self, key: &str) -> PathBuf {
        self.root.join(format!("{PREFIX}{}", key.replace('/', "")))
    }

    /// Writes `stop` down for the next daemon. A stop goes on even if the disk is full.
    pub(crate) fn save(&self, stop: &PendingStop) {
        let path = self.path(&stop.key);
        let file = File::options().write(true).create_new(true).mode(0o600).open(&path);
        let written = file.and_then(|mut file| file.write_all(&serde_json::to_vec(stop)?));
        if let Some(why) = written.err().filter(|why| why.kind() != ErrorKind::AlreadyExists) {
            tracing::warn!(
                "only this daemon can tell the other machines of the stop: cannot write {}: {why}",
                path.display()
            );
        }
    }

    /// Leaves `stop` to be tried again.
    pub(crate) fn postpone(&self, stop: PendingStop) {
        self.note_end(&stop.key);
        lock(&self.runs).waiting.insert(stop.key.clone(), stop);
    }

    /// The stops that are to be tried again.
    pub(crate) fn waiting(&self) -> Vec<PendingStop> {
        lock(&self.runs).waiting.values().cloned().collect()
    }

    /// Forgets a stop that every machine has heard of.
    pub(crate) fn finish(&self, key: &str) -> Result<()> {
        lock(&self.runs).waiting.remove(key);
        kernel::tree::remove_file(&self.path(key))
    }

    pub(crate) fn note_end(&self, key: &str) {
        let ended = &mut lock(&self.runs).ended;
        if !ended.iter().any(|other| other == key) {
            ended.truncate(MAX_ENDED);
            ended.push_front(key.into());
        }
    }

    pub(crate) fn has_ended(&self, key: &str) -> bool {
        let runs = lock(&self.runs);
        runs.waiting.contains_key(key) || runs.ended.iter().any(|ended| ended == key)
    }
}
