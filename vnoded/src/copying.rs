//! Copying files over those of a node's own root, from inside it, so that no link can lead out.

use std::{
    fs, io,
    os::unix::fs::{MetadataExt, PermissionsExt, lchown, symlink},
    path::Path,
};

use kernel::{Context, Result};

/// What a copy has of the original, beside modes and links.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    /// All belongs to root.
    Contents,
    /// Everything keeps its owner.
    Owners,
    /// The folders with their owners, and nothing else.
    OnlyFolders,
}

/// Copies `source` to `path`. A file goes inside a folder that is there, or that `path` ends in a slash for.
pub(crate) fn place(source: &Path, path: &Path) -> Result<()> {
    let is_folder = path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/");
    let target = match source.file_name() {
        Some(name) if is_folder && !source.is_dir() => path.join(name),
        _ => path.into(),
    };
    let parent = target.parent().map_or(Ok(()), fs::create_dir_all);
    parent
        .and_then(|()| merge(source, &target, Keep::Contents))
        .doing(format_args!("copy files to {}", path.display()))
}

/// Copies `source` over `target`. A folder that is there keeps its owner, its mode and its other files.
pub(crate) fn merge(source: &Path, target: &Path, keep: Keep) -> io::Result<()> {
    let named =
        |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", target.display()));
    let found = source.symlink_metadata().map_err(named)?;
    if !(found.is_dir() && target.is_dir()) {
        copy_one(source, &found, target, keep).map_err(named)?;
    }
    if found.is_dir() {
        for entry in fs::read_dir(source).map_err(named)? {
            let entry = entry?;
            if keep != Keep::OnlyFolders || entry.file_type()?.is_dir() {
                merge(&entry.path(), &target.join(entry.file_name()), keep)?;
            }
        }
    }
    Ok(())
}

fn copy_one(source: &Path, found: &fs::Metadata, target: &Path, keep: Keep) -> io::Result<()> {
    remove_file(target)?;
    if found.is_dir() {
        fs::create_dir(target)?;
    } else if found.is_symlink() {
        symlink(fs::read_link(source)?, target)?;
    } else if found.is_file() {
        fs::copy(source, target)?;
    } else if keep == Keep::Contents {
        return Err(io::Error::other("only files, folders and links can be copied"));
    } else {
        return Ok(());
    }
    if keep != Keep::Contents {
        lchown(target, Some(found.uid()), Some(found.gid()))?;
    }
    // Last, because a change of owner clears the set-user-ID bit.
    if found.is_symlink() { Ok(()) } else { fs::set_permissions(target, found.permissions()) }
}

/// Removes the file or link at `path`, if there is one.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

/// Puts a file that all may read in place of what is at `path`.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    remove_file(path)?;
    fs::write(path, bytes)?;
    fs::set_permissions(path, fs::Permissions::from_mode(0o644))
}
