//! Docker's and Podman's commands.

use std::{
    path::Path,
    process::{Command, Stdio},
};

use kernel::{Context, Error, Result};

/// Runs a container engine's command, and gives its output.
pub fn ask(engine: &Path, arguments: &[&str]) -> Result<String> {
    let doing = format!("run {} {}", engine.display(), arguments.join(" "));
    let output =
        Command::new(engine).args(arguments).stdin(Stdio::null()).output().doing(&doing)?;
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).trim().into())
    } else {
        Err(Error::other(doing, String::from_utf8_lossy(&output.stderr).trim()))
    }
}
