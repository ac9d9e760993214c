//! Finding programs.

use std::{
    env,
    ffi::OsString,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use crate::{Error, Result};

/// Where systems keep programs, which sudo and cron leave partly off PATH.
const USUAL: [&str; 6] =
    ["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"];

fn folders() -> Vec<PathBuf> {
    let own = env::current_exe().ok().and_then(|exe| Some(exe.parent()?.to_owned()));
    let path = env::var_os("PATH").unwrap_or_default();
    let mut folders: Vec<PathBuf> = Vec::new();
    for folder in own.into_iter().chain(env::split_paths(&path)).chain(USUAL.map(PathBuf::from)) {
        if folder.is_absolute() && !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    folders
}

/// The PATH for nodes and hooks: the folder of Ferrocore's programs, our PATH, then the usual places.
pub fn search_path() -> OsString {
    env::join_paths(folders()).unwrap_or_else(|_| USUAL.join(":").into())
}

/// The program `name` on [`search_path`].
pub fn find(name: &str) -> Option<PathBuf> {
    find_first_in(&[], name)
}

/// The program `name` in one of `preferred`, or else on [`search_path`].
pub fn find_first_in(preferred: &[PathBuf], name: &str) -> Option<PathBuf> {
    let runs = |path: &Path| {
        path.metadata().is_ok_and(|meta| meta.is_file() && meta.permissions().mode() & 0o111 != 0)
    };
    preferred.iter().chain(&folders()).map(|folder| folder.join(name)).find(|path| runs(path))
}

/// One of Ferrocore's own programs.
pub fn sibling(name: &str) -> Result<PathBuf> {
    let why = "it is neither beside this program nor on PATH; install all of Ferrocore's programs";
    find(name).ok_or_else(|| Error::other(format!("find {name}"), why))
}

/// The command that gives people a shell in a node, whose files may be an image's.
pub fn shell() -> [OsString; 3] {
    ["/bin/sh", "-c", "test -x /bin/bash && exec /bin/bash; exec /bin/sh"].map(OsString::from)
}
