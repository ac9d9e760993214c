//! The logs of nodes, and the cache of images.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

/// Which part of which of a node's logs to read.
#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct LogRequest {
    /// The service whose log to read. Default: the log of the node's own command.
    pub service: Option<String>,
    /// The offset in bytes at which to begin. If the log is shorter, it has been begun anew, and is read from 0.
    pub from: Option<u64>,
    /// Leaves out all but this many bytes at the end.
    pub tail: Option<u64>,
}

/// A part of a log.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct LogView {
    /// Up to 1 MiB of it. What is not UTF-8 is replaced.
    pub text: String,
    /// The `from` that gives what follows.
    pub next: u64,
}

/// An image that has been unpacked on this machine.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ImageView {
    /// Its ID.
    pub digest: String,
    /// The name under which it was first used.
    pub name: String,
    /// What its files take on the disk.
    pub bytes: u64,
    /// When a session last asked for it, in seconds since 1970.
    pub last_used: u64,
    /// Whether a session has it, so that it is not pruned.
    pub in_use: bool,
}
