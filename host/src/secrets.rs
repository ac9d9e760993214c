//! Making secrets, and checking the files that hold them.

use std::{os::unix::fs::PermissionsExt, path::Path};

use kernel::{Context, Error, Result};

/// A word that nobody can guess, and that has never been made before.
pub fn random_secret() -> Result<String> {
    let bytes: [u8; 24] = kernel::random_bytes().doing("make a secret")?;
    Ok(hex::encode(bytes))
}

/// Refuses a secret that is not one.
pub fn check_private(file: &Path, doing: &str) -> Result<()> {
    match file.metadata().doing(doing)?.permissions().mode() & 0o007 {
        0 => Ok(()),
        _ => Err(Error::other(doing, "it is open to every user; chmod 640 it")),
    }
}
