//! What sessions report: their events, and what an edit has done. Each API has its own form of these.

use std::sync::Arc;

use api::{CheckResult, NodeState, PlayerView, SignalView};
use scenario::{
    Difference, LinkId, NetworkPartition, NodeId, Position, Probability, Problem, State, Time,
};

/// Something that happened in a session.
#[derive(Debug, Clone)]
pub struct Event {
    /// The session's number.
    pub session: u32,
    /// The name that a client gave with the command that caused it.
    pub source: Option<Arc<str>>,
    /// What happened.
    pub what: EventKind,
}

/// The kinds of event.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum EventKind {
    /// The session exists.
    Created,
    /// It has entered a state.
    State { state: State },
    /// So many of the steps of a start or a change are `done`. `stage` says what they work on.
    Progress { stage: String, done: usize, total: usize },
    /// Its scenario has changed.
    Changed { changes: Vec<Difference> },
    /// A node has been paused, resumed, killed or restarted.
    Node { node: String, state: NodeState },
    /// These partitions are now in force.
    Partitions { partitions: Vec<NetworkPartition> },
    /// Nodes have moved, at this scenario time.
    Moved { time: Time, nodes: Vec<NodePosition> },
    /// Radios have come into contact, or lost it.
    Contacts(Contacts),
    /// An entry of `mobility` has started, paused or stopped.
    Mobility(PlayerView),
    /// The clock has started, paused or resumed.
    Clock { time: Time, paused: bool },
    /// An action of the timeline, other than a row of a trace, has ended.
    Timeline(CheckResult),
    /// Something has gone wrong that no reply reports.
    Alert(Alert),
    /// The session is gone.
    Deleted,
}

/// Something that a session's users should know of.
#[derive(Debug, Clone, Default)]
pub struct Alert {
    /// What, and where.
    pub message: String,
    /// If a client of CORE's APIs raised it: its level, from 1 for fatal to 4 for a notice.
    pub level: Option<u8>,
    /// Likewise the node that it is about.
    pub node: Option<NodeId>,
    /// Likewise who raised it.
    pub origin: Option<String>,
}

impl From<String> for Alert {
    fn from(message: String) -> Self {
        Self { message, ..Self::default() }
    }
}

/// Where a node is.
#[derive(Debug, Clone)]
pub struct NodePosition {
    /// Its number.
    pub id: NodeId,
    /// Its name.
    pub node: String,
    /// Its position.
    pub position: Position,
}

/// Two radios of one network.
#[derive(Debug, Clone)]
pub struct RadioContact {
    /// The radio network's name.
    pub network: String,
    /// The nodes that have the radios.
    pub nodes: [String; 2],
    /// The numbers of those two nodes and of the network.
    pub ids: [NodeId; 3],
    /// Their links to the network.
    pub links: [LinkId; 2],
    /// Whether they hear each other.
    pub linked: bool,
    /// How far apart they are, in canvas units.
    pub distance: f64,
    /// The network's loss at that distance.
    pub loss: Probability,
    /// With a physical layer: the metres between them, and how the frames fare that each sends.
    pub signals: Option<(f64, [SignalView; 2])>,
}

/// The contacts of one moment.
#[derive(Debug, Clone)]
pub struct Contacts {
    /// The scenario time.
    pub time: Time,
    /// The contacts.
    pub contacts: Vec<RadioContact>,
}

/// What an edit has done, or in a dry run would do.
#[derive(Debug, Clone)]
pub struct Applied {
    /// Each node, link and setting that differs.
    pub changes: Vec<Difference>,
    /// What may now not work as meant.
    pub warnings: Vec<Problem>,
}
