//! The flags.

use std::{
    hash::{BuildHasher, RandomState},
    net::Ipv4Addr,
    path::PathBuf,
    time::Duration,
};

use clap::{Args, Parser};
use ipnet::Ipv4Net;

use crate::{Config, Willingness, config::is_routable_network};

/// Route IPv4 with OLSR (RFC 3626), in the foreground, until SIGTERM or SIGINT.
///
/// It turns on forwarding, and turns off ICMP redirects and reverse-path filtering, in its network
/// namespace. What a message says holds for three of its intervals.
#[derive(Debug, Parser)]
#[command(name = "core-olsrd", version)]
pub(super) struct Arguments {
    /// The interfaces to run on. The first one's address is the node's main address
    #[arg(value_name = "INTERFACE", required_unless_present = "dump", conflicts_with = "dump")]
    pub interfaces: Vec<String>,
    #[command(flatten)]
    settings: Settings,
    /// Print the tables of the running daemon
    #[arg(long, conflicts_with = "Settings")]
    pub dump: bool,
    /// With --dump, print JSON
    #[arg(long, requires = "dump", conflicts_with = "interfaces")]
    pub json: bool,
    /// Where the daemon answers --dump
    #[arg(long, value_name = "PATH", default_value = "/run/core-olsrd.sock")]
    pub socket: PathBuf,
}

#[derive(Debug, Args)]
struct Settings {
    /// Between HELLO messages [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = interval)]
    hello_interval: Option<Duration>,
    /// Between TC messages [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = interval)]
    tc_interval: Option<Duration>,
    /// Between MID messages [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = interval)]
    mid_interval: Option<Duration>,
    /// Between HNA messages [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = interval)]
    hna_interval: Option<Duration>,
    /// From 0, never a relay, to 7, always one [default: 3]
    #[arg(long, value_name = "N")]
    willingness: Option<Willingness>,
    /// Announce a network behind this node, such as 192.0.2.0/24. May be repeated
    #[arg(long, value_name = "NETWORK", value_parser = network)]
    hna: Vec<Ipv4Net>,
    /// Decides the jitter and the first sequence numbers [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl Arguments {
    pub fn config(&self) -> Config {
        let given = &self.settings;
        let usual = Config::default();
        let mut networks = given.hna.clone();
        networks.sort();
        networks.dedup();
        Config {
            hello: given.hello_interval.unwrap_or(usual.hello),
            tc: given.tc_interval.unwrap_or(usual.tc),
            mid: given.mid_interval.unwrap_or(usual.mid),
            hna: given.hna_interval.unwrap_or(usual.hna),
            willingness: given.willingness.unwrap_or(usual.willingness),
            networks,
            // Others would take a restarted node's messages for duplicates if it counted as before.
            seed: given.seed.unwrap_or_else(|| RandomState::new().hash_one(())),
        }
    }
}

/// A message can state both such an interval and three times it.
fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=1000.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("write a number of seconds from 0.1 to 1000")
}

fn network(text: &str) -> Result<Ipv4Net, String> {
    let network: Ipv4Net = text
        .parse()
        .or_else(|_| text.parse::<Ipv4Addr>().map(Ipv4Net::from))
        .map_err(|_| "write an IPv4 network, such as 192.0.2.0/24")?;
    if network != network.trunc() {
        return Err(format!("it has host bits; the network is {}", network.trunc()));
    }
    is_routable_network(network).then_some(network).ok_or("no route can lead there".into())
}
