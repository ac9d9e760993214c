//! A session's folder, `pycore.ID`.
//!
//! The folder is ours if it holds a root-owned `.ferrocore`, and in use while that is locked. It
//! gets its name by one rename after that exists, and loses it by one rename before anything is
//! deleted. So a kill at any moment leaves either nothing or something that can be recognised.

use std::{
    collections::BTreeSet,
    fs::{self, DirBuilder, File, Permissions},
    io::{self, ErrorKind},
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::{DirBuilderExt, MetadataExt, PermissionsExt},
            net::{SocketAddr, UnixDatagram},
        },
    },
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use kernel::{Cancel, Context, Error, Result, access::Access, tree};
use nix::{
    errno::Errno,
    fcntl::{AT_FDCWD, RenameFlags, renameat2},
    unistd::{geteuid, mkdtemp},
};

use crate::{FolderPolicy, UndoLog};

const PREFIX: &str = "pycore.";
/// Starts the name of a folder that is being made or removed, or whose record has changes still to undo.
const IN_TRANSIT: &str = ".ferrocore-transit.";
const PRIVATE: &str = ".ferrocore";
/// Longer than a node gives its own processes.
pub const STOP_GRACE: Duration = Duration::from_secs(3);

/// A session folder that this process holds.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    undo_log: Arc<UndoLog>,
    _lock: File,
}

/// A folder that Ferrocore made, as `core-cleanup` finds it.
#[derive(Debug)]
pub enum Found {
    /// A living daemon holds it.
    InUse(PathBuf),
    /// Nobody did. Now the finder does.
    Abandoned(Folder),
    /// Its record cannot be read.
    Unreadable(Error),
}

impl Folder {
    /// Makes the folder for the first of `ids` whose name is free under `root`.
    pub fn claim(
        root: &Path,
        ids: impl IntoIterator<Item = u32>,
        access: Access,
        terms: FolderPolicy,
    ) -> Result<(u32, Self)> {
        let doing = format_args!("make a session folder in {}", root.display());
        let path = mkdtemp(&root.join(format!("{IN_TRANSIT}XXXXXX"))).doing(doing)?;
        let claim = || {
            let lock = furnish(&path).doing(doing)?;
            let undo_log = UndoLog::create(&path.join(PRIVATE), terms)?;
            let mut why = "every id is taken".into();
            for id in ids {
                let named = Self::path_for(root, id);
                match renameat2(AT_FDCWD, &path, AT_FDCWD, &named, RenameFlags::RENAME_NOREPLACE) {
                    Ok(()) => {
                        let undo_log = Arc::new(undo_log.moved_to(&named.join(PRIVATE)));
                        return Ok((id, Self { path: named, undo_log, _lock: lock }));
                    }
                    Err(Errno::EEXIST) => why = format!("{} exists", named.display()),
                    Err(errno) => return Err(errno).doing(doing),
                }
            }
            Err(Error::other(doing.to_string(), why))
        };
        let (id, folder) = claim().inspect_err(|_| {
            let _reserve = kernel::limits::Reserve::draw();
            drop(fs::remove_dir_all(&path));
        })?;
        match access.grant(&folder.path, 0o7) {
            Ok(()) => Ok((id, folder)),
            Err(error) => folder.remove().and(Err(error)),
        }
    }

    /// Takes an abstract socket name for the number of a session under `root`, which holds even while that has
    /// no folder. It goes away with its holder.
    pub fn reserve_number(root: &Path, id: u32) -> Result<UnixDatagram> {
        let (device, inode) = root.metadata().map_or((0, 0), |root| (root.dev(), root.ino()));
        SocketAddr::from_abstract_name(format!("ferrocore/{device}/{inode}/{id}"))
            .and_then(|name| UnixDatagram::bind_addr(&name))
            .doing("reserve the session's number")
    }

    /// Where the session `id` has its folder.
    pub fn path_for(root: &Path, id: u32) -> PathBuf {
        root.join(format!("{PREFIX}{id}"))
    }

    /// The numbers whose names are taken under `root`, by anyone.
    pub fn numbers_in(root: &Path) -> Result<BTreeSet<u32>> {
        let entries = fs::read_dir(root).doing(format_args!("read {}", root.display()))?;
        Ok(entries.flatten().filter_map(|entry| number_of(&entry.path())).collect())
    }

