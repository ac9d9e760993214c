//! Checks: what a running scenario should show.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Family;
use crate::{Probability, Time};

/// The most probes that one ping sends to one address.
pub const MAX_PING_COUNT: u32 = 10_000;

/// Either a `ping` between two nodes, or a command to `run` in a `node`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Check {
    /// What reports call it. By default they describe it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The node that pings, and the node or address that answers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 2)]
    pub ping: Option<Vec<String>>,
    /// Default IPv4 if both nodes have it, otherwise IPv6.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Family>,
    /// How many probes to send. Default 5, or 100 with `loss`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<u32>,
    /// `false` passes only when nothing answers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reachable: Option<bool>,
    /// Bounds on the median round trip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub rtt: Option<Bounds<Time>>,
    /// Bounds on the share of probes that get no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub loss: Option<Bounds<Probability>>,
    /// The node to run a command in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// A shell command that must exit with status 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<String>,
    /// Text that the command must print.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// How long to wait for the command, or for an answer to a ping.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Time>,
    /// Tries again until it passes or this long has gone by, as while routes converge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<Time>,
}

impl Check {
    /// What reports call it.
    pub fn title(&self) -> String {
        match (&self.name, self.ping.as_deref()) {
            (Some(name), _) => name.clone(),
            (None, Some(pair)) => {
                let family = self.family.map(|family| format!(" over {family}"));
                format!("ping {}{}", pair.join(" "), family.unwrap_or_default())
            }
            (None, None) => command_title(self.node.as_deref(), self.run.as_deref()),
        }
    }

    /// Whether it names the node called `name`.
    pub(super) fn names(&self, name: &str) -> bool {
        self.ping.iter().flatten().chain(&self.node).any(|node| node == name)
    }
}

/// Where a command runs, and its first line.
pub(crate) fn command_title(node: Option<&str>, command: Option<&str>) -> String {
    let first_line = command.and_then(|command| command.lines().next());
    format!("{}: {}", node.unwrap_or("the host"), first_line.unwrap_or_default())
}

/// A range that a measurement must be in. The bounds themselves pass.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, bound(deserialize = "T: Deserialize<'de> + Default"))]
pub struct Bounds<T> {
    /// The least value that passes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub above: Option<T>,
    /// The greatest value that passes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub below: Option<T>,
}

impl<T: Copy + Ord + std::fmt::Display> Bounds<T> {
    /// How `value` misses the range, if it does: `above 45ms`.
    pub fn missed_by(&self, value: T) -> Option<String> {
        match (self.above, self.below) {
            (Some(least), _) if value < least => Some(format!("below {least}")),
            (_, Some(most)) if value > most => Some(format!("above {most}")),
            _ => None,
        }
    }

    /// Whether some values pass and others fail.
    pub(crate) fn is_meaningful(&self) -> bool {
        match (self.above, self.below) {
            (Some(least), Some(most)) => least <= most,
            (least, most) => least.or(most).is_some(),
        }
    }
}
