//! What the daemon tells `core-flow`.

use std::net::IpAddr;

use kernel::{Process, Result};
use scenario::{Flow, Time};
use serde::{Deserialize, Serialize};

/// One run of a flow.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    /// The flow.
    pub flow: Flow,
    /// The node that sends.
    pub sender: NodeAccess,
    /// The nodes that receive.
    pub receivers: Vec<NodeAccess>,
    /// The receiver's address, or the group.
    pub address: IpAddr,
    /// The scenario time at which it starts.
    pub start: Time,
    /// For how long it sends, if that is limited.
    pub length: Option<Time>,
    /// The time between samples.
    pub interval: Time,
    /// The longest that the links' delays can make a round trip.
    pub round_trip: Time,
    /// The scenario's seed.
    pub seed: u64,
}

/// How to reach a running node.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NodeAccess {
    /// Its name.
    pub name: String,
    /// Its first process.
    pub pid: u32,
    /// The interfaces of its links.
    pub interfaces: Vec<String>,
}

impl NodeAccess {
    /// Runs `work` in its network namespace.
    pub(crate) fn inside<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        Process::open(self.pid)?.in_network(work)
    }
}
