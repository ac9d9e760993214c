//! Removing a folder that others have had the use of.

use std::{
    ffi::OsString,
    fs,
    io::ErrorKind,
    os::unix::ffi::OsStringExt,
    path::{Path, PathBuf},
};

use nix::mount::{MntFlags, MsFlags, mount, umount2};

use crate::{Context, Result};

/// Removes the file at `path`, if it exists.
pub fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.doing(format_args!("remove {}", path.display())),
    }
}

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
    while let Some((inside, _)) = mount_table()?.into_iter().find(|own| own.0.starts_with(&path)) {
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
    match fs::remove_dir_all(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.doing(doing),
    }
}

/// Each mount's place and the kind of its file system.
pub(crate) fn mount_table() -> Result<Vec<(PathBuf, String)>> {
    let table = fs::read("/proc/thread-self/mountinfo").doing("read the table of mounts")?;
    let entry = |line: &[u8]| {
        let mut fields = line.split(|&byte| byte == b' ');
        let point = unescape(fields.nth(4)?);
        let kind = fields.skip_while(|field| *field != b"-").nth(1)?;
        Some((point, String::from_utf8_lossy(kind).into()))
    };
    Ok(table.split(|&byte| byte == b'\n').filter_map(entry).collect())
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
