//! Docker's and Podman's commands.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Duration,
};

use kernel::{Cancel, ProgramRun, Result, rootless};

/// For a command that moves no image's files.
const QUERY_TIMEOUT: Duration = Duration::from_secs(60);
/// For one that may pull, save or copy a whole image.
pub const IMAGE_TIMEOUT: Duration = Duration::from_secs(3600);

/// Runs a container engine's command, and gives its output.
pub fn ask(engine: &Path, arguments: &[&str], cancel: &Cancel) -> Result<String> {
    let doing = format!("run {} {}", engine.display(), arguments.join(" "));
    let moves_files = matches!(arguments, ["pull" | "save", ..]);
    let timeout = if moves_files { IMAGE_TIMEOUT } else { QUERY_TIMEOUT };
    let mut command = Command::new(engine);
    command.args(arguments).stdin(Stdio::null());
    if let Some((user, group)) = rootless::outside_ids() {
        // As under `podman unshare`. Otherwise Podman would take itself for the real root, and look for root's images.
        command.env("_CONTAINERS_USERNS_CONFIGURED", "done");
        command.env("_CONTAINERS_ROOTLESS_UID", user.to_string());
        command.env("_CONTAINERS_ROOTLESS_GID", group.to_string());
    }
    ProgramRun::output(&mut command, &doing, timeout, cancel)
}

/// Removes a `thing`, which is `container` or `volume`, if the engine has it.
pub(crate) fn remove(engine: &Path, thing: &str, name: &str, cancel: &Cancel) -> Result<()> {
    // `inspect` fails in the same way when the thing is missing and when the engine is broken.
    let (list, removal): (&[&str], &[&str]) = if thing == "container" {
        // An image's VOLUME gives each container a volume with no name.
        (&["ps", "--all", "--format", "{{.Names}}"], &[thing, "rm", "--force", "--volumes", name])
    } else {
        (&[thing, "ls", "--quiet"], &[thing, "rm", "--force", name])
    };
    if ask(engine, list, cancel)?.lines().any(|listed| listed == name) {
        ask(engine, removal, cancel)?;
    }
    Ok(())
}
