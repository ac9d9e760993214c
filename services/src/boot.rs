//! Starting a rendered service in its node.

use std::{fs, path::Path, time::Duration};

use crate::{Error, Rendered};

const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);

/// A running node.
#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    /// Its channel.
    pub channel: &'a Path,
    /// Its working folder.
    pub folder: &'a Path,
}

impl Rendered {
    /// Writes the service's files and runs its startup commands.
    pub fn start(&self, target: Target) -> Result<(), Error> {
        let failed =
            |cause| Error { node: self.node.clone(), service: self.service.clone(), cause };
        for (name, text) in &self.files {
            fs::write(target.folder.join(name), text)
                .map_err(|error| failed(format!("cannot write {name}: {error}")))?;
        }
        for command in &self.startup {
            let argv = ["/bin/sh", "-c", command].map(Into::into);
            let ran = vcmd::capture(target.channel, &argv, COMMAND_TIMEOUT)
                .map_err(|error| failed(error.to_string()))?;
            let outcome = match ran.status {
                Some(status) if status.success() => continue,
                Some(status) => format!("ended with {status}"),
                None => format!("was still running after {COMMAND_TIMEOUT:?}"),
            };
            return Err(failed(format!(
                "`{command}` {outcome}: {}",
                String::from_utf8_lossy(&ran.stderr).trim()
            )));
        }
        Ok(())
    }
}
