//! A router's tables, as JSON and for people.

use std::{fmt, net::IpAddr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::{Cost, Interface, Metric, Quality, Willingness, wire::LinkType};

/// All that a router knows. Nodes go by their main addresses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// Its name in the network.
    pub main_address: IpAddr,
    /// How ready it is to relay.
    pub willingness: Willingness,
    /// What its routes have the least of.
    #[serde(default)]
    pub metric: Metric,
    /// The networks that it is a gateway to.
    pub announced: Vec<IpNet>,
    /// Where it runs.
    pub interfaces: Vec<Interface>,
    /// The interfaces that it hears, or lately did.
    pub links: Vec<LinkRow>,
    /// The interfaces that it hears but has no link to, because they use the other metric.
    #[serde(default)]
    pub mismatched: Vec<MismatchRow>,
    /// The nodes to which it has a symmetric link.
    pub neighbors: Vec<NeighborRow>,
    /// What TCs have said.
    pub topology: Vec<TopologyRow>,
    /// What MIDs have said.
    pub aliases: Vec<AliasRow>,
    /// What HNAs have said.
    pub networks: Vec<NetworkRow>,
    /// What it makes of all that.
    pub routes: Vec<RouteRow>,
    /// How many times it has worked out its routes.
    pub computations: u64,
    /// How many packets and messages it could not read.
    pub malformed: u64,
    /// How many times a table had no room for an entry.
    pub over_limit: u64,
    /// In a daemon that routes both families, the above is IPv4's report and this is IPv6's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ipv6: Option<Box<Report>>,
}

/// The quality of a link, if ETX is the metric.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Measures {
    /// The share of the neighbour's packets that arrive, from 0 to 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lq: Option<f64>,
    /// The share that arrive at the neighbour.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nlq: Option<f64>,
    /// 1 / (LQ × NLQ), unless either is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub etx: Option<f64>,
}

impl Measures {
    pub(crate) fn new(metric: Metric, quality: Quality) -> Self {
        let share = |byte| Some((f64::from(byte) / 255.0 * 1000.0).round() / 1000.0);
        let etx = quality.cost().map(Cost::etx);
        match metric {
            Metric::Hops => Self::default(),
            Metric::Etx => Self { lq: share(quality.lq), nlq: share(quality.nlq), etx },
        }
    }

    fn cells(self) -> [String; 3] {
        [self.lq, self.nlq, self.etx].map(decimal)
    }
}

/// A link to a neighbour's interface.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LinkRow {
    /// Our end.
    pub interface: String,
    /// The other end.
    pub address: IpAddr,
    /// Its node.
    pub neighbor: IpAddr,
    /// Which ways it works.
    pub state: LinkType,
    /// How well it works.
    #[serde(flatten)]
    pub quality: Measures,
}

/// A neighbour's interface that sends HELLOs of the other metric.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MismatchRow {
    /// Where we hear it.
    pub interface: String,
    /// Its address.
    pub address: IpAddr,
    /// Its metric.
    pub metric: Metric,
}

/// A symmetric neighbour.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NeighborRow {
    /// Its main address.
    pub address: IpAddr,
    /// How ready it is to relay.
    pub willingness: Willingness,
    /// We have chosen it as a relay.
    pub is_mpr: bool,
    /// It has chosen us.
    pub is_selector: bool,
    /// Its other neighbours.
    pub reaches: Vec<IpAddr>,
}

/// A link that a TC advertised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TopologyRow {
    /// The TC's originator.
    pub from: IpAddr,
    /// Its neighbour.
    pub to: IpAddr,
    /// The version of its set of neighbours.
    pub ansn: u16,
    /// How well it works, as the originator sees it.
    #[serde(flatten)]
    pub quality: Measures,
}

/// A further address of a node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AliasRow {
    /// The address.
    pub address: IpAddr,
    /// Whose it is.
    pub node: IpAddr,
}

/// A network behind another node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NetworkRow {
    /// The network.
    pub network: IpNet,
    /// The node.
    pub gateway: IpAddr,
}

