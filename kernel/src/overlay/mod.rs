//! A root file system whose changes are kept apart, under `root` in the working folder.

pub mod unowned;

use std::{
    collections::BTreeMap,
    fs::{self, File},
    hash::{DefaultHasher, Hasher},
    os::{
        fd::AsRawFd,
        unix::fs::{MetadataExt, chown, symlink},
    },
    path::{Path, PathBuf},
};

use nix::{
    mount::{MsFlags, mount},
    unistd::pivot_root,
};

use crate::{Context, Result, mounts, tree};

/// Where the new root is put together.
const VIEW: &str = "root/view";
/// Has a folder for each further overlay, with its changes.
const STORES: &str = "root/mounts";
/// A link in such a folder, which names the place of that overlay.
const PLACE: &str = "place";
/// The caller gives the node its own of these. What engines mount for their containers is of no use to it.
const LEFT_OUT: [&str; 9] = [
    "/proc",
    "/sys",
    "/run",
    "/var/log",
    "/dev/shm",
    "/dev/mqueue",
    "/var/lib/docker",
    "/var/lib/containers",
    "/var/lib/kubelet",
];
/// A file that the host has mounted by itself is copied up to this size, and is read-only beyond it.
const MAX_COPIED_BYTES: u64 = 1 << 20;

/// Prepares a root that starts as the folder `lower`, without what is mounted inside that.
pub fn prepare(lower: &File) -> Result<()> {
    let attempt = || {
        fs::create_dir_all(VIEW)?;
        overlay(&[lower], Path::new("root"), Path::new(VIEW))
    };
    // Some file systems, overlayfs among them, cannot hold the changes. Then memory does.
    attempt().or_else(|_| {
        mounts::empty(Path::new("root"))?;
        attempt().doing("mount an overlay as the root file system")
    })
}

/// Adds the host's other file systems to a root that starts as the host's, each with its own changes. One that
/// overlayfs does not take is read-only. Those inside `folder` are left out.
pub fn add_hosts_mounts(folder: &Path, is_first_start: bool) -> Result<()> {
    // In order, so that each comes after the one that it is in. Of two at one place, the later is on top.
    for (point, kind) in BTreeMap::from_iter(tree::mount_table()?) {
        if point.parent().is_none()
            || point.starts_with(folder)
            || LEFT_OUT.iter().any(|place| point.starts_with(place))
            || ["autofs", "nsfs", "proc", "sysfs"].contains(&kind.as_str())
        {
            continue;
        }
        let target = in_view(&point);
        // It may be hidden by another mount, or be one user's alone.
        let (Ok(found), Ok(place)) = (point.metadata(), target.symlink_metadata()) else {
            continue;
        };
        let doing = format_args!("give the node its own {}", point.display());
        if place.is_symlink() || place.is_dir() != found.is_dir() {
            continue;
        } else if kind == "devpts" {
            mounts::bind(&point, &target)?;
        } else if found.is_file() && found.len() <= MAX_COPIED_BYTES {
            if is_first_start {
                fs::copy(&point, &target).doing(doing)?;
            }
        } else if !found.is_dir()
            || kind == "squashfs"
            || File::open(&point).and_then(|own| overlay_at(&[&own], &point)).is_err()
        {
            show_read_only(&point)?;
        }
    }
    Ok(())
}

/// Makes what has been prepared the root file system. The old root stays at `old_root`, a name in the new one.
pub fn enter(old_root: &Path) -> Result<()> {
    const DOING: &str = "enter the node's own files";
    let inside = in_view(old_root);
    fs::create_dir_all(&inside).doing(DOING)?;
    pivot_root(VIEW, &inside).doing(DOING)?;
    std::env::set_current_dir("/").doing(DOING)
}

fn in_view(path: &Path) -> PathBuf {
    Path::new(VIEW).join(path.strip_prefix("/").unwrap_or(path))
}

/// Puts the host's own `path` in the new root, where it cannot be changed.
fn show_read_only(path: &Path) -> Result<()> {
    mounts::bind(path, &in_view(path))?;
    mounts::make_read_only(&in_view(path))
}

/// Each folder that holds changes, with its place in the node whose working folder is `folder`.
pub fn changes(folder: &Path) -> Vec<(PathBuf, PathBuf)> {
    let stores = fs::read_dir(folder.join(STORES)).into_iter().flatten().flatten();
    let placed =
        |store: PathBuf| Some((store.join("changes"), store.join(PLACE).read_link().ok()?));
    let mut all = Vec::from_iter(stores.filter_map(|store| placed(store.path())));
    all.push((folder.join("root/changes"), "/".into()));
    all.sort_by(|(_, one), (_, other)| one.cmp(other));
    all
}

/// Mounts an overlay at `point` in the new root.
fn overlay_at(layers: &[&File], point: &Path) -> std::io::Result<()> {
    // The path itself may be too long for a name, and a comma or a colon would end a mount's option.
    let mut hasher = DefaultHasher::new();
    hasher.write(point.as_os_str().as_encoded_bytes());
    let store = PathBuf::from(format!("{STORES}/{:x}", hasher.finish()));
    if !store.exists() {
        fs::create_dir_all(&store)?;
        symlink(point, store.join(PLACE))?;
    }
    overlay(layers, &store, &in_view(point))
}

/// The first of `layers` is on top.
fn overlay(layers: &[&File], store: &Path, target: &Path) -> std::io::Result<()> {
    let [changes, work] = ["changes", "work"].map(|name| store.join(name));
    if !changes.exists() {
        // The top folder of an overlay has the owner and the mode of this one.
        let model = layers[0].metadata()?;
        fs::create_dir_all(&changes)?;
        chown(&changes, Some(model.uid()), Some(model.gid()))?;
        fs::set_permissions(&changes, model.permissions())?;
    }
    // A volatile mount leaves a note there that keeps the next one from being made.
    let _ = fs::remove_dir_all(&work);
    fs::create_dir_all(&work)?;
    let lower =
        Vec::from_iter(layers.iter().map(|own| format!("/proc/self/fd/{}", own.as_raw_fd())));
    let options = format!(
        "lowerdir={},upperdir={},workdir={},index=off{}",
        lower.join(":"),
        changes.display(),
        work.display(),
        // Only the real root may write the attributes in which an overlay usually keeps its notes.
        if crate::rootless::is_nested() { ",userxattr" } else { "" }
    );
    let attempt = |options: &str| {
        mount(Some("overlay"), target, Some("overlay"), MsFlags::empty(), Some(options))
    };
    // Without `volatile`, each node's end would wait until the whole disk has been written.
    Ok(attempt(&format!("{options},volatile")).or_else(|_| attempt(&options))?)
}
