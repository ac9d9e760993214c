//! A folder's files, in memory.

use std::{
    collections::BTreeMap,
    fs,
    io::Read,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use include_dir::{Dir, DirEntry};
use kernel::{Context, Error, Result};

/// The limits on a service's folder, or on one that it shadows.
const MAX_BYTES: u64 = 64 << 20;
const MAX_ENTRIES: usize = 20_000;

/// Something in a folder.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Entry {
    /// A file's bytes and permissions.
    File(Vec<u8>, u32),
    /// A symbolic link.
    Link(PathBuf),
    /// A folder.
    Folder,
}

/// Everything under a folder, by relative path, so that a folder comes before what is in it.
pub(crate) type Entries = BTreeMap<PathBuf, Entry>;

pub(crate) fn read(root: &Path) -> Result<Entries> {
    let mut entries = Entries::new();
    let mut pending = vec![PathBuf::new()];
    let mut room = MAX_BYTES;
    while let Some(folder) = pending.pop() {
        let full = root.join(&folder);
        for found in fs::read_dir(&full).doing(format_args!("read {}", full.display()))?.flatten() {
            let path = found.path();
            let name = folder.join(found.file_name());
            let doing = format_args!("read {}", path.display());
            let meta = found.metadata().doing(doing)?;
            if entries.len() >= MAX_ENTRIES || meta.len() > room {
                return Err(Error::other(
                    format!("read {}", root.display()),
                    "it has more than 64 MiB or 20,000 files",
                ));
            }
            if meta.is_dir() {
                pending.push(name.clone());
                entries.insert(name, Entry::Folder);
            } else if meta.is_symlink() {
                entries.insert(name, Entry::Link(fs::read_link(&path).doing(doing)?));
            } else if meta.is_file() {
                let mut bytes = Vec::new();
                room -= fs::File::open(&path)
                    .and_then(|file| file.take(room).read_to_end(&mut bytes))
                    .doing(doing)? as u64;
                entries.insert(name, Entry::File(bytes, meta.permissions().mode() & 0o777));
            }
        }
    }
    Ok(entries)
}

pub(crate) fn embedded(root: &Dir) -> Entries {
    let mut entries = Entries::new();
    let mut pending = Vec::from_iter(root.entries());
    while let Some(found) = pending.pop() {
        pending.extend(found.children());
        if let (DirEntry::File(file), Ok(name)) = (found, found.path().strip_prefix(root.path())) {
            entries.insert(name.into(), Entry::File(file.contents().into(), 0o644));
        }
    }
    entries
}

/// What is under `prefix`, by the rest of its path.
pub(crate) fn under(entries: &Entries, prefix: &Path) -> Entries {
    let rest = |path: &Path| {
        path.strip_prefix(prefix).ok().filter(|rest| *rest != Path::new("")).map(Path::to_owned)
    };
    entries.iter().filter_map(|(path, entry)| Some((rest(path)?, entry.clone()))).collect()
}

/// A text file with Unix line ends and no byte-order mark.
pub(crate) fn text(entries: &Entries, name: &Path) -> Option<std::result::Result<String, String>> {
    let Entry::File(bytes, _) = entries.get(name)? else { return None };
    Some(formats::decode_text(bytes).map_err(|why| format!("{}: {why}", name.display())))
}
