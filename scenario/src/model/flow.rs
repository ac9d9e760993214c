//! Flows: the traffic that Ferrocore itself sends and measures.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Family, Metric, Scenario, is_default, keywords};
use crate::{Rate, Size, Spread, Time};

keywords! {
    /// What a flow sends.
    #[derive(Default)]
    FlowKind {
        /// One TCP connection.
        #[default]
        Tcp = "tcp",
        /// UDP datagrams to one node.
        Udp = "udp",
        /// UDP datagrams to a group that several nodes have joined.
        Multicast = "multicast",
        /// Requests and responses, each pair on a new TCP connection.
        Request = "request",
        /// ICMP echo requests.
        Ping = "ping",
    }
}

keywords! {
    /// How datagrams are spaced.
    #[derive(Default)]
    Pattern {
        /// Evenly.
        #[default]
        Constant = "constant",
        /// As a Poisson process.
        Poisson = "poisson",
        /// Evenly during each `on_time`, with none during each `off_time`.
        OnOff = "on_off",
    }
}

/// The node that receives a flow, or for multicast the list of them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Receivers {
    /// One node.
    One(String),
    /// Several nodes.
    Many(Vec<String>),
}

impl Receivers {
    /// Their names.
    pub fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Many(names) => names,
        }
    }
}

impl Default for Receivers {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl From<Vec<String>> for Receivers {
    fn from(names: Vec<String>) -> Self {
        <[String; 1]>::try_from(names).map_or_else(Self::Many, |[name]| Self::One(name))
    }
}

impl<'de> Deserialize<'de> for Receivers {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a node's name, or a list of names")]
        enum Written {
            One(String),
            Many(Vec<String>),
        }
        Ok(match Written::deserialize(input)? {
            Written::One(name) => Self::One(name),
            Written::Many(names) => Self::Many(names),
        })
    }
}

/// Traffic from one node to another.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Flow {
    /// What checks and results call it.
    pub name: String,
    /// The node that sends.
    pub from: String,
    /// The node that receives, or for multicast the list of them.
    pub to: Receivers,
    /// What it sends. Default tcp.
    #[serde(default)]
    pub kind: FlowKind,
    /// The scenario time at which it starts. Default 0s.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Time>,
    /// It starts only when it is asked to.
    #[serde(default, skip_serializing_if = "is_default")]
    pub manual: bool,
    /// How long it sends. Default: until the scenario's `duration`, or without end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<Time>,
    /// Default IPv4 if both nodes have it, otherwise IPv6.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Family>,
    /// The address to send to, or for multicast the group. Default: one of the receiver's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub address: Option<IpAddr>,
    /// The receiver's port. Default: any that is free.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// The byte of the IP header that holds the DSCP and ECN bits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tos: Option<u8>,
    /// TCP's congestion control, such as cubic. Default: the node's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub congestion: Option<String>,
    /// For tcp, how much to transfer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    /// The payload's rate. For tcp it is a limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<Rate>,
    /// How datagrams are spaced at that rate. Default constant.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<Pattern>,
    /// With `pattern: on_off`, how long it sends. A time or a distribution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub on_time: Option<Spread<Time>>,
    /// With `pattern: on_off`, how long it is silent. A time or a distribution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub off_time: Option<Spread<Time>>,
    /// The time from one datagram, ping or request to the next. A time or a distribution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub interval: Option<Spread<Time>>,
    /// The payload of each datagram. Default 1000B.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packet_size: Option<Size>,
    /// A size or a distribution. Default 100B.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub request_size: Option<Spread<Size>>,
    /// A size or a distribution. Default 10kB.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub response_size: Option<Spread<Size>>,
}

impl Flow {
    /// The bytes at the start of each datagram and request, which say what it is.
    pub const HEADER_BYTES: u64 = 16;

    /// The sender, and then the receivers.
    pub fn nodes(&self) -> impl Iterator<Item = &String> {
        [&self.from].into_iter().chain(self.to.names())
    }

    /// For how long it sends if it starts at `start`, unless only its `size` or nothing ends it.
    pub fn length(&self, start: Time, scenario: &Scenario) -> Option<Time> {
        self.duration.or(scenario.duration.map(|end| end - start))
    }

    /// Whether it both starts and ends without being asked to.
    pub fn is_finite(&self, scenario: &Scenario) -> bool {
        !self.manual && (self.size.is_some() || self.length(Time::ZERO, scenario).is_some())
    }

    /// What it measures.
    pub fn metrics(&self) -> Vec<Metric> {
        use Metric::*;
        let of_bytes = [Throughput, Bytes, Loss];
        let one_way = [Delay, DelayP99, Jitter];
        let mut all = match self.kind {
            FlowKind::Tcp => {
                [&of_bytes[..], &one_way, &[Rtt, Retransmissions, CongestionWindow]].concat()
            }
            FlowKind::Udp | FlowKind::Multicast => {
                [&of_bytes[..], &one_way, &[Sent, Received]].concat()
            }
            FlowKind::Request => {
                let own = [Sent, Received, Retransmissions, CompletionTime, CompletionTimeP99];
                [&of_bytes[..], &own].concat()
            }
            FlowKind::Ping => vec![Sent, Received, Loss, Rtt, RttP99, Jitter],
        };
        all.extend(self.size.map(|_| CompletionTime));
        all.sort();
        all
    }

    /// Takes a node out of it, and says whether anything is left of the flow.
    pub(super) fn forget(&mut self, name: &str) -> bool {
        if let Receivers::Many(names) = &mut self.to {
            names.retain(|own| own != name);
        }
        !self.to.names().is_empty() && self.nodes().all(|own| own != name)
    }
}

impl Scenario {
    /// The flow called `name`.
    pub fn flow(&self, name: &str) -> Option<&Flow> {
        self.flows.iter().find(|flow| flow.name == name)
    }

    /// Removes the checks on flows that it does not have.
    pub fn drop_orphaned_checks(&mut self) {
        let flows = &self.flows;
        let is_kept = |check: &super::Check| {
            check.flow.as_ref().is_none_or(|name| flows.iter().any(|flow| flow.name == *name))
        };
        self.checks.retain(is_kept);
        self.timeline.retain(|entry| entry.check.as_ref().is_none_or(is_kept));
    }
}
