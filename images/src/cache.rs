//! The folder in which each image is unpacked once, for all sessions and daemons of a machine.
//!
//! An image is unpacked in a draft, which gets its name by one rename once it is on the disk, and loses it by another
//! before it is deleted. So a crash leaves either a whole image or a draft. Whoever works on a draft has a lock on it,
//! and whoever uses an image has a shared lock on its files. The kernel lets go of both when a process ends.

use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use kernel::Cancel;
use serde::{Deserialize, Serialize};

use crate::{Digest, Settings, Source};

const USUAL_PLACE: &str = "/var/cache/ferrocore/images";
/// In an image's folder: its files, and its [`Note`]. The note's time of change is that of its last use.
const ROOT: &str = "root";
const NOTE: &str = "image.json";
const DRAFT: &str = "draft";
const DISCARDED: &str = "discarded";

#[derive(Serialize, Deserialize)]
struct Note {
    digest: Digest,
    name: String,
    bytes: u64,
    settings: Settings,
}

/// An image in the cache.
#[derive(Debug)]
pub struct Cached {
    /// Its ID.
    pub digest: Digest,
    /// The name under which it was first used.
    pub name: String,
    /// What its files take on the disk.
    pub bytes: u64,
    /// When a session last asked for it.
    pub last_used: SystemTime,
    /// Whether a session has it.
    pub is_in_use: bool,
}

/// An image that is not pruned while this exists.
#[derive(Debug)]
pub struct Held {
    /// The folder with its files.
    pub root: PathBuf,
    /// What its configuration says.
    pub settings: Settings,
    _lock: File,
}

/// Takes a hold on the image whose files are at `root`, if they still are.
pub fn hold(root: &Path, settings: Settings) -> io::Result<Held> {
    let lock = File::open(root)?;
    lock.lock_shared()?;
    if !is_at(&lock, root) {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(Held { root: root.into(), settings, _lock: lock })
}

/// The cache.
#[derive(Debug)]
pub struct Cache(PathBuf);

impl Default for Cache {
    /// The machine's, or without root the user's own.
    fn default() -> Self {
        if nix::unistd::geteuid().is_root() && !kernel::rootless::is_active() {
            return Self::at(USUAL_PLACE.as_ref());
        }
        let named = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
        let in_home = || std::env::home_dir().unwrap_or("/".into()).join(".cache");
        Self(named.filter(|own| own.is_absolute()).unwrap_or_else(in_home).join("ferrocore/images"))
    }
}

impl Cache {
    /// The one in `folder`, which is made when it is first needed.
    pub fn at(folder: &Path) -> Self {
        Self(folder.into())
    }

    /// Only its owner may enter, because images have programs that set their user ID.
    fn make(&self) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.0).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot make {}: {error}", self.0.display()))
        })
    }

    /// An empty file with no name, on the cache's disk.
    pub fn scratch(&self) -> io::Result<File> {
        self.make()?;
        File::options().read(true).write(true).custom_flags(nix::libc::O_TMPFILE).open(&self.0)
    }

    /// The image `digest`. If the cache lacks it, `fetch` gives it, and may use the folder that it is given for that.
    pub fn get(
        &self,
        digest: &Digest,
        name: &str,
        fetch: impl FnOnce(&Path) -> io::Result<Source>,
        cancel: &Cancel,
    ) -> io::Result<Held> {
        let place = self.0.join(digest.hex());
        let draft = place.with_extension(DRAFT);
        let lock = loop {
            if let Ok(held) = use_image(&place) {
                return Ok(held);
            }
            self.make()?;
            fs::create_dir(&draft).or_else(|error| match error.kind() {
                io::ErrorKind::AlreadyExists => Ok(()),
                _ => Err(error),
            })?;
            if let Some(lock) = try_lock(&draft)? {
                break lock;
            }
            cancel.check()?;
            std::thread::sleep(Duration::from_millis(20));
        };
        let outcome = use_image(&place).or_else(|_| {
            let held = fill(&draft, digest, name, fetch, cancel)?;
            // One that is there has been damaged by hand.
            discard(&place)?;
            fs::rename(&draft, &place)?;
            Ok(Held { root: place.join(ROOT), ..held })
        });
        if is_at(&lock, &draft) {
            let _ = discard(&draft);
        }
        outcome
    }

    /// The images, most recently used first.
    pub fn list(&self) -> io::Result<Vec<Cached>> {
        let mut all = Vec::from_iter(self.folders()?.iter().filter_map(|own| describe(own).ok()));
        all.sort_by_key(|image| std::cmp::Reverse(image.last_used));
        Ok(all)
    }

    /// Removes the images that no session has, which it gives, and what crashes have left.
    pub fn prune(&self) -> io::Result<Vec<Cached>> {
        let mut removed = Vec::new();
        for folder in self.folders()? {
            let image = describe(&folder).ok();
            let guarded =
                if folder.extension().is_none() { folder.join(ROOT) } else { folder.clone() };
            if let Some(_lock) = try_lock(&guarded)? {
                discard(&folder)?;
                removed.extend(image);
            }
        }
        Ok(removed)
    }

    fn folders(&self) -> io::Result<Vec<PathBuf>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            other => other?,
        };
        let is_ours = |path: &PathBuf| {
            let name = path.file_prefix().unwrap_or_default().to_string_lossy();
            ["sha256", "sha512"]
                .iter()
                .any(|kind| Digest::try_from(format!("{kind}:{name}")).is_ok())
        };
        Ok(entries.flatten().map(|entry| entry.path()).filter(is_ours).collect())
    }
}

