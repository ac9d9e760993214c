//! What members say to each other. They must be of one release, so this may change in any.
//! Only a [`Roster`] lasts longer, in a session's journal.

use std::{collections::BTreeMap, net::SocketAddr, path::PathBuf};

use scenario::{NodeId, Position, Scenario};
use serde::{Deserialize, Serialize};

use crate::plan::Spread;

/// Names a session by the key of its run, since its number may differ from machine to machine.
pub(crate) const SHARE_HEADER: &str = "ferrocore-run";
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A member.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub name: String,
    pub address: SocketAddr,
    /// New each time that its daemon starts.
    pub life: String,
    pub capacity: u64,
}

/// A member's answer to one that would use it.
#[derive(Serialize, Deserialize)]
pub(super) struct Greeting {
    pub release: String,
    pub machine: Machine,
    /// The blocks of tunnel numbers that it has in use.
    pub blocks: Vec<u8>,
}

/// Who runs what, in one run of a session.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Roster {
    /// Tells the run from every other.
    pub key: String,
    /// Grows each time that another machine takes the lead.
    pub term: u32,
    pub machines: Vec<Machine>,
    /// The machine that each `server` has turned out to be, with its entry in `servers`.
    pub servers: Vec<((String, Option<String>), usize)>,
    /// Nodes that name no server are shared out, and do not stay with the leader.
    pub is_balanced: bool,
    pub spread: Spread,
}

/// All that a machine needs to build its share, or to change it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Order {
    pub roster: Roster,
    pub session: u32,
    pub file: Option<PathBuf>,
    pub scenario: Scenario,
    pub skip_missing: bool,
    pub has_services: bool,
    pub positions: Vec<(NodeId, Position)>,
}

/// What a machine knows of a run.
#[derive(Serialize, Deserialize)]
pub(super) enum Standing {
    Unknown,
    Ended,
    Held { term: u32, leader: usize, report: Report },
}

/// A node's pid, and its services that have been started.
pub(crate) type Vitals = (u32, Vec<String>);

/// How a share is doing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    pub nodes: BTreeMap<NodeId, Vitals>,
    /// Those raised since the last report.
    pub alerts: Vec<String>,
}
