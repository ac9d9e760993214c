//! The journal's own forms of values that APIs also have, so that either can change without the other.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
};

use api::CheckResult;
use planner::Assignment;
use scenario::{LinkId, NodeId, Time};
use serde::{Deserialize, Serialize};

use crate::placement_records::{LeadershipRecord, Machine, PlacementRecord, Version};

/// A [`CheckResult`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredResult {
    name: String,
    passed: bool,
    detail: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    at: Option<Time>,
    #[serde(default)]
    seconds: f64,
}

impl From<CheckResult> for StoredResult {
    fn from(CheckResult { name, passed, detail, at, seconds }: CheckResult) -> Self {
        Self { name, passed, detail, at, seconds }
    }
}

impl From<StoredResult> for CheckResult {
    fn from(StoredResult { name, passed, detail, at, seconds }: StoredResult) -> Self {
        Self { name, passed, detail, at, seconds }
    }
}

/// A [`LeadershipRecord`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredLeadership {
    term: u32,
    leader: SocketAddr,
    /// Its term and its revision.
    version: (u32, u64),
    machines: BTreeSet<SocketAddr>,
}

impl From<LeadershipRecord> for StoredLeadership {
    fn from(LeadershipRecord { term, leader, version, machines }: LeadershipRecord) -> Self {
        Self { term, leader, version: (version.term, version.revision), machines }
    }
}

impl From<StoredLeadership> for LeadershipRecord {
    fn from(StoredLeadership { term, leader, version, machines }: StoredLeadership) -> Self {
        Self { term, leader, version: Version { term: version.0, revision: version.1 }, machines }
    }
}

/// A [`PlacementRecord`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredPlacement {
    key: String,
    term: u32,
    machines: Vec<StoredMachine>,
    servers: Vec<((String, Option<String>), usize)>,
    is_balanced: bool,
    #[serde(rename = "spread")]
    assignment: StoredAssignment,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct StoredMachine {
    name: String,
    address: SocketAddr,
    #[serde(rename = "life")]
    incarnation: String,
    capacity: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct StoredAssignment {
    addresses: Vec<SocketAddr>,
    leader: usize,
    #[serde(rename = "homes")]
    hosts: BTreeMap<NodeId, usize>,
    block: u8,
    tunnels: BTreeMap<LinkId, u16>,
    #[serde(default)]
    is_encrypted: bool,
}

impl From<PlacementRecord> for StoredPlacement {
    fn from(
        PlacementRecord { key, term, machines, servers, is_balanced, assignment }: PlacementRecord,
    ) -> Self {
        let store = |Machine { name, address, incarnation, capacity }| StoredMachine {
            name,
            address,
            incarnation,
            capacity,
        };
        let machines = machines.into_iter().map(store).collect();
        let Assignment { addresses, leader, hosts, block, tunnels, is_encrypted } = assignment;
        let assignment =
            StoredAssignment { addresses, leader, hosts, block, tunnels, is_encrypted };
        Self { key, term, machines, servers, is_balanced, assignment }
    }
}

impl From<StoredPlacement> for PlacementRecord {
    fn from(stored: StoredPlacement) -> Self {
        let StoredPlacement { key, term, machines, servers, is_balanced, .. } = stored;
        let load = |StoredMachine { name, address, incarnation, capacity }| Machine {
            name,
            address,
            incarnation,
            capacity,
        };
        let machines = machines.into_iter().map(load).collect();
        let StoredAssignment { addresses, leader, hosts, block, tunnels, is_encrypted } =
            stored.assignment;
        let assignment = Assignment { addresses, leader, hosts, block, tunnels, is_encrypted };
        Self { key, term, machines, servers, is_balanced, assignment }
    }
}
