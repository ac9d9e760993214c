//! A running session's journal, from which the next daemon adopts it.
//!
//! Each line is a flag, a space and JSON. The first holds the whole [`Checkpoint`], and the file gets its name
//! by a rename once that is written. Each later line is an [`Entry`], so an edit costs its own size. A
//! line that a crash has cut short has no newline, and does not count.
//!
//! A change is written with `?` before it is made, and that one byte is then overwritten with `+` if it
//! holds or `-` if it was undone. So a full disk can refuse a change, but cannot lose one that was made.
//! Nothing is synced, since no session outlives the kernel's cache.

mod checkpoint;
mod stored;

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    os::unix::fs::{FileExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use kernel::{Context, Error, Result, lock};
use nix::fcntl::{FallocateFlags, fallocate};
use serde::{Deserialize, Serialize};

pub(crate) use self::{
    checkpoint::{Change, Checkpoint, Entry, Faults, Restart, Timing},
    stored::StoredResult,
};

/// Covers these lines, how a scenario is laid out in the kernel, and the fabric's protocol. Under version 1
/// a port had the plain ingress qdisc, which such a port keeps until it is made again.
const VERSION: u32 = 2;
const FILE: &str = "journal";
/// The room that is set aside for entries. When they have filled it and outweigh the first line, they are
/// folded into that.
const SLACK: u64 = 256 << 10;

const BEGUN: u8 = b'?';
const COMMITTED: u8 = b'+';
const UNDONE: u8 = b'-';

#[derive(Serialize, Deserialize)]
struct Opening<T> {
    version: u32,
    session: T,
}

struct Open {
    file: File,
    length: u64,
    compact_at: u64,
    /// Where the line of the change under way starts.
    begun: Option<u64>,
    /// Users have been told that a note was lost.
    has_failed: bool,
}

/// Until [`Journal::open`] and after [`Journal::discard`], it takes everything and keeps nothing.
pub(crate) struct Journal {
    path: PathBuf,
    open: Mutex<Option<Open>>,
    alert: Arc<dyn Fn(String) + Send + Sync>,
}

fn line(flag: u8, value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = vec![flag, b' '];
    serde_json::to_writer(&mut line, value)?;
    line.push(b'\n');
    Ok(line)
}

impl Open {
    fn create(path: &Path, checkpoint: &Checkpoint) -> io::Result<Self> {
        let draft = path.with_extension("new");
        let first = line(COMMITTED, &Opening { version: VERSION, session: checkpoint })?;
        // It holds the session's keys.
        let file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        let length = first.len() as u64;
        file.write_all_at(&first, 0).inspect_err(|_| drop(fs::remove_file(&draft)))?;
        let _ = fallocate(&file, FallocateFlags::FALLOC_FL_KEEP_SIZE, length as _, SLACK as _);
        fs::rename(&draft, path)?;
        Ok(Self {
            file,
            length,
            compact_at: length + length.max(SLACK),
            begun: None,
            has_failed: false,
        })
    }

    /// Adds a line, and says where it starts.
    fn append(&mut self, path: &Path, flag: u8, entry: &Entry) -> io::Result<u64> {
        if self.length > self.compact_at && self.begun.is_none() {
            match fs::read(path).and_then(|text| Self::create(path, &parse(&text)?)) {
                Ok(compacted) => *self = compacted,
                Err(_) => self.compact_at *= 2,
            }
        }
        let line = line(flag, entry)?;
        let start = self.length;
        self.file.write_all_at(&line, start).inspect_err(|_| drop(self.file.set_len(start)))?;
        self.length += line.len() as u64;
        Ok(start)
    }
}

fn whole_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"))
}

fn parse(text: &[u8]) -> io::Result<Checkpoint> {
    let mut lines = whole_lines(text).filter_map(<[u8]>::split_first);
    let (_, first) = lines.next().ok_or_else(|| io::Error::other("it is empty"))?;
    if serde_json::from_slice::<Opening<serde::de::IgnoredAny>>(first)?.version > VERSION {
        return Err(io::Error::other("a later release of Ferrocore wrote it"));
    }
    let mut checkpoint = serde_json::from_slice::<Opening<Checkpoint>>(first)?.session;
    for (&flag, json) in lines {
        match (flag, serde_json::from_slice(json)?) {
            (COMMITTED, entry) => checkpoint.take(entry),
            (BEGUN, Entry::Change(change)) => checkpoint.unfinished = Some(change),
            _ => {}
        }
    }
    Ok(checkpoint)
}

