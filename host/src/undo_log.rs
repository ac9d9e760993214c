//! A session's record: what it has made on the host or borrowed from it, written down beforehand,
//! so that whoever finds the folder after a crash can put the host right.

use std::{
    fs::{self, File},
    io::ErrorKind,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard},
};

use kernel::{Context, Error, Result, lock};
use nix::fcntl::{AT_FDCWD, RenameFlags, renameat2};
use serde::{Deserialize, Serialize};

use crate::HostChange;

const VERSION: u32 = 1;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Record {
    version: u32,
    /// The scenario asked for the folder to outlive the session.
    preserve: bool,
    /// core-daemon made it, and the next one takes it over. `corectl run` has no successor.
    #[serde(default)]
    is_inherited: bool,
    /// The boot in which the changes were made. A reboot has undone them.
    #[serde(default)]
    boot: String,
    /// In the order made, each with the name of the part that it is for.
    #[serde(default)]
    #[serde(rename = "loans")]
    host_changes: Vec<(String, HostChange)>,
}

/// What becomes of a session's folder.
#[derive(Debug, Clone, Copy)]
pub struct FolderPolicy {
    /// It outlives the session.
    pub preserve: bool,
    /// If its daemon ends, the next one takes it over.
    pub is_inherited: bool,
}

/// A session's record, and its file.
#[derive(Debug)]
pub struct UndoLog {
    path: PathBuf,
    record: Mutex<Record>,
}

fn boot() -> Result<String> {
    kernel::sysctl::get("kernel/random/boot_id")
}

impl UndoLog {
    const FILE: &str = "record.json";

    /// Starts a record in the folder `private`.
    pub(crate) fn create(
        private: &Path,
        FolderPolicy { preserve, is_inherited }: FolderPolicy,
    ) -> Result<Self> {
        let record = Record {
            version: VERSION,
            preserve,
            is_inherited,
            boot: boot()?,
            host_changes: Vec::new(),
        };
        let undo_log = Self { path: private.join(Self::FILE), record: Mutex::new(record) };
        undo_log.update(|_| {})?;
        Ok(undo_log)
    }

    /// Reads the record in `private`. A crash or a power cut may have left none.
    pub(crate) fn open(private: &Path) -> Result<Self> {
        let path = private.join(Self::FILE);
        let doing = format!("read {}", path.display());
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            other => other.doing(&doing)?,
        };
        let fields: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if fields["version"].as_u64() > Some(VERSION.into()) {
            return Err(Error::other(doing, "a later release of Ferrocore wrote it"));
        }
        let mut record: Record = serde_json::from_value(fields).unwrap_or_default();
        if record.boot != boot()? {
            record.host_changes.clear();
        }
        Ok(Self { path, record: Mutex::new(record) })
    }

    /// The same record, after its folder has been renamed.
    pub(crate) fn moved_to(self, private: &Path) -> Self {
        Self { path: private.join(Self::FILE), ..self }
    }

    fn locked(&self) -> MutexGuard<'_, Record> {
        lock(&self.record)
    }

    /// Makes a change that holds only if it can be written down.
    fn update(&self, change: impl FnOnce(&mut Record)) -> Result<()> {
        let mut record = self.locked();
        let mut changed = record.clone();
        change(&mut changed);
        self.write(&changed).map(|()| *record = changed)
    }

    /// The draft and the record change places, so once both exist a full disk does not stop a write.
    fn write(&self, record: &Record) -> Result<()> {
        let draft = self.path.with_extension("new");
        let write = || {
            let text = serde_json::to_vec(record)?;
            let file = File::options().write(true).create(true).truncate(false).open(&draft)?;
            file.write_all_at(&text, 0).and_then(|()| file.set_len(text.len() as u64))?;
            renameat2(AT_FDCWD, &draft, AT_FDCWD, &self.path, RenameFlags::RENAME_EXCHANGE)
                .or_else(|_| fs::rename(&draft, &self.path))
        };
        write().doing(format_args!("write {}", self.path.display()))
    }

    /// Whether the folder is to outlive the session.
    pub fn preserves(&self) -> bool {
        self.locked().preserve
    }

    pub(crate) fn is_inherited(&self) -> bool {
        self.locked().is_inherited
    }

    /// Chooses whether the folder is to outlive the session.
    pub fn set_preserves(&self, preserve: bool) -> Result<()> {
        if preserve == self.preserves() {
            Ok(())
        } else {
            self.update(|record| record.preserve = preserve)
        }
    }

    /// What has not been given back.
    pub fn host_changes(&self) -> Vec<HostChange> {
        self.locked().host_changes.iter().map(|(_, host_change)| host_change.clone()).collect()
    }

    /// Writes down something that `part` is about to do to the host.
    pub fn record(&self, part: &str, host_change: HostChange) -> Result<()> {
        let entry = (part.into(), host_change);
        if self.locked().host_changes.contains(&entry) {
            Ok(())
        } else {
            self.update(|record| record.host_changes.push(entry))
        }
    }

    /// Undoes what `part` has done to the host, or with `None` what all have, last thing first. It
    /// goes on past a failure, and returns the first.
    pub fn revert(&self, part: Option<&str>) -> Result<()> {
        let is_due = |(owner, _): &(String, HostChange)| part.is_none_or(|part| part == owner);
        let due: Vec<HostChange> = self
            .locked()
            .host_changes
            .iter()
            .filter(|entry| is_due(entry))
            .map(|(_, host_change)| host_change.clone())
            .collect();
        if due.is_empty() {
            return Ok(());
        }
        let outcomes: Vec<Result<()>> = due.iter().rev().map(HostChange::revert).collect();
        let mut record = self.locked();
        record.host_changes.retain(|entry| !is_due(entry));
        // On a full disk the file stays as it was, which is safe: giving back twice does nothing.
        let _ = self.write(&record);
        outcomes.into_iter().collect()
    }
}
