//! What clients send and receive. Fields may be added, but none is ever removed or renamed.

mod edits;
mod files;
mod places;
mod services;
mod time;
mod trace;
mod watching;

use std::{net::IpAddr, path::PathBuf, sync::Arc};

use scenario::{
    Address, Difference, Engine, Family, Geo, LinkId, LinkOptions, Mac, NodeId, NodeType, Position,
    Problem, Scenario, State, Time,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::{edits::*, files::*, places::*, services::*, time::*, trace::*, watching::*};

/// The daemon.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct About {
    /// Its release.
    pub version: String,
    /// Its process id.
    pub pid: u32,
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
    /// Its number, which only CORE's clients choose.
    #[serde(skip)]
    pub id: Option<u32>,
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
    /// The options for what this end sends.
    pub sends: LinkOptions,
}

/// A command to run in a node, with no input.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExecRequest {
    /// The program and its arguments. No shell is involved.
    pub command: Vec<String>,
    /// It is killed after this long. Default 60s.
    #[serde(default)]
    pub timeout: Option<Time>,
}

/// What a command did.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ExecResult {
    /// Its exit status, or 255 if a signal ended it. Null if it took too long.
    pub status: Option<u8>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
    /// Whether either was cut at 1 MiB.
    pub truncated: bool,
}

/// Pings to send.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PingRequest {
    /// The node that pings. Default: every node that has an address.
    #[serde(default)]
    pub from: Option<String>,
    /// The node or address that answers. Default: every other node that has an address.
    #[serde(default)]
    pub to: Option<String>,
    /// Default IPv4 if both nodes have it, otherwise IPv6.
    #[serde(default)]
    pub family: Option<Family>,
    /// Probes for each pair. Default 3.
    #[serde(default)]
    pub count: Option<u32>,
    /// How long to wait for an answer. By default it grows with the links' delays.
    #[serde(default)]
    pub timeout: Option<Time>,
}

/// The outcome of pinging one pair.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct PingResult {
    /// The node that pinged.
    pub from: String,
    /// The node or address that it pinged.
    pub to: String,
    /// The address used, if there was one.
    #[schema(value_type = Option<String>)]
    pub address: Option<IpAddr>,
    /// How many probes were sent.
    pub sent: u32,
    /// How many were answered.
    pub received: u32,
    /// How many answers came more than once.
    pub duplicates: u32,
    /// The round trips, if any probe was answered.
    pub rtt_ms: Option<RoundTrips>,
    /// Why probes could not be sent.
    pub error: Option<String>,
}

/// Round trips in milliseconds.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
pub struct RoundTrips {
    /// The shortest.
    pub min: f64,
    /// The median.
    pub median: f64,
    /// The longest.
    pub max: f64,
}

/// The outcome of one of a scenario's checks, or of an action of its timeline.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CheckResult {
    /// What was checked.
    pub name: String,
    /// Whether it passed.
    pub passed: bool,
    /// What was seen.
    pub detail: String,
    /// For the timeline's: the scenario time at which it was due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Time>,
    /// How long it took, in seconds.
    pub seconds: f64,
}

/// Something that happened in a session.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Event {
    /// The session's number.
    pub session: u32,
    /// The name that a client of CORE's APIs gave with the command that caused it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub source: Option<Arc<str>>,
    /// What happened.
    #[serde(flatten)]
    pub what: Happening,
}

/// The kinds of event. Later releases add more, so clients pass over those that they do not know.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Happening {
    /// The session exists.
    Created,
    /// It has entered a state.
    State {
        /// The new state.
        state: State,
    },
    /// Part of a start or a change is done.
    Progress {
        /// What is being worked on, such as `nodes`.
        stage: String,
        /// Steps done.
        done: usize,
        /// Steps in all.
        total: usize,
    },
    /// Its scenario has changed.
    Changed {
        /// How.
        changes: Vec<Difference>,
    },
    /// Nodes have moved.
    Moved {
        /// The scenario time.
        time: Time,
        /// Where they are now.
        nodes: Vec<Whereabouts>,
    },
    /// Radios have come into contact, or lost it.
    Contacts(Contacts),
    /// An entry of `mobility` has started, paused or stopped.
    Mobility(PlayerView),
    /// The clock has started, paused or resumed.
    Clock {
        /// The scenario time.
        time: Time,
        /// Whether it is paused.
        paused: bool,
    },
    /// An action of the timeline, other than a row of a trace, has ended.
    Timeline(CheckResult),
    /// Something has gone wrong that no reply reports.
    Alert(Alert),
    /// The session is gone.
    Deleted,
}

/// Something that a session's users should know of.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Alert {
    /// What, and where.
    pub message: String,
    /// If a client of CORE's APIs raised it: its level, from 1 for fatal to 4 for a notice.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<u8>,
    /// Likewise the node that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<NodeId>,
    /// Likewise who raised it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<String>,
}

impl From<String> for Alert {
    fn from(message: String) -> Self {
        Self { message, ..Self::default() }
    }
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
