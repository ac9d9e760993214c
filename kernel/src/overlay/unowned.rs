//! A root that starts as the host's, in a user namespace to which the host's files do not belong.
//!
//! There an overlay cannot copy a file or a folder in order to change it, and cannot be put over a folder that has a mount
//! inside. So the root starts as a *base*, which does belong to the namespace, and the host's folders are added to that
//! one by one.

use std::{
    fs::{self, File, Permissions},
    io,
    os::unix::fs::{MetadataExt, PermissionsExt, symlink},
    path::{Path, PathBuf},
};

use super::{LEFT_OUT, in_view, overlay_at, show_read_only};
use crate::{Context, Result, tree};

/// The base, in the session's folder. Its nodes share it.
pub const BASE: &str = ".host-files";
/// The base has a copy of what can be read in this.
const SETTINGS: &str = "/etc";
/// The base has the folders in this, and none of the files. Daemons would not be able to change the host's.
const STATE: &str = "/var";
/// The base has the upper folders in these, so that files can be added to those and replaced.
const PROGRAMS: [&str; 2] = ["/usr", "/opt"];
/// These start empty, and so do those that every node has of its own.
const EMPTY: [&str; 3] = ["/dev", "/tmp", "/var/tmp"];

/// Whether this process is in such a namespace.
pub fn is_needed() -> bool {
    fs::metadata(SETTINGS).is_ok_and(|own| own.uid() != 0)
}

/// Prepares the root of a node of the session whose folder is `session`.
pub fn prepare(session: &Path) -> Result<()> {
    let mount_points = Vec::from_iter(tree::mount_table()?.into_iter().map(|(point, _)| point));
    let base = session.join(BASE);
    let made = make_base(&base, session).and_then(|()| File::open(&base));
    super::prepare(&made.doing("copy the host's settings")?)?;
    Host { base, mount_points }.add_entries(Path::new("/"))
}

/// The first node makes it, while the others wait.
fn make_base(base: &Path, session: &Path) -> io::Result<()> {
    let turn = File::create(base.with_added_extension("lock"))?;
    turn.lock()?;
    if base.exists() {
        return Ok(());
    }
    let draft = base.with_added_extension("new");
    let _ = fs::remove_dir_all(&draft);
    copy_folder(Path::new("/"), &draft, session)?;
    fs::rename(draft, base)
}

/// How many steps `path` is from the root.
fn depth(path: &Path) -> usize {
    path.components().count() - 1
}

fn is_in(path: &Path, folders: &[&str]) -> bool {
    folders.iter().any(|folder| path.starts_with(folder))
}

/// Whether the base has the folders that are in `folder`.
fn has_contents(folder: &Path) -> bool {
    match folder {
        _ if folder.starts_with(SETTINGS) || folder.starts_with("/var/log") => true,
        _ if is_in(folder, &EMPTY) || is_in(folder, &LEFT_OUT) => false,
        _ if folder.starts_with(STATE) => depth(folder) < 5,
        _ if is_in(folder, &PROGRAMS) => depth(folder) < 3,
        _ => depth(folder) == 0,
    }
}

fn copy_folder(folder: &Path, copy: &Path, session: &Path) -> io::Result<()> {
    fs::create_dir(copy)?;
    let mode = folder.metadata().map_or(0o755, |own| own.mode());
    fs::set_permissions(copy, Permissions::from_mode(mode | 0o700))?;
    let entries = (has_contents(folder) && folder != session).then(|| fs::read_dir(folder).ok());
    for entry in entries.flatten().into_iter().flatten().flatten() {
        let (source, target) = (entry.path(), copy.join(entry.file_name()));
        let Ok(kind) = entry.file_type() else { continue };
        if is_in(folder, &PROGRAMS) {
            // The rest shows through from the host, except that a folder which cannot be read would spoil the overlay.
            if kind.is_dir() && fs::read_dir(&source).is_ok() {
                copy_folder(&source, &target, session)?;
            }
        } else if kind.is_dir() {
            copy_folder(&source, &target, session)?;
        } else if let Ok(link) = fs::read_link(&source) {
            symlink(link, target)?;
        } else if kind.is_file() && folder.starts_with(SETTINGS) && File::open(&source).is_ok() {
            fs::copy(source, target)?;
        }
    }
    Ok(())
}

struct Host {
    base: PathBuf,
    mount_points: Vec<PathBuf>,
}

impl Host {
    /// Adds what is in `folder` to the new root, where that folder is the base's.
    fn add_entries(&self, folder: &Path) -> Result<()> {
        let doing = format_args!("give the node its own {}", folder.display());
        for entry in fs::read_dir(folder).doing(doing)?.flatten() {
            let (source, target) = (entry.path(), in_view(&entry.path()));
            if is_in(&source, &[SETTINGS, STATE])
                || is_in(&source, &EMPTY)
                || is_in(&source, &LEFT_OUT)
            {
                continue;
            }
            let is_absent = target.symlink_metadata().is_err();
            if let Ok(link) = fs::read_link(&source) {
                if is_absent {
                    symlink(link, target).doing(doing)?;
                }
            } else if source.is_file() {
                if is_absent {
                    fs::write(&target, "").doing(doing)?;
                }
                show_read_only(&source)?;
            } else if target.symlink_metadata().is_ok_and(|place| place.is_dir())
                && let Ok(own) = File::open(&source)
            {
                self.add_folder(&source, &own)?;
            }
        }
        Ok(())
    }

    fn add_folder(&self, folder: &Path, own: &File) -> Result<()> {
        let is_inside = |point: &PathBuf| point != folder && point.starts_with(folder);
        if self.mount_points.iter().any(is_inside) {
            return if has_contents(folder) {
                self.add_entries(folder)
            } else {
                show_read_only(folder)
            };
        }
        let above = has_contents(folder)
            .then(|| File::open(self.base.join(folder.strip_prefix("/").ok()?)).ok());
        let above = above.flatten();
        overlay_at(&Vec::from_iter(above.iter().chain([own])), folder)
            .or_else(|_| show_read_only(folder))
    }
}
