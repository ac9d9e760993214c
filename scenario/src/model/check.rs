//! Checks: what a running scenario should show.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Family, Metric};
use crate::{Probability, Rate, Size, Time};

/// The most probes that one ping sends to one address.
pub const MAX_PING_COUNT: u32 = 10_000;

/// A `ping` between two nodes, a command to `run` in a `node`, or bounds on what a `flow` has measured.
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
    /// Bounds on the median round trip, or on a flow's mean.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub rtt: Option<Bounds<Time>>,
    /// Bounds on the share of probes that get no answer, or on a flow's loss.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub loss: Option<Bounds<Probability>>,
    /// The flow whose measurements are bounded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flow: Option<String>,
    /// Bounds on its throughput.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub throughput: Option<Bounds<Rate>>,
    /// Bounds on its mean one-way delay.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub delay: Option<Bounds<Time>>,
    /// Bounds on the 99th percentile of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub delay_p99: Option<Bounds<Time>>,
    /// Bounds on its jitter.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub jitter: Option<Bounds<Time>>,
    /// Bounds on the 99th percentile of its round trips.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub rtt_p99: Option<Bounds<Time>>,
    /// Bounds on its retransmissions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub retransmissions: Option<Bounds<u32>>,
    /// Bounds on its mean congestion window.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub congestion_window: Option<Bounds<Size>>,
    /// Bounds on its completion time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub completion_time: Option<Bounds<Time>>,
    /// Bounds on the 99th percentile of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub completion_time_p99: Option<Bounds<Time>>,
    /// Bounds on the payload that has arrived.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub bytes: Option<Bounds<Size>>,
    /// Bounds on the number that it has sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub sent: Option<Bounds<u32>>,
    /// Bounds on the number that have arrived.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub received: Option<Bounds<u32>>,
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
    /// The name of the task that it is a check of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub task: Option<String>,
    /// Students who are handed the lab learn only whether it has passed.
    #[serde(default, skip_serializing_if = "super::is_default")]
    pub hidden: bool,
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
            (None, None) => match &self.flow {
                Some(flow) => format!("flow {flow}"),
                None => command_title(self.node.as_deref(), self.run.as_deref()),
            },
        }
    }

    /// Its bounds on a flow's metrics, in base units.
    pub fn metric_bounds(&self) -> impl Iterator<Item = (Metric, Bounds<f64>)> {
        let rate = |rate: Rate| rate.bits_per_second().map_or(f64::INFINITY, |bits| bits as f64);
        let time = |own: Bounds<Time>| own.map(|time| time.duration().as_secs_f64());
        let size = |own: Bounds<Size>| own.map(|size| size.bytes() as f64);
        let count = |own: Bounds<u32>| own.map(f64::from);
        let all = [
            (Metric::Throughput, self.throughput.map(|own| own.map(rate))),
            (Metric::Bytes, self.bytes.map(size)),
            (Metric::Sent, self.sent.map(count)),
            (Metric::Received, self.received.map(count)),
            (Metric::Loss, self.loss.map(|own| own.map(Probability::fraction))),
            (Metric::Delay, self.delay.map(time)),
            (Metric::DelayP99, self.delay_p99.map(time)),
            (Metric::Jitter, self.jitter.map(time)),
            (Metric::Rtt, self.rtt.map(time)),
            (Metric::RttP99, self.rtt_p99.map(time)),
            (Metric::Retransmissions, self.retransmissions.map(count)),
            (Metric::CongestionWindow, self.congestion_window.map(size)),
            (Metric::CompletionTime, self.completion_time.map(time)),
            (Metric::CompletionTimeP99, self.completion_time_p99.map(time)),
        ];
        all.into_iter().filter_map(|(metric, bounds)| Some((metric, bounds?)))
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

impl<T> Bounds<T> {
    fn map<U>(self, convert: impl Fn(T) -> U) -> Bounds<U> {
        Bounds { above: self.above.map(&convert), below: self.below.map(&convert) }
    }
}

impl<T: Copy + PartialOrd> Bounds<T> {
    /// How `value` misses the range, if it does: `above 45ms`. `show` writes the bound.
    pub fn missed_by(&self, value: T, show: impl Fn(T) -> String) -> Option<String> {
        match (self.above, self.below) {
            (Some(least), _) if value < least => Some(format!("below {}", show(least))),
            (_, Some(most)) if value > most => Some(format!("above {}", show(most))),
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
