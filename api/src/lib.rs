//! What clients send and receive. Fields may be added, but none is ever removed or renamed.

mod containers;
mod edits;
mod events;
mod files;
mod flows;
mod places;
mod probes;
mod services;
mod switches;
mod time;
mod traceroute;
mod users;
mod watching;

use std::path::PathBuf;

use scenario::{
    Address, Engine, Geo, LinkId, LinkOptions, Mac, NodeId, NodeType, Position, Problem, Scenario,
    State,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::{
    containers::*, edits::*, events::*, files::*, flows::*, places::*, probes::*, services::*,
    switches::*, time::*, traceroute::*, users::*, watching::*,
};

/// The path that every route is under.
pub const PREFIX: &str = "/api/v1";
/// The header that names the member of a cluster which is to answer a request.
pub const MEMBER_HEADER: &str = "ferrocore-member";

/// The daemon.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct About {
    /// Its release.
    pub version: String,
    /// Its process id.
    pub pid: u32,
    /// The release of its machine's kernel.
    #[serde(default)]
    pub kernel: String,
    /// How many CPUs it can use.
    #[serde(default)]
    pub cpus: usize,
    /// The seconds for which its machine's CPUs have been busy, added up.
    #[serde(default)]
    pub cpu_busy_seconds: f64,
    /// The same, with their idle time too.
    #[serde(default)]
    pub cpu_total_seconds: f64,
}

/// A machine of a cluster.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Member {
    /// What a node's `server` calls it.
    pub name: String,
    /// Where other members reach it.
    pub address: String,
    /// How many nodes it is good for.
    pub capacity: u64,
    /// How many it has, as far as etcd knows.
    pub node_count: u64,
}

/// A session to make.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSession {
    /// What it will run.
    pub scenario: Scenario,
    /// The file that the scenario came from, which nodes and hooks see as `SESSION_FILENAME`.
    #[serde(default)]
    #[schema(value_type = Option<String>)]
    pub file: Option<PathBuf>,
    /// The user id of its owner. Default: the caller. Only root may name another.
    #[serde(default)]
    pub owner: Option<u32>,
    /// Leaves out the services that cannot run here, instead of refusing the scenario.
    #[serde(default)]
    pub skip_missing: bool,
    /// Lets it hold what this machine could not start. Those problems are then among its `warnings`.
    #[serde(rename = "draft", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_draft: bool,
}

/// A session in brief.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct SessionSummary {
    /// Its number.
    pub id: u32,
    /// The scenario's name, or else its file's.
    pub name: String,
    /// Where it is in its life.
    pub state: State,
    /// Its owner's login name.
    pub owner: String,
    /// Its folder.
    #[schema(value_type = String)]
    pub dir: PathBuf,
    /// The file that its scenario came from.
    #[schema(value_type = Option<String>)]
    pub file: Option<PathBuf>,
    /// How many nodes it has.
    pub node_count: usize,
    /// How many links it has.
    pub link_count: usize,
}

/// A session in full.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct SessionView {
    /// The session in brief.
    #[serde(flatten)]
    pub summary: SessionSummary,
    /// While it runs, a process in the network namespace that has its bridges and link ends.
    pub fabric_pid: Option<u32>,
    /// Its nodes.
    pub nodes: Vec<NodeView>,
    /// Its links.
    pub links: Vec<LinkView>,
    /// What may not work as meant.
    pub warnings: Vec<Problem>,
}

/// A node.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct NodeView {
    /// Its number.
    pub id: NodeId,
    /// Its name.
    pub name: String,
    /// What it is.
    #[serde(rename = "type")]
    pub kind: NodeType,
    /// Where it is now.
    pub position: Position,
    /// The same on the Earth.
    pub geo: Geo,
    /// While it runs in a cluster, its machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    /// While its session runs, what has become of it. A node that runs no programs has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<NodeState>,
    /// While it runs, the host's id for its first process.
    pub pid: Option<u32>,
    /// While it runs, its channel, for `vcmd -c`.
    #[schema(value_type = Option<String>)]
    pub channel: Option<PathBuf>,
    /// The services that it runs.
    pub services: Vec<String>,
    /// Those of them that have been started and not stopped.
    #[serde(default)]
    pub started: Vec<String>,
    /// Its interfaces.
    pub interfaces: Vec<InterfaceView>,
}

/// What has become of a node of a running session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum NodeState {
    /// Its processes run.
    Running,
    /// They are frozen until it is resumed.
    Paused,
    /// It has been killed on request, and waits for a restart.
    Killed,
    /// It has ended unasked, or its machine is lost.
    Ended,
}

impl std::fmt::Display for NodeState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["running", "paused", "killed", "ended"][*self as usize])
    }
}

/// A node's interface.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct InterfaceView {
    /// Its name.
    pub name: String,
    /// Its Ethernet address.
    pub mac: Mac,
    /// Its IP addresses.
    pub addresses: Vec<Address>,
    /// The link that it is on, unless it is on a control network.
    pub link: Option<LinkId>,
}

/// A link.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct LinkView {
    /// Its number.
    pub id: LinkId,
    /// Its two ends.
    pub ends: Vec<EndView>,
    /// The largest IP packet, in bytes.
    pub mtu: u32,
    /// Whether it is down.
    pub down: bool,
    /// Whether it is one veth pair between its nodes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub direct: bool,
    /// The bond that it is in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bond: Option<String>,
    /// What impairs it. A clean link needs neither engine.
    pub engine: Option<Engine>,
}

/// One end of a link.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct EndView {
    /// The node's name.
    pub node: String,
    /// The interface's name, unless the node is a switch.
    pub interface: Option<String>,
    /// Its VLAN, if it is an access port.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vlan: Option<u16>,
    /// The VLANs that it lists as tagged.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vlans: Vec<u16>,
    /// Its native VLAN.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub native: Option<u16>,
    /// The options for what this end sends.
    pub sends: LinkOptions,
}

/// The body of every error reply.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    /// What went wrong.
    pub error: String,
    /// When a scenario is refused, each finding with its place.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub problems: Vec<Problem>,
}
