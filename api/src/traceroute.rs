//! Traces of a path.

use std::net::IpAddr;

use scenario::Family;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A path to trace.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TraceRequest {
    /// The node that sends.
    pub from: String,
    /// The node to reach.
    pub to: String,
    /// Default IPv4 if both nodes have it, otherwise IPv6.
    #[serde(default)]
    pub family: Option<Family>,
}

/// The path that probes took.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = Trace)]
pub struct Traceroute {
    /// The address that they were sent to.
    #[schema(value_type = String)]
    pub address: IpAddr,
    /// Each hop, in order.
    pub hops: Vec<Hop>,
    /// Whether the last is the node to reach.
    pub reached: bool,
    /// Why they got no further, if that is known.
    pub error: Option<String>,
}

/// One hop of a path. Its fields are null if it did not answer.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Hop {
    /// The address that answered.
    #[schema(value_type = Option<String>)]
    pub address: Option<IpAddr>,
    /// The node that has that address.
    pub node: Option<String>,
    /// The round trip in milliseconds. It includes finding any neighbour that was not yet known.
    pub rtt_ms: Option<f64>,
}
