//! What members say to each other. They must be of one release, so this may change in any.

use std::collections::BTreeMap;

use runtime::placement::{Machine, NodeStatus};
use scenario::NodeId;
use serde::{Deserialize, Serialize};

/// Names a session by the key of its run, since its number may differ from machine to machine.
pub const RUN_HEADER: &str = "ferrocore-run";
pub(crate) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A member's answer to one that would use it.
#[derive(Serialize, Deserialize)]
pub struct MemberHello {
    pub(crate) release: String,
    pub(crate) machine: Machine,
    /// The blocks of tunnel numbers that it has in use.
    pub(crate) blocks: Vec<u8>,
}

/// What a machine knows of a run.
#[derive(Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names of the variants say it")]
pub enum RunStatus {
    Unknown,
    Ended,
    Held { term: u32, leader: usize, report: Report },
}

/// How a share is doing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub(crate) nodes: BTreeMap<NodeId, NodeStatus>,
    /// Those raised since the last report.
    pub(crate) alerts: Vec<String>,
}
