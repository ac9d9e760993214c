//! What members say to each other. They must be of one release, so this may change in any.
//!
//! While a cluster is upgraded one machine at a time, members of the first release still ask for a
//! [`RunStatus`]. They would take the lead if they could not read it, so it keeps their fields.

use std::collections::{BTreeMap, BTreeSet};

use runtime::placement::{ApplyRequest, LeadershipRecord, Machine, NodeStatus, Progress};
use scenario::NodeId;
use serde::{Deserialize, Serialize};

/// Names a session by the key of its run, which a later session with the same number does not share.
pub const RUN_HEADER: &str = "ferrocore-run";
/// The number after the version grows with each change to these messages.
pub(crate) const RELEASE: &str = concat!(env!("CARGO_PKG_VERSION"), " (cluster protocol 2)");

/// A member's answer to one that would use it.
#[derive(Serialize, Deserialize)]
pub struct MemberHello {
    pub(crate) release: String,
    pub(crate) machine: Machine,
    /// The blocks of tunnel numbers that it has in use.
    pub(crate) blocks: Vec<u8>,
    /// The session numbers that it has in use.
    #[serde(default)]
    pub(crate) numbers: BTreeSet<u32>,
    #[serde(default)]
    pub(crate) has_etcd: bool,
    #[serde(default)]
    pub(crate) is_encrypted: bool,
}

/// A version of the scenario, from the leader that has made it.
#[derive(Serialize, Deserialize)]
pub struct Proposal {
    pub(crate) leadership: LeadershipRecord,
    pub(crate) request: ApplyRequest,
}

/// What a leader tells each follower once a second.
#[derive(Serialize, Deserialize)]
pub struct Heartbeat {
    pub(crate) leadership: LeadershipRecord,
    pub(crate) progress: Option<Progress>,
}

/// Tells a machine that a run has been stopped.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StopOptions {
    /// Cuts its hooks and waits short.
    pub(crate) force: bool,
}

/// What a machine knows of a run.
#[derive(Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names of the variants say it")]
pub enum RunStatus {
    Unknown,
    Ended,
    Held { term: u32, leader: usize, leadership: Option<LeadershipRecord>, report: Report },
}

/// How a share is doing. Only the leader is told.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub(crate) nodes: BTreeMap<NodeId, NodeStatus>,
    /// Those raised since the last report.
    pub(crate) alerts: Vec<String>,
    /// How many of the timeline's results it has, if it has taken the leader's progress.
    pub(crate) known_results: Option<usize>,
}
