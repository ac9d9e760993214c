//! Commands, pings and checks.

use std::net::IpAddr;

use scenario::{Family, Time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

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

/// How far a student has got with one of a scenario's tasks.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct TaskResult {
    /// The task's name.
    pub name: String,
    /// Whether it has checks, and all of them passed.
    pub passed: bool,
    /// Its checks, in order, as far as the first that failed.
    pub checks: Vec<CheckResult>,
    /// Its hint, unless it has passed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
}

/// What a check has seen, as a pass or a failure.
pub type CheckOutcome = Result<String, String>;

impl CheckResult {
    /// The result of something that has ended after `took`.
    pub fn of(name: String, outcome: CheckOutcome, took: std::time::Duration) -> Self {
        let passed = outcome.is_ok();
        let (Ok(detail) | Err(detail)) = outcome;
        Self { name, passed, detail, at: None, seconds: took.as_micros() as f64 / 1e6 }
    }
}
