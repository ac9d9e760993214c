//! The sessions that are not running, each in a file from which the next daemon restores it.

use std::{
    collections::BTreeSet,
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use kernel::{Context, Result, tree};
use scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::{
    Config,
    private_file::{self, UNFINISHED, is_ours},
};

const VERSION: u32 = 1;
const PREFIX: &str = ".ferrocore-session.";

/// All that there is to a session that is not running. Its form is a promise to later releases: a new
/// field needs a default.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredSession {
    /// Its owner's user id.
    pub owner: u32,
    /// The file that its scenario came from.
    pub file: Option<PathBuf>,
    /// Whether it leaves out what this machine cannot run.
    pub skip_missing: bool,
    /// With every assigned number, name and address written out.
    pub scenario: Scenario,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    session: T,
}

/// The folder of those files.
#[derive(Debug, Clone)]
pub struct Store {
    folder: PathBuf,
    is_lasting: bool,
}

impl Store {
    /// The one that `config` names.
    pub fn new(config: &Config) -> Self {
        match &config.state_dir {
            Some(folder) => Self { folder: folder.clone(), is_lasting: true },
            None => Self::in_session_root(&config.session_root),
        }
    }

    /// That of a daemon with no `state_dir`.
    pub fn in_session_root(root: &Path) -> Self {
        Self { folder: root.into(), is_lasting: false }
    }

    /// Whether it keeps sessions when their daemon is stopped, and not only when that is replaced.
    pub fn is_lasting(&self) -> bool {
        self.is_lasting
    }

    /// Where the session `id` has its file.
    pub fn path_for(&self, id: u32) -> PathBuf {
        self.folder.join(format!("{PREFIX}{id}"))
    }

    /// Whether anything has the name of that file.
    pub fn has(&self, id: u32) -> bool {
        self.path_for(id).symlink_metadata().is_ok()
    }

    /// The numbers of the sessions that it has, in order.
    pub fn numbers(&self) -> Result<BTreeSet<u32>> {
        Ok(self.files()?.into_iter().filter_map(|(rest, _)| rest.parse().ok()).collect())
    }

    /// The files that are half written, each with its session's number.
    pub fn unfinished(&self) -> Result<Vec<(u32, PathBuf)>> {
        let files = self.files()?.into_iter().filter(|(rest, _)| rest.ends_with(UNFINISHED));
        Ok(files
            .filter_map(|(rest, path)| Some((rest.split('.').next()?.parse().ok()?, path)))
            .collect())
    }

    /// Each of its files, with what follows the prefix in the name.
    fn files(&self) -> Result<Vec<(String, PathBuf)>> {
        let entries = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.doing(format_args!("read {}", self.folder.display()))?,
        };
        let own = |entry: fs::DirEntry| {
            let rest = entry.file_name().to_str()?.strip_prefix(PREFIX)?.to_owned();
            is_ours(&entry.metadata().ok()?).then(|| (rest, entry.path()))
        };
        Ok(entries.flatten().filter_map(own).collect())
    }

    /// What that file says.
    pub fn read(&self, id: u32) -> Result<StoredSession> {
        private_file::read(&self.path_for(id), VERSION).map(|Versioned { session, .. }| session)
    }

    /// Replaces the session's file. If that fails, even by a crash, the file is as it was.
    pub fn write(&self, id: u32, session: &StoredSession) -> Result<()> {
        let content = Versioned { version: VERSION, session };
        private_file::write(&self.path_for(id), &content, self.is_lasting)
    }

    /// Removes that file, if there is one.
    pub fn remove(&self, id: u32) -> Result<()> {
        tree::remove_file(&self.path_for(id))
    }
}