/// A route.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RouteRow {
    /// Where it leads.
    pub to: IpNet,
    /// The next hop.
    pub via: IpAddr,
    /// The way out.
    pub interface: String,
    /// How far the node is, or the network's gateway.
    pub hops: u32,
    /// The total ETX of those hops, if that is the metric.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub etx: Option<f64>,
}

fn list(items: &[impl ToString]) -> String {
    let words: Vec<String> = items.iter().map(ToString::to_string).collect();
    if words.is_empty() { "-".into() } else { words.join(" ") }
}

fn decimal(number: Option<f64>) -> String {
    number.map(|number| format!("{number:.2}")).unwrap_or_default()
}

fn yes_or_no(is_so: bool) -> &'static str {
    if is_so { "yes" } else { "no" }
}

/// Writes aligned columns after an empty line, or nothing if there are no rows. An empty column is
/// left out.
fn table<T, const N: usize>(
    f: &mut fmt::Formatter<'_>,
    headings: [&str; N],
    items: &[T],
    cells: impl Fn(&T) -> [String; N],
) -> fmt::Result {
    if items.is_empty() {
        return Ok(());
    }
    let rows: Vec<_> =
        [headings.map(String::from)].into_iter().chain(items.iter().map(cells)).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).fold(0, usize::max));
    let is_filled: [bool; N] =
        std::array::from_fn(|column| rows[1..].iter().any(|row| !row[column].is_empty()));
    writeln!(f)?;
    rows.iter().try_for_each(|row| {
        let padded = row
            .iter()
            .zip(widths)
            .zip(is_filled)
            .filter(|(_, is_filled)| *is_filled)
            .map(|((cell, width), _)| format!("{cell}{}", " ".repeat(width + 2 - cell.len())));
        writeln!(f, "{}", padded.collect::<String>().trim_end())
    })
}

macro_rules! cells {
    ($($cell:expr),+) => { [$($cell.to_string()),+] };
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { main_address, willingness, computations, malformed, over_limit, .. } = self;
        let announced = list(&self.announced);
        writeln!(
            f,
            "Main address {main_address}, willingness {}, announcing {announced}",
            willingness.0
        )?;
        writeln!(
            f,
            "{computations} route computations, {malformed} malformed, {over_limit} over a limit"
        )?;
        table(f, ["INTERFACE", "ADDRESS", "MTU", "UP"], &self.interfaces, |it| {
            cells![it.name, list(it.address.as_slice()), it.mtu, yes_or_no(it.is_up)]
        })?;
        table(
            f,
            ["LINK TO", "INTERFACE", "NODE", "STATE", "LQ", "NLQ", "ETX"],
            &self.links,
            |it| {
                let state = format!("{:?}", it.state).to_lowercase();
                let [lq, nlq, etx] = it.quality.cells();
                cells![it.address, it.interface, it.neighbor, state, lq, nlq, etx]
            },
        )?;
        table(f, ["NO LINK TO", "INTERFACE", "BECAUSE"], &self.mismatched, |it| {
            let why = format!("its metric is {}, not {}", it.metric, self.metric);
            cells![it.address, it.interface, why]
        })?;
        table(
            f,
            ["NEIGHBOR", "WILLINGNESS", "MPR", "SELECTOR", "REACHES"],
            &self.neighbors,
            |it| {
                let mpr = yes_or_no(it.is_mpr);
                let selector = yes_or_no(it.is_selector);
                cells![it.address, it.willingness.0, mpr, selector, list(&it.reaches)]
            },
        )?;
        table(f, ["TC FROM", "TO", "ANSN", "LQ", "NLQ", "ETX"], &self.topology, |it| {
            let [lq, nlq, etx] = it.quality.cells();
            cells![it.from, it.to, it.ansn, lq, nlq, etx]
        })?;
        table(f, ["ALIAS", "NODE"], &self.aliases, |it| cells![it.address, it.node])?;
        table(f, ["NETWORK", "GATEWAY"], &self.networks, |it| cells![it.network, it.gateway])?;
        table(f, ["ROUTE TO", "VIA", "INTERFACE", "HOPS", "ETX"], &self.routes, |it| {
            cells![it.to, it.via, it.interface, it.hops, decimal(it.etx)]
        })?;
        self.ipv6.iter().try_for_each(|ipv6| write!(f, "\n{ipv6}"))
    }
}
