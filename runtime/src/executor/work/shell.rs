//! Shell commands for a node.

use std::time::Duration;

use kernel::{Error, Result};
use vcmd::RunAs;

use crate::executor::Node;

const TIMEOUT: Duration = Duration::from_secs(60);

/// A command in which each word stays one, whatever it contains.
pub(super) fn line(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    Vec::from_iter(words.into_iter().map(|word| services::quote(word.as_ref()))).join(" ")
}

/// Runs `script` as root in `node`, and gives what it prints. If it fails, the error has its last words.
pub(super) fn run(node: &Node, script: &str, doing: &str) -> Result<String> {
    let argv = ["/bin/sh", "-c", script].map(Into::into);
    let ran = vcmd::capture_as(RunAs::Root, &node.channel, &argv, TIMEOUT)?;
    let complaints = String::from_utf8_lossy(&ran.stderr).trim().replace('\n', "; ");
    let why = match ran.status {
        None => format!("it was still running after {TIMEOUT:?}"),
        Some(_) if ran.truncated => "it printed more than 1 MiB".into(),
        Some(status) if status.success() => return Ok(String::from_utf8_lossy(&ran.stdout).into()),
        Some(status) if complaints.is_empty() => status.to_string(),
        Some(_) => format!("{complaints:.500}"),
    };
    Err(Error::other(doing, why))
}
