//! The arguments of `flow` and `sweep`.

use std::{net::IpAddr, num::NonZeroUsize, path::PathBuf};

use clap::{Args, Subcommand};
use scenario::{Family, Flow, FlowKind, Pattern, Rate, Size, Spread, Time};

use super::{Format, LabOptions, parameters::name_and_value};

#[derive(Debug, Args)]
pub(crate) struct Sweep {
    /// The scenario
    #[arg(required_unless_present = "again")]
    pub file: Option<PathBuf>,
    /// The values to try for one of its `parameters`. Write \, for a comma in a value
    #[arg(long, value_name = "NAME=VALUE,...", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
    /// How many runs each combination gets
    #[arg(long, value_name = "N", default_value = "1")]
    pub repeat: NonZeroUsize,
    /// The seed of the first run. Each run has the next [default: the file's]
    #[arg(long)]
    pub seed: Option<u64>,
    /// The folder for the results. The same command goes on with a sweep that it has
    #[arg(short, long, value_name = "DIR", required_unless_present = "again")]
    pub output: Option<PathBuf>,
    /// Repeat the sweep in this folder, by default into DIR/again-N, and say which results have moved
    #[arg(long, value_name = "DIR", conflicts_with_all = ["file", "set", "repeat", "seed", "skip_missing", "host_programs"])]
    pub again: Option<PathBuf>,
    /// The most runs side by side on a machine [default: four for each CPU]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// A run is late if over 1% of its frames are later than this
    #[arg(long, value_name = "TIME", default_value = "1ms")]
    pub tolerance: Time,
    /// Run on core-daemon, and on every member of its cluster
    #[arg(long, conflicts_with = "config")]
    pub cluster: bool,
    /// The core.conf that says where session folders go
    #[arg(short, long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Leave out the services and kinds of node that cannot run here
    #[arg(long)]
    pub skip_missing: bool,
    #[command(flatten)]
    pub lab: LabOptions,
    #[command(flatten)]
    pub format: Format,
}

#[derive(Debug, Subcommand)]
pub(crate) enum FlowCommand {
    /// List the flows, with what they have measured
    Ls,
    /// Add a flow
    Add(Box<FlowSettings>),
    /// Start a flow now, and afresh if it has run before
    Start {
        /// The flow
        name: String,
    },
    /// End and remove a flow, with the checks on it
    Delete {
        /// The flow
        name: String,
    },
}

#[derive(Debug, Args)]
pub(crate) struct FlowSettings {
    /// What to call it
    name: String,
    /// The node that sends
    from: String,
    /// The node that receives, or for multicast several
    #[arg(required = true, value_delimiter = ',')]
    to: Vec<String>,
    /// tcp, udp, multicast, request or ping
    #[arg(long, default_value = "tcp")]
    kind: FlowKind,
    /// Wait for `corectl flow start`
    #[arg(long)]
    manual: bool,
    /// The scenario time at which it starts [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<Time>,
    /// How long it sends [default: until the scenario's duration, or without end]
    #[arg(long, value_name = "TIME")]
    duration: Option<Time>,
    /// ipv4 or ipv6
    #[arg(long)]
    family: Option<Family>,
    /// The address to send to, or for multicast the group
    #[arg(long)]
    address: Option<IpAddr>,
    /// The receiver's port
    #[arg(long)]
    port: Option<u16>,
    /// The byte with the DSCP and ECN bits
    #[arg(long)]
    tos: Option<u8>,
    /// TCP's congestion control, such as cubic
    #[arg(long, value_name = "NAME")]
    congestion: Option<String>,
    /// For tcp, how much to transfer
    #[arg(long)]
    size: Option<Size>,
    /// The payload's rate
    #[arg(long)]
    rate: Option<Rate>,
    /// constant, poisson or on_off
    #[arg(long)]
    pattern: Option<Pattern>,
    /// With on_off: a time, or a distribution such as 'exponential 1s'
    #[arg(long, value_name = "TIME")]
    on_time: Option<Spread<Time>>,
    /// Likewise
    #[arg(long, value_name = "TIME")]
    off_time: Option<Spread<Time>>,
    /// The time between datagrams, pings or requests, or a distribution
    #[arg(long, value_name = "TIME")]
    interval: Option<Spread<Time>>,
    /// The payload of each datagram
    #[arg(long, value_name = "SIZE")]
    packet_size: Option<Size>,
    /// A size, or a distribution such as 'pareto 10kB 1.5'
    #[arg(long, value_name = "SIZE")]
    request_size: Option<Spread<Size>>,
    /// Likewise
    #[arg(long, value_name = "SIZE")]
    response_size: Option<Spread<Size>>,
}

impl From<FlowSettings> for Flow {
    fn from(own: FlowSettings) -> Self {
        Self {
            name: own.name,
            from: own.from,
            to: own.to.into(),
            kind: own.kind,
            manual: own.manual,
            at: own.at,
            duration: own.duration,
            family: own.family,
            address: own.address,
            port: own.port,
            tos: own.tos,
            congestion: own.congestion,
            size: own.size,
            rate: own.rate,
            pattern: own.pattern,
            on_time: own.on_time,
            off_time: own.off_time,
            interval: own.interval,
            packet_size: own.packet_size,
            request_size: own.request_size,
            response_size: own.response_size,
        }
    }
}
