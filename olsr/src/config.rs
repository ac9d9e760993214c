//! What a router is told: its settings and its interfaces.

use std::{fmt, net::IpAddr, str::FromStr, time::Duration};

use clap::ValueEnum;
use ipnet::IpNet;
use serde::{Deserialize, Serialize};

/// How ready a node is to carry others' traffic, from 0 to 7.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Willingness(pub u8);

impl Willingness {
    /// Is never a relay.
    pub const NEVER: Self = Self(0);
    /// Is a relay where one is needed.
    pub const DEFAULT: Self = Self(3);
    /// Is a relay for every neighbour.
    pub const ALWAYS: Self = Self(7);
}

impl FromStr for Willingness {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let willingness = text.parse().ok().map(Self).filter(|given| *given <= Self::ALWAYS);
        willingness.ok_or("write a whole number from 0 (never a relay) to 7 (always)")
    }
}

/// What routes have the least of. Neighbours must agree on it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    /// Hops, as in RFC 3626
    #[default]
    Hops,
    /// Expected transmissions, from the measured quality of each link
    Etx,
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hops => "hops",
            Self::Etx => "etx",
        })
    }
}

/// A router's settings.
#[derive(Debug, Clone)]
pub struct Config {
    /// Between HELLOs, which sense links.
    pub hello: Duration,
    /// Between TCs, which spread the topology.
    pub tc: Duration,
    /// Between MIDs, which list a node's further addresses.
    pub mid: Duration,
    /// Between HNAs, which announce `networks`.
    pub hna: Duration,
    /// How ready it is to relay.
    pub willingness: Willingness,
    /// What its routes have the least of.
    pub metric: Metric,
    /// The networks that it is a gateway to, all of its own family.
    pub networks: Vec<IpNet>,
    /// Decides its jitter and its first sequence numbers, together with its main address.
    pub seed: u64,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            hello: Duration::from_secs(2),
            tc: Duration::from_secs(5),
            mid: Duration::from_secs(5),
            hna: Duration::from_secs(5),
            willingness: Willingness::DEFAULT,
            metric: Metric::Hops,
            networks: Vec::new(),
            seed: 0,
        }
    }
}

/// An interface that OLSR runs on. A router knows each by its position in its list.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    /// Its name.
    pub name: String,
    /// Its address of the router's family, while it has one.
    pub address: Option<IpAddr>,
    /// The size of the largest IP packet that it sends whole.
    pub mtu: usize,
    /// Whether it passes packets.
    pub is_up: bool,
}

impl Interface {
    /// Its address, if it can be used now.
    pub(crate) fn live_address(&self) -> Option<IpAddr> {
        self.address.filter(|_| self.is_up)
    }
}