    /// Everything under `root` that Ferrocore made.
    pub fn find_all(root: &Path) -> Result<Vec<Found>> {
        let entries = match fs::read_dir(root) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.doing(format_args!("read {}", root.display()))?,
        };
        let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        Ok(paths
            .into_iter()
            .filter_map(|path| {
                Self::examine(path).unwrap_or_else(|error| Some(Found::Unreadable(error)))
            })
            .collect())
    }

    /// Whether a later release made the folder at `path`.
    pub fn is_of_later_release(path: &Path) -> bool {
        UndoLog::is_of_later_release(&path.join(PRIVATE))
    }

    /// The place for Ferrocore's own files in the folder at `path`.
    pub fn private_in(path: &Path) -> PathBuf {
        path.join(PRIVATE)
    }

    fn examine(path: PathBuf) -> Result<Option<Found>> {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let in_transit = name.starts_with(IN_TRANSIT);
        if !in_transit && number_of(&path).is_none() {
            return Ok(None);
        }
        let is_ours = |path: &Path| {
            path.symlink_metadata()
                .is_ok_and(|meta| meta.is_dir() && meta.uid() == geteuid().as_raw())
        };
        let is_folder = path.symlink_metadata().is_ok_and(|meta| meta.is_dir());
        let private = match path.join(PRIVATE) {
            private if is_folder && is_ours(&private) => private,
            _ if in_transit && is_ours(&path) => path.clone(),
            _ => return Ok(None),
        };
        let lock = match File::open(&private) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.doing(format_args!("open {}", private.display()))?,
        };
        if lock.try_lock().is_err() {
            return Ok(Some(Found::InUse(path)));
        }
        let undo_log = Arc::new(UndoLog::open(&private)?);
        Ok(Some(Found::Abandoned(Self { path, undo_log, _lock: lock })))
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The place in it for Ferrocore's own files. No node or hook can have its name.
    pub fn private(&self) -> PathBuf {
        self.path.join(PRIVATE)
    }

    /// The session's record.
    pub fn undo_log(&self) -> &Arc<UndoLog> {
        &self.undo_log
    }

    /// Whether [`Folder::release`] leaves the users' files.
    pub fn is_preserved(&self) -> bool {
        self.undo_log.preserves() && self.id().is_some()
    }

    /// The session's number, unless the folder was being made or removed.
    pub fn id(&self) -> Option<u32> {
        number_of(&self.path)
    }

    /// Whether core-daemon, on finding it abandoned, should adopt or remove it.
    pub fn is_inherited(&self) -> bool {
        self.undo_log.is_inherited() || self.id().is_none()
    }

    /// Ends what is left of an abandoned session, and releases its folder.
    pub fn end_and_release(self) -> Result<()> {
        kernel::end_all(&kernel::mark::find_session(&self.path)?, STOP_GRACE)?;
        self.release(&Cancel::default())
    }

    /// Undoes what the session has done to the host. Then removes the folder, or, if it is to be preserved,
    /// only what marks it as ours. If something cannot be undone, its record is kept under another name.
    pub fn release(self, hurry: &Cancel) -> Result<()> {
        let reverted = self.undo_log.revert(None, hurry);
        let left = self.undo_log.host_changes();
        if left.is_empty() {
            return if self.is_preserved() { tree::remove(&self.private()) } else { self.remove() };
        }
        let kept =
            self.set_aside(if self.is_preserved() { self.private() } else { self.path.clone() })?;
        let doing = left.iter().rev().map(ToString::to_string).collect::<Vec<_>>().join(", and ");
        let why = reverted.err().map(|error| format!("{error}; ")).unwrap_or_default();
        let advice = "core-cleanup tries again. If you undo it yourself, remove that folder";
        Err(Error::other(
            doing,
            format!("{why}the record of this is kept in {}, and {advice}", kept.display()),
        ))
    }

    fn remove(self) -> Result<()> {
        if self.path.symlink_metadata().is_err() {
            return Ok(());
        }
        tree::remove(&self.set_aside(self.path.clone())?)
    }

    /// Renames `folder`, which is this one or its private part, so that the session's number is free.
    fn set_aside(&self, folder: PathBuf) -> Result<PathBuf> {
        let doing = format_args!("remove {}", folder.display());
        let inode = folder.symlink_metadata().doing(doing)?.ino();
        // Once root owns it, its name alone shows it to be ours. A rename needs no space on the disk.
        Access { owner: geteuid().as_raw(), group: None }.grant(&folder, 0o7)?;
        let aside = self.path.with_file_name(format!("{IN_TRANSIT}{inode}"));
        fs::rename(&folder, &aside).doing(doing)?;
        Ok(aside)
    }
}

/// A folder beside the sessions' for a daemon's own files. It is removed when dropped, or by `core-cleanup` once
/// its holder has been killed.
#[derive(Debug)]
pub struct ScratchFolder {
    path: PathBuf,
    _lock: File,
}

impl ScratchFolder {
    /// Makes one under `root`, that only this user can enter.
    pub fn new(root: &Path) -> Result<Self> {
        let doing = format_args!("make a folder in {}", root.display());
        let path = mkdtemp(&root.join(format!("{IN_TRANSIT}XXXXXX"))).doing(doing)?;
        let lock = File::open(&path).and_then(|lock| lock.lock().map(|()| lock)).doing(doing)?;
        Ok(Self { path, _lock: lock })
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}

fn number_of(path: &Path) -> Option<u32> {
    path.file_name()?.to_str()?.strip_prefix(PREFIX)?.parse().ok()
}

/// Marks a new folder as ours, and locks it.
fn furnish(path: &Path) -> io::Result<File> {
    let private = path.join(PRIVATE);
    DirBuilder::new().mode(0o755).create(&private)?;
    // Whatever the umask, the session's users must get through to the sockets inside.
    fs::set_permissions(&private, Permissions::from_mode(0o755))?;
    let lock = File::open(&private)?;
    lock.lock()?;
    Ok(lock)
}
