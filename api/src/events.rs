//! What the event stream tells.

use std::sync::Arc;

use scenario::{NetworkPartition, NodeId, State, Time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{CheckResult, Contacts, Difference, NodePosition, NodeState, PlayerView};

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
    pub what: EventKind,
}

/// The kinds of event. Later releases add more, so clients pass over those that they do not know.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Happening)]
pub enum EventKind {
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
    /// A node has been paused, resumed, killed or restarted.
    Node {
        /// Its name.
        node: String,
        /// What has become of it.
        state: NodeState,
    },
    /// The partitions have changed.
    Partitions {
        /// Those that are now in force.
        partitions: Vec<NetworkPartition>,
    },
    /// Nodes have moved.
    Moved {
        /// The scenario time.
        time: Time,
        /// Where they are now.
        nodes: Vec<NodePosition>,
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
