//! A router's tables, as JSON and for people.

use std::{fmt, net::Ipv4Addr};

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use crate::{Interface, Willingness, wire::LinkType};

/// All that a router knows. Nodes go by their main addresses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// Its name in the network.
    pub main_address: Ipv4Addr,
    /// How ready it is to relay.
    pub willingness: Willingness,
    /// The networks that it is a gateway to.
    pub announced: Vec<Ipv4Net>,
    /// Where it runs.
    pub interfaces: Vec<Interface>,
    /// The interfaces that it hears, or lately did.
    pub links: Vec<LinkRow>,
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
}

/// A link to a neighbour's interface.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LinkRow {
    /// Our end.
    pub interface: String,
    /// The other end.
    pub address: Ipv4Addr,
    /// Its node.
    pub neighbor: Ipv4Addr,
    /// Which ways it works.
    pub state: LinkType,
}

/// A symmetric neighbour.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NeighborRow {
    /// Its main address.
    pub address: Ipv4Addr,
    /// How ready it is to relay.
    pub willingness: Willingness,
    /// We have chosen it as a relay.
    pub is_mpr: bool,
    /// It has chosen us.
    pub is_selector: bool,
    /// Its other neighbours.
    pub reaches: Vec<Ipv4Addr>,
}

/// A link that a TC advertised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TopologyRow {
    /// The TC's originator.
    pub from: Ipv4Addr,
    /// Its neighbour.
    pub to: Ipv4Addr,
    /// The version of its set of neighbours.
    pub ansn: u16,
}

/// A further address of a node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AliasRow {
    /// The address.
    pub address: Ipv4Addr,
    /// Whose it is.
    pub node: Ipv4Addr,
}

/// A network behind another node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NetworkRow {
    /// The network.
    pub network: Ipv4Net,
    /// The node.
    pub gateway: Ipv4Addr,
}

/// A route.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RouteRow {
    /// Where it leads.
    pub to: Ipv4Net,
    /// The next hop.
    pub via: Ipv4Addr,
    /// The way out.
    pub interface: String,
    /// How far the node is, or the network's gateway.
    pub hops: u32,
}

fn list(items: &[impl ToString]) -> String {
    let words: Vec<String> = items.iter().map(ToString::to_string).collect();
    if words.is_empty() { "-".into() } else { words.join(" ") }
}

fn yes_or_no(is_so: bool) -> &'static str {
    if is_so { "yes" } else { "no" }
}

/// Writes aligned columns after an empty line, or nothing if there are no rows.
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
    writeln!(f)?;
    rows.iter().try_for_each(|row| {
        let padded = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width + 2 - cell.len())));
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
        table(f, ["LINK TO", "INTERFACE", "NODE", "STATE"], &self.links, |it| {
            cells![it.address, it.interface, it.neighbor, format!("{:?}", it.state).to_lowercase()]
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
        table(f, ["TC FROM", "TO", "ANSN"], &self.topology, |it| cells![it.from, it.to, it.ansn])?;
        table(f, ["ALIAS", "NODE"], &self.aliases, |it| cells![it.address, it.node])?;
        table(f, ["NETWORK", "GATEWAY"], &self.networks, |it| cells![it.network, it.gateway])?;
        table(f, ["ROUTE TO", "VIA", "INTERFACE", "HOPS"], &self.routes, |it| {
            cells![it.to, it.via, it.interface, it.hops]
        })
    }
}
