//! The embedded Python packages, and the folder from which Python imports them.

use std::{
    env,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use nix::unistd::{geteuid, mkdtemp};

/// Each file's path under python/, and its contents.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/python_files.rs"));

/// The folders under python/ that each hold one package.
const PROJECTS: [&str; 3] = ["sdk", "mininet", "core"];

/// The folders that Python must search. They are in the user's cache, where Python keeps what it has compiled for
/// the next run. For a user who has no cache, they are under `scratch`.
pub(super) fn import_path(scratch: &Path) -> Result<[PathBuf; 3]> {
    let source = env::var_os("FERROCORE_PYTHON_SOURCE").map(PathBuf::from);
    let root = match source.or_else(cached) {
        Some(root) => root,
        None => {
            write_all(scratch).context("cannot write the Python packages")?;
            scratch.into()
        }
    };
    Ok(PROJECTS.map(|project| root.join(project)))
}

fn cached() -> Option<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    let cache = cache.join("ferrocore");
    let mut hasher = DefaultHasher::new();
    FILES.hash(&mut hasher);
    let root = cache.join(format!("python-{:016x}", hasher.finish()));
    // Under `sudo -E` the cache is another user's. Root must neither write there nor run what is there.
    let nearest = root.ancestors().find_map(|folder| folder.metadata().ok())?;
    if nearest.uid() != geteuid().as_raw() {
        return None;
    }
    if !root.exists() {
        // It gets its name once it is whole. Of two that race, one rename fails, and both use the other's.
        fs::create_dir_all(&cache).ok()?;
        let draft = mkdtemp(&cache.join("draft-XXXXXX")).ok()?;
        if write_all(&draft).and_then(|()| fs::rename(&draft, &root)).is_err() {
            let _ = fs::remove_dir_all(&draft);
        }
    }
    root.exists().then_some(root)
}

fn write_all(root: &Path) -> io::Result<()> {
    FILES.iter().try_for_each(|(name, contents)| {
        let path = root.join(name);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mode = if contents.starts_with(b"#!") { 0o755 } else { 0o644 };
        File::options().write(true).create_new(true).mode(mode).open(path)?.write_all(contents)
    })
}
