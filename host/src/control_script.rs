//! The script that sets up and takes down the host's side of a control network.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Duration,
};

use kernel::{Cancel, Context, Error, ProgramRun, Result};

const SCRIPT_TIMEOUT: Duration = Duration::from_secs(30);

/// Runs a control network's script as CORE does, with its output added to `log`.
pub fn run_script(
    script: &Path,
    bridge: &str,
    action: &str,
    log: &Path,
    cancel: &Cancel,
) -> Result<()> {
    let doing = format!("run {} {bridge} {action}", script.display());
    let output = std::fs::File::options().create(true).append(true).open(log).doing(&doing)?;
    let mut command = Command::new(script);
    command
        .args([bridge, action])
        .env("PATH", kernel::programs::search_path())
        .stdin(Stdio::null());
    command.stdout(output.try_clone().doing(&doing)?).stderr(output);
    match ProgramRun::start(&mut command, &doing)?.wait(SCRIPT_TIMEOUT, cancel)? {
        status if status.success() => Ok(()),
        status => {
            Err(Error::other(doing, format!("it ended with {status}{}", crate::log_tail(log))))
        }
    }
}