impl Journal {
    /// For the session with this `private` folder.
    pub(crate) fn new(private: &Path, alert: Arc<dyn Fn(String) + Send + Sync>) -> Self {
        Self { path: private.join(FILE), open: Mutex::default(), alert }
    }

    pub(crate) fn is_in(private: &Path) -> bool {
        private.join(FILE).exists()
    }

    /// What the journal in `private` says, if there is one.
    pub(crate) fn read(private: &Path) -> Result<Option<Checkpoint>> {
        let path = private.join(FILE);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            text => text
                .and_then(|text| parse(&text))
                .map(Some)
                .doing(format_args!("read {}", path.display())),
        }
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::new(format!("write {}", self.path.display()), error)
    }

    /// Starts it. From now on the session will be adopted.
    pub(crate) fn open(&self, checkpoint: &Checkpoint) -> Result<()> {
        *lock(&self.open) =
            Some(Open::create(&self.path, checkpoint).map_err(|error| self.failure(error))?);
        Ok(())
    }

    /// Goes on with the file that another daemon left, which needs no room on the disk. A change that was
    /// under way then still is.
    pub(crate) fn reopen(&self) -> Result<()> {
        let reopen = || {
            let file = File::options().write(true).open(&self.path)?;
            let text = fs::read(&self.path)?;
            let mut length = 0;
            let mut begun = None;
            for line in whole_lines(&text) {
                begun = Some(length).filter(|_| line[0] == BEGUN).or(begun);
                length += line.len() as u64;
            }
            if length < text.len() as u64 {
                file.set_len(length)?;
            }
            Ok(Open { file, length, compact_at: length + SLACK, begun, has_failed: false })
        };
        *lock(&self.open) = Some(reopen().map_err(|error| self.failure(error))?);
        Ok(())
    }

    pub(crate) fn is_open(&self) -> bool {
        lock(&self.open).is_some()
    }

    /// Ends it. From now on the next daemon would remove the session.
    pub(crate) fn discard(&self) {
        lock(&self.open).take();
        if let Err(error) = kernel::tree::remove_file(&self.path) {
            (self.alert)(format!(
                "{error}; if the daemon ends during this stop, the next may adopt the session"
            ));
        }
    }

    /// Writes down something that has happened already. A failure raises an alert.
    pub(crate) fn note(&self, entry: impl FnOnce() -> Entry) {
        let mut guard = lock(&self.open);
        let Some(open) = &mut *guard else { return };
        let Err(error) = open.append(&self.path, COMMITTED, &entry()) else { return };
        if !std::mem::replace(&mut open.has_failed, true) {
            drop(guard);
            (self.alert)(format!(
                "{}; if the daemon restarts, it will go on from an earlier state of the clock and the services",
                self.failure(error)
            ));
        }
    }

    /// Writes down a change that is about to be made. [`Journal::conclude`] must follow.
    pub(crate) fn begin(&self, change: impl FnOnce() -> Change) -> Result<()> {
        let Some(open) = &mut *lock(&self.open) else { return Ok(()) };
        let start = open.append(&self.path, BEGUN, &Entry::Change(change()));
        start.map(|start| open.begun = Some(start)).map_err(|error| self.failure(error))
    }

    /// Says whether the change under way holds.
    pub(crate) fn conclude(&self, is_committed: bool) {
        let flag = if is_committed { COMMITTED } else { UNDONE };
        let write = |open: &mut Open| open.file.write_all_at(&[flag], open.begun.take()?).err();
        let failure = lock(&self.open).as_mut().and_then(write);
        if let Some(error) = failure {
            let failure = self.failure(error);
            (self.alert)(format!(
                "{failure}; if the daemon restarts, it will make the last change again"
            ));
        }
    }
}

#[cfg(test)]
mod tests;
