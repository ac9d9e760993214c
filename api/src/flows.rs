//! Flows, and what a recording reads from a session's nodes.

use scenario::{FlowKind, FlowReport, FlowSample};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A flow, with what it has measured from its start until now.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct FlowView {
    /// Its name.
    pub name: String,
    /// What it sends.
    pub kind: FlowKind,
    /// The node that sends.
    pub from: String,
    /// The nodes that receive.
    pub to: Vec<String>,
    /// What has come of it.
    #[serde(flatten)]
    pub report: FlowReport,
}

/// A part of a flow's time series.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct FlowSamples {
    /// The samples, oldest first.
    pub samples: Vec<FlowSample>,
    /// The position of those that follow.
    pub next: u64,
}

/// What a node has used.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct NodeUsage {
    /// Its name.
    pub node: String,
    /// The CPU time of its processes since it started.
    pub cpu_seconds: f64,
}

/// A route that has changed in a node.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct RouteChange {
    /// The scenario time, in seconds.
    pub time: f64,
    /// The node.
    pub node: String,
    /// `set`, `removed`, or `missed` if the kernel has dropped some of its notices.
    pub change: String,
    /// Where the route leads.
    pub destination: String,
    /// Its gateways, with spaces between them.
    pub via: String,
}
