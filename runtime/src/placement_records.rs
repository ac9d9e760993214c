//! Which machines a run has, what each of them runs, and which of them leads.

use std::{collections::BTreeSet, net::SocketAddr};

use planner::Assignment;
use serde::{Deserialize, Serialize};

/// A member of a cluster.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// What a node's `server` calls it.
    pub name: String,
    /// Where other members reach it.
    pub address: SocketAddr,
    /// New each time that its daemon starts.
    #[serde(rename = "life")]
    pub incarnation: String,
    /// How many nodes it is good for.
    pub capacity: u64,
}

/// A state of a run's scenario. Of two versions, the greater has every acknowledged edit of the lesser.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Version {
    /// The term of the leader that made it.
    pub term: u32,
    /// Grows with each version that leader makes.
    pub revision: u64,
}

/// Who leads a run, as one of its machines or etcd knows that.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeadershipRecord {
    /// Grows each time that another machine takes the lead.
    pub term: u32,
    /// The leader in that term.
    pub leader: SocketAddr,
    /// The version that the machine has. In etcd it is the least that the next leader must have.
    pub version: Version,
    /// Every machine that the run has used.
    pub machines: BTreeSet<SocketAddr>,
}

/// Which machine runs what, in one run of a session.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlacementRecord {
    /// Tells the run from every other.
    pub key: String,
    /// The term of the leader that made this record.
    pub term: u32,
    /// Its machines. Elsewhere a machine is known by its index here.
    pub machines: Vec<Machine>,
    /// The machine that each `server` has turned out to be, with its entry in `servers`.
    pub servers: Vec<((String, Option<String>), usize)>,
    /// Nodes that name no server are shared out, and do not stay with the leader.
    pub is_balanced: bool,
    /// Where each node is.
    #[serde(rename = "spread")]
    pub assignment: Assignment,
}