fn read_note(folder: &Path) -> io::Result<Note> {
    Ok(serde_json::from_slice(&fs::read(folder.join(NOTE))?)?)
}

fn use_image(folder: &Path) -> io::Result<Held> {
    let held = hold(&folder.join(ROOT), read_note(folder)?.settings)?;
    let _ = File::open(folder.join(NOTE)).and_then(|note| note.set_modified(SystemTime::now()));
    Ok(held)
}

fn describe(folder: &Path) -> io::Result<Cached> {
    if folder.extension().is_some() {
        return Err(io::ErrorKind::NotFound.into());
    }
    let Note { digest, name, bytes, .. } = read_note(folder)?;
    let last_used = folder.join(NOTE).metadata()?.modified()?;
    Ok(Cached {
        digest,
        name,
        bytes,
        last_used,
        is_in_use: try_lock(&folder.join(ROOT))?.is_none(),
    })
}

/// Makes `draft`, which a crash may have left with anything in it, a whole image on the disk.
fn fill(
    draft: &Path,
    digest: &Digest,
    name: &str,
    fetch: impl FnOnce(&Path) -> io::Result<Source>,
    cancel: &Cancel,
) -> io::Result<Held> {
    let [root, fetched] = [ROOT, "fetched"].map(|name| draft.join(name));
    for folder in [&root, &fetched] {
        remove(folder)?;
        fs::create_dir(folder)?;
    }
    fs::set_permissions(&root, fs::Permissions::from_mode(0o755))?;
    let source = fetch(&fetched)?;
    let files = File::open(&root)?;
    source.unpack(&files, cancel)?;
    let settings = source.settings.clone();
    drop(source);
    remove(&fetched)?;
    let note = Note { digest: digest.clone(), name: name.into(), bytes: size(&root)?, settings };
    fs::write(draft.join(NOTE), serde_json::to_vec(&note)?)?;
    nix::unistd::syncfs(&files)?;
    hold(&root, note.settings)
}

/// A file with several names is shared out among them.
fn size(path: &Path) -> io::Result<u64> {
    let found = path.symlink_metadata()?;
    if !found.is_dir() {
        return Ok(found.blocks() * 512 / found.nlink());
    }
    fs::read_dir(path)?.try_fold(found.blocks() * 512, |sum, entry| Ok(sum + size(&entry?.path())?))
}

/// An exclusive lock on `path`, unless someone has a lock on it or it has gone.
fn try_lock(path: &Path) -> io::Result<Option<File>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        other => other?,
    };
    match file.try_lock() {
        Ok(()) => Ok(is_at(&file, path).then_some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    path.metadata()
        .is_ok_and(|there| file.metadata().is_ok_and(|own| identity(own) == identity(there)))
}

/// Takes the name from `folder`, if it exists, and then deletes it.
fn discard(folder: &Path) -> io::Result<()> {
    let Ok(found) = folder.metadata() else { return Ok(()) };
    let discarded = folder.with_extension(format!("{DISCARDED}-{}", found.ino()));
    fs::rename(folder, &discarded)?;
    remove(&discarded)
}

fn remove(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}
