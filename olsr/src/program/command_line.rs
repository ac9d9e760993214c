//! The flags.

use std::{
    hash::{BuildHasher, RandomState},
    net::IpAddr,
    path::PathBuf,
    time::Duration,
};

use clap::{Args, Parser, ValueEnum};
use ipnet::IpNet;

use crate::{Config, Family, Metric, Willingness, family::is_routable_network};

/// Route IPv4 or IPv6 with OLSR (RFC 3626), in the foreground, until SIGTERM or SIGINT.
///
/// It turns on forwarding, and turns off ICMP redirects and reverse-path filtering, in its network
/// namespace. What a message says holds for three of its intervals, or for longer with ETX.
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
    /// What to route [default: ipv4]
    #[arg(long, value_name = "FAMILY")]
    family: Option<Families>,
    /// What routes have the least of. Neighbours must agree [default: hops]
    #[arg(long, value_name = "METRIC")]
    metric: Option<Metric>,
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
    hna: Vec<IpNet>,
    /// Decides the jitter and the first sequence numbers [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Families {
    Ipv4,
    Ipv6,
    Both,
}

impl Arguments {
    /// The families to route, IPv4 first.
    pub fn families(&self) -> &'static [Family] {
        match self.settings.family {
            None | Some(Families::Ipv4) => &[Family::V4],
            Some(Families::Ipv6) => &[Family::V6],
            Some(Families::Both) => &[Family::V4, Family::V6],
        }
    }

    /// Refuses a network that none of the families could announce.
    pub fn check_networks(&self) -> Result<(), String> {
        self.settings.hna.iter().try_for_each(|network| {
            let family = Family::of(network.addr());
            self.families().contains(&family).then_some(()).ok_or(format!(
                "--hna {network} is an {family} network, and --family does not include {family}"
            ))
        })
    }

    pub fn config(&self, family: Family) -> Config {
        let given = &self.settings;
        let usual = Config::default();
        let mut networks = given.hna.clone();
        networks.retain(|network| Family::of(network.addr()) == family);
        networks.sort();
        networks.dedup();
        Config {
            hello: given.hello_interval.unwrap_or(usual.hello),
            tc: given.tc_interval.unwrap_or(usual.tc),
            mid: given.mid_interval.unwrap_or(usual.mid),
            hna: given.hna_interval.unwrap_or(usual.hna),
            willingness: given.willingness.unwrap_or(usual.willingness),
            metric: given.metric.unwrap_or(usual.metric),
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

fn network(text: &str) -> Result<IpNet, String> {
    let network: IpNet = text
        .parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "write a network, such as 192.0.2.0/24 or 2001:db8::/32")?;
    if network != network.trunc() {
        return Err(format!("it has host bits; the network is {}", network.trunc()));
    }
    is_routable_network(network).then_some(network).ok_or("no route can lead there".into())
}
