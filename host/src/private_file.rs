//! Files that only the daemon reads and writes, each with the version of its format.
//!
//! Their folder may be /tmp, where anyone can make files. So a file counts only if it belongs to this user and
//! nobody else can open it.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
};

use kernel::{Context, Result};
use nix::{libc, unistd::geteuid};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::random_secret;

/// Ends the name of a file that is still being written.
pub(crate) const UNFINISHED: &str = "new";

#[derive(Deserialize)]
struct Version {
    version: u32,
}

pub(crate) fn is_ours(about: &fs::Metadata) -> bool {
    about.is_file() && about.uid() == geteuid().as_raw() && about.mode() & 0o077 == 0
}

/// What the JSON at `path` says, unless its `version` is beyond `latest`.
pub fn read<T: DeserializeOwned>(path: &Path, latest: u32) -> Result<T> {
    let read = || {
        let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK;
        let mut file = File::options().read(true).custom_flags(flags).open(path)?;
        if !is_ours(&file.metadata()?) {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the daemon did not write it"));
        }
        let mut text = Vec::new();
        file.read_to_end(&mut text)?;
        if serde_json::from_slice::<Version>(&text)?.version > latest {
            return Err(io::Error::other("a later release of Ferrocore wrote it"));
        }
        Ok(serde_json::from_slice(&text)?)
    };
    read().doing(format_args!("read {}", path.display()))
}

/// Replaces the file at `path`. If that fails, even by a crash, the file is as it was. On a busy disk a sync holds
/// up other writers too, so only a file that `outlasts_reboots` gets one.
pub fn write(path: &Path, content: &impl Serialize, outlasts_reboots: bool) -> Result<()> {
    // Nobody can take a name first that nobody can guess.
    let draft = path.with_added_extension(format!("{}.{UNFINISHED}", random_secret()?));
    let write = || {
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
        file.write_all(&serde_json::to_vec(content)?)?;
        if outlasts_reboots {
            file.sync_all()?;
        }
        fs::rename(&draft, path)
    };
    write()
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .doing(format_args!("write {}", path.display()))
}
