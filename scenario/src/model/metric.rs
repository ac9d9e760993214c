//! What flows measure, and the units that it is in.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::keywords;
use crate::{Time, Unit};

keywords! {
    /// Something that a flow measures.
    Metric {
        /// The payload that has arrived, in bits a second.
        Throughput = "throughput",
        /// The payload that has arrived, in bytes.
        Bytes = "bytes",
        /// The datagrams, pings or requests that have been sent.
        Sent = "sent",
        /// Those that have arrived or been answered.
        Received = "received",
        /// The share that has not, or for tcp the share of segments that were retransmissions.
        Loss = "loss",
        /// The mean one-way delay, in seconds.
        Delay = "delay",
        /// Its 99th percentile.
        DelayP99 = "delay_p99",
        /// The mean difference between one delay and the next, in seconds.
        Jitter = "jitter",
        /// The mean round trip, in seconds.
        Rtt = "rtt",
        /// Its 99th percentile.
        RttP99 = "rtt_p99",
        /// The TCP segments that have been sent again.
        Retransmissions = "retransmissions",
        /// The mean of TCP's congestion window, in bytes.
        CongestionWindow = "congestion_window",
        /// How long a transfer took, or the mean for requests, in seconds.
        CompletionTime = "completion_time",
        /// Its 99th percentile.
        CompletionTimeP99 = "completion_time_p99",
    }
}

impl Metric {
    /// The unit of its values.
    pub fn unit(self) -> Unit {
        match self {
            Self::Throughput => Unit::BitsPerSecond,
            Self::Bytes | Self::CongestionWindow => Unit::Bytes,
            Self::Sent | Self::Received | Self::Retransmissions => Unit::Count,
            Self::Loss => Unit::Fraction,
            _ => Unit::Seconds,
        }
    }

    /// What an axis calls it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Throughput => "Throughput",
            Self::Bytes => "Payload received",
            Self::Sent => "Sent",
            Self::Received => "Received",
            Self::Loss => "Loss",
            Self::Delay => "One-way delay",
            Self::DelayP99 => "One-way delay, 99th percentile",
            Self::Jitter => "Jitter",
            Self::Rtt => "Round trip",
            Self::RttP99 => "Round trip, 99th percentile",
            Self::Retransmissions => "Retransmissions",
            Self::CongestionWindow => "Congestion window",
            Self::CompletionTime => "Completion time",
            Self::CompletionTimeP99 => "Completion time, 99th percentile",
        }
    }

    /// Whether it is worked out only for a whole flow, and not for each sample.
    pub fn is_percentile(self) -> bool {
        matches!(self, Self::DelayP99 | Self::RttP99 | Self::CompletionTimeP99)
    }
}

impl super::FlowKind {
    /// The time whose distribution it keeps, and the metric that is its 99th percentile.
    pub fn latency(self) -> (Metric, Metric) {
        match self {
            Self::Tcp | Self::Udp | Self::Multicast => (Metric::Delay, Metric::DelayP99),
            Self::Request => (Metric::CompletionTime, Metric::CompletionTimeP99),
            Self::Ping => (Metric::Rtt, Metric::RttP99),
        }
    }
}

keywords! {
    /// How far a flow has got.
    #[derive(Default)]
    FlowState {
        /// It has not started.
        #[default]
        Waiting = "waiting",
        /// It is sending, or waiting for the last of what it has sent.
        Running = "running",
        /// It has ended as planned.
        Finished = "finished",
        /// It could not start or go on.
        Failed = "failed",
    }
}

/// What a flow has measured from its start until now.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct FlowReport {
    /// How far it has got.
    pub state: FlowState,
    /// Why it has failed.
    pub error: Option<String>,
    /// The scenario time at which it started.
    pub started: Option<Time>,
    /// Each metric that has a value, in base units.
    #[schema(value_type = BTreeMap<String, f64>)]
    pub metrics: BTreeMap<Metric, f64>,
    /// The percentiles 0 to 100 of its delays, round trips or completion times, in seconds.
    pub percentiles: Vec<f64>,
}

/// What a flow has measured in one interval.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FlowSample {
    /// The scenario time at which the interval ends, in seconds.
    pub time: f64,
    /// Each metric that has a value, in base units.
    #[schema(value_type = BTreeMap<String, f64>)]
    pub metrics: BTreeMap<Metric, f64>,
}
