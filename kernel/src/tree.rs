//! Removing a folder that others have had the use of.

use std::{
    ffi::OsString,
    fs,
    io::ErrorKind,
    os::{fd::AsRawFd, unix::ffi::OsStringExt},
    path::{Path, PathBuf},
};

use nix::{
    fcntl::{OFlag, open},
    mount::{MntFlags, MsFlags, mount, umount2},
    sys::stat::Mode,
};

use crate::{Context, Result};

/// Removes `path` and all that is in it, if it exists. It follows no symbolic link, and unmounts what
/// has been mounted inside rather than empty it.
pub fn remove(path: &Path) -> Result<()> {
    let doing = format_args!("remove {}", path.display());
    let (Some(parent), Some(name)) =
        (path.parent().and_then(|parent| parent.canonicalize().ok()), path.file_name())
    else {
        return Ok(());
    };
    let path = parent.join(name);
    while let Some(inside) = mount_points()?.into_iter().find(|point| point.starts_with(&path)) {
        // Private first, or unmounting a recursive bind would unmount its originals too.
        mount(
            None::<&str>,
            &inside,
            None::<&str>,
            MsFlags::MS_PRIVATE | MsFlags::MS_REC,
            None::<&str>,
        )
        .and_then(|()| umount2(&inside, MntFlags::MNT_DETACH | MntFlags::UMOUNT_NOFOLLOW))
        .doing(format_args!("unmount {}", inside.display()))?;
    }
    empty_together(&path);
    match fs::remove_dir_all(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.doing(doing),
    }
}

/// Removes what it can of a large folder's subfolders on several threads, since each may wait for the disk.
fn empty_together(folder: &Path) {
    const THREADS: usize = 8;
    let flags = OFlag::O_DIRECTORY | OFlag::O_NOFOLLOW | OFlag::O_CLOEXEC;
    let Ok(opened) = open(folder, flags, Mode::empty()) else { return };
    // By descriptor, so that nobody can put a link in the folder's place meanwhile.
    let entries = fs::read_dir(format!("/proc/self/fd/{}", opened.as_raw_fd()))
        .into_iter()
        .flatten()
        .flatten();
    let entries: Vec<_> =
        entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())).collect();
    std::thread::scope(|scope| {
        for share in entries.chunks(entries.len().div_ceil(THREADS).max(THREADS)) {
            let work = || share.iter().for_each(|entry| drop(fs::remove_dir_all(entry.path())));
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
    });
}

fn mount_points() -> Result<Vec<PathBuf>> {
    let table = fs::read("/proc/thread-self/mountinfo").doing("read the table of mounts")?;
    let fields = table
        .split(|&byte| byte == b'\n')
        .filter_map(|line| line.split(|&byte| byte == b' ').nth(4));
    Ok(fields.map(unescape).collect())
}

/// The table writes spaces, tabs, newlines and backslashes as a backslash and three octal digits.
fn unescape(field: &[u8]) -> PathBuf {
    let mut pieces = field.split(|&byte| byte == b'\\');
    let mut bytes = pieces.next().unwrap_or_default().to_vec();
    for (digits, rest) in pieces.filter_map(<[u8]>::split_first_chunk::<3>) {
        bytes.push(digits.iter().fold(0, |value: u8, digit| value << 3 | digit & 7));
        bytes.extend(rest);
    }
    OsString::from_vec(bytes).into()
}
