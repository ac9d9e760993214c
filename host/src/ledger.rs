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

use crate::Loan;

const VERSION: u32 = 1;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Record {
    version: u32,
    /// The scenario asked for the folder to outlive the session.
    preserve: bool,
    /// core-daemon made it, and the next one takes it over. `corectl run` has no successor.
    #[serde(default)]
    is_inherited: bool,
    /// The boot in which the loans were made. A reboot has undone them.
    #[serde(default)]
    boot: String,
    /// In the order made, each with the name of the part that it is for.
    #[serde(default)]
    loans: Vec<(String, Loan)>,
}

/// What becomes of a session's folder.
#[derive(Debug, Clone, Copy)]
pub struct Terms {
    /// It outlives the session.
    pub preserve: bool,
    /// If its daemon ends, the next one takes it over.
    pub is_inherited: bool,
}

/// A session's record, and its file.
#[derive(Debug)]
pub struct Ledger {
    path: PathBuf,
    record: Mutex<Record>,
}

fn boot() -> Result<String> {
    kernel::sysctl::get("kernel/random/boot_id")
}

impl Ledger {
    const FILE: &str = "record.json";

    /// Starts a record in the folder `private`.
    pub(crate) fn create(private: &Path, Terms { preserve, is_inherited }: Terms) -> Result<Self> {
        let record =
            Record { version: VERSION, preserve, is_inherited, boot: boot()?, loans: Vec::new() };
        let ledger = Self { path: private.join(Self::FILE), record: Mutex::new(record) };
        ledger.update(|_| {})?;
        Ok(ledger)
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
            record.loans.clear();
        }
        Ok(Self { path, record: Mutex::new(record) })
    }

    /// The same record, after its folder has been renamed.
    pub(crate) fn moved_to(self, private: &Path) -> Self {
        Self { path: private.join(Self::FILE), ..self }
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        lock(&self.record)
    }

    /// Makes a change that holds only if it can be written down.
    fn update(&self, change: impl FnOnce(&mut Record)) -> Result<()> {
        let mut record = self.record();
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
        self.record().preserve
    }

    pub(crate) fn is_inherited(&self) -> bool {
        self.record().is_inherited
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
    pub fn loans(&self) -> Vec<Loan> {
        self.record().loans.iter().map(|(_, loan)| loan.clone()).collect()
    }

    /// Writes down something that `part` is about to do to the host.
    pub fn borrow(&self, part: &str, loan: Loan) -> Result<()> {
        let entry = (part.into(), loan);
        if self.record().loans.contains(&entry) {
            Ok(())
        } else {
            self.update(|record| record.loans.push(entry))
        }
    }

    /// Undoes what `part` has done to the host, or with `None` what all have, last thing first. It
    /// goes on past a failure, and returns the first.
    pub fn give_back(&self, part: Option<&str>) -> Result<()> {
        let is_due = |(owner, _): &(String, Loan)| part.is_none_or(|part| part == owner);
        let due: Vec<Loan> = self
            .record()
            .loans
            .iter()
            .filter(|entry| is_due(entry))
            .map(|(_, loan)| loan.clone())
            .collect();
        if due.is_empty() {
            return Ok(());
        }
        let outcomes: Vec<Result<()>> = due.iter().rev().map(Loan::give_back).collect();
        let mut record = self.record();
        record.loans.retain(|entry| !is_due(entry));
        // On a full disk the file stays as it was, which is safe: giving back twice does nothing.
        let _ = self.write(&record);
        outcomes.into_iter().collect()
    }
}
