//! A session's record: what it has made on the host or borrowed from it, written down beforehand,
//! so that whoever finds the folder after a crash can put the host right.

use std::{
    fs::{self, File},
    io::ErrorKind,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard},
    time::{Duration, SystemTime},
};

use kernel::{Cancel, Context, Error, Result, lock};
use nix::{
    fcntl::{AT_FDCWD, RenameFlags, renameat2},
    time::{ClockId, clock_gettime},
};
use serde::{Deserialize, Serialize};

use crate::HostChange;

const VERSION: u32 = 1;
/// How long after a forced stop has begun the undoing may go on.
const HURRIED_UNDO: Duration = Duration::from_millis(2500);

/// The name of the part that a change is for, and the change.
type Entry = (String, HostChange);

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
    /// In the order made.
    #[serde(default)]
    #[serde(rename = "loans")]
    host_changes: Vec<Entry>,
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
    /// The changes that this process has failed to undo. It leaves the next try to another.
    failed: Mutex<Vec<Entry>>,
}

fn boot() -> Result<String> {
    kernel::sysctl::get("kernel/random/boot_id")
}

fn is_from_an_earlier_boot(path: &Path) -> bool {
    let uptime = clock_gettime(ClockId::CLOCK_BOOTTIME).map(Duration::from);
    let written = path.metadata().and_then(|metadata| metadata.modified());
    matches!((uptime, written), (Ok(uptime), Ok(written)) if written + uptime < SystemTime::now())
}

fn is_later(text: &[u8]) -> bool {
    let fields = serde_json::from_slice::<serde_json::Value>(text);
    fields.is_ok_and(|fields| fields["version"].as_u64() > Some(VERSION.into()))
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
        let undo_log = Self::holding(private.join(Self::FILE), record);
        undo_log.update(|_| {})?;
        Ok(undo_log)
    }

    fn holding(path: PathBuf, record: Record) -> Self {
        Self { path, record: record.into(), failed: Mutex::default() }
    }

    /// Reads the record in `private`. A crash may have left none, and a power cut only a part of one.
    pub(crate) fn open(private: &Path) -> Result<Self> {
        let path = private.join(Self::FILE);
        let doing = format!("read {}", path.display());
        let text = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Ok(Self::holding(path, Record::default()));
            }
            other => other.doing(&doing)?,
        };
        if is_later(&text) {
            return Err(Error::other(doing, "a later release of Ferrocore wrote it"));
        }
        let mut record: Record = match serde_json::from_slice(&text) {
            Ok(record) => record,
            Err(_) if is_from_an_earlier_boot(&path) => Record::default(),
            Err(why) => {
                let advice = "what its session has done to the host is unknown, so the folder is kept. Mend the file, or undo those things yourself and remove the file";
                return Err(Error::other(doing, format!("it is damaged ({why}); {advice}")));
            }
        };
        if record.boot != boot()? {
            record.host_changes.retain(|(_, host_change)| host_change.outlives_reboot());
        }
        Ok(Self::holding(path, record))
    }

    /// Whether a later release wrote the record in `private`.
    pub(crate) fn is_of_later_release(private: &Path) -> bool {
        fs::read(private.join(Self::FILE)).is_ok_and(|text| is_later(&text))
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
        lock(&self.failed).retain(|other| *other != entry);
        if self.locked().host_changes.contains(&entry) {
            Ok(())
        } else {
            self.update(|record| record.host_changes.push(entry))
        }
    }

    /// Strikes out a change that turns out not to have been made.
    pub fn forget(&self, part: &str, host_change: &HostChange) -> Result<()> {
        self.update(|record| {
            record.host_changes.retain(|(owner, other)| owner != part || other != host_change)
        })
    }

    /// Undoes what `part` has done to the host, or with `None` what all have, last thing first. It
    /// goes on past a failure, and returns the first. What it fails to undo stays in the record.
    pub fn revert(&self, part: Option<&str>, hurry: &Cancel) -> Result<()> {
        let mut due = self.locked().host_changes.clone();
        due.retain(|entry| {
            part.is_none_or(|part| part == entry.0) && !lock(&self.failed).contains(entry)
        });
        if due.is_empty() {
            return Ok(());
        }
        let private = self.path.parent().unwrap_or(&self.path);
        let cancel = hurry.with_grace(HURRIED_UNDO);
        let mut outcome = Ok(());
        for entry in due.into_iter().rev() {
            match entry.1.revert(private, &cancel) {
                Ok(()) => self.locked().host_changes.retain(|other| *other != entry),
                Err(error) => {
                    lock(&self.failed).push(entry);
                    outcome = outcome.and(Err(error));
                }
            }
        }
        // On a full disk the file stays as it was, which is safe: undoing a change twice does nothing.
        let _ = self.write(&self.locked());
        outcome
    }
}
