//! Computed routes over radio networks.

mod common;

use std::net::IpAddr;

use common::*;
use proptest::prelude::*;
use scenario::{
    routing::{Table, tables},
    space::Space,
    *,
};

/// A node's IPv4 routes.
fn routes(network: &Network, node: &str) -> Vec<String> {
    let at = network.node_index(node).unwrap();
    let table = tables(network, &Space::new(network, |_| None)).swap_remove(at);
    let routes = table.iter().filter(|(prefix, _)| prefix.addr().is_ipv4());
    let each = routes.flat_map(|(prefix, hops)| hops.iter().map(move |hop| (prefix, hop)));
    each.map(|(prefix, hop)| format!("{prefix} {} eth{}", hop.gateway, hop.interface)).collect()
}

/// Nodes n1, n2, ... at 10.0.0.1, 10.0.0.2, ... on a wlan whose range is 100.
fn manet(nodes: &[(&str, i32, i32)], prefix: u8) -> Network {
    let (mut listed, mut links) = (String::new(), String::new());
    for (n, (kind, x, y)) in (1..).zip(nodes) {
        listed += &format!("n{n}: {{type: {kind}, position: [{x}, {y}]}}, ");
        let addresses =
            format!("10.0.0.{n}/{prefix}, 'fd00::{n}/{}'", if prefix == 32 { 128 } else { 64 });
        links += &format!("{{ends: [{{node: n{n}, addresses: [{addresses}]}}, air]}}, ");
    }
    resolve(&format!("nodes: {{{listed}air: {{type: wlan, range: 100}}}}\nlinks: [{links}]"))
}

#[test]
fn a_neighbour_needs_a_route_only_outside_the_subnet() {
    let chain = [("mdr", 0, 0), ("mdr", 100, 0), ("mdr", 200, 0)];
    assert_eq!(routes(&manet(&chain, 24), "n1"), ["10.0.0.3/32 10.0.0.2 eth0"]);
    assert_eq!(
        routes(&manet(&chain, 32), "n1"),
        ["10.0.0.2/32 10.0.0.2 eth0", "10.0.0.3/32 10.0.0.2 eth0"]
    );
}

#[test]
fn a_pc_does_not_forward() {
    let network = manet(&[("mdr", 0, 0), ("pc", 100, 0), ("mdr", 200, 0)], 32);
    assert_eq!(routes(&network, "n1"), ["10.0.0.2/32 10.0.0.2 eth0"]);
    assert_eq!(routes(&network, "n2")[0], "0.0.0.0/0 10.0.0.1 eth0");
}

#[test]
fn a_gateway_joins_the_radios_to_its_wired_side() {
    let network = resolve(
        "nodes: {air: {type: wlan, range: 100}, gw: {type: router}, core: {type: router}, pc: ,
  near: {type: mdr, position: [100, 0]}, far: {type: mdr, position: [200, 0]}, lost: {position: [900, 0]}}
links: [{ends: [gw, air]}, {ends: [near, air]}, {ends: [far, air]}, {ends: [lost, air]}, {ends: [gw, core]}, {ends: [core, pc]}]",
    );
    assert_eq!(
        routes(&network, "far"),
        ["10.0.0.1/32 10.0.0.2 eth0", "10.0.1.0/24 10.0.0.2 eth0", "10.0.2.0/24 10.0.0.2 eth0"]
    );
    assert_eq!(routes(&network, "core"), [1, 2, 3].map(|n| format!("10.0.0.{n}/32 10.0.1.1 eth0")));
    assert_eq!(routes(&network, "pc"), ["0.0.0.0/0 10.0.2.1 eth0"]);
    assert!(routes(&network, "lost").is_empty());
}

#[test]
fn a_switch_with_a_radio_lends_it_to_the_nodes_on_it() {
    let mut scenario = resolve(
        "nodes: {air: {type: wlan, range: 100}, ap: {type: switch}, desk: {position: [900, 900]},
  near: {type: mdr, position: [100, 0]}, far: {type: mdr, position: [200, 0]}}
links: [{ends: [ap, air]}, {ends: [near, air]}, {ends: [far, air]}, {ends: [desk, ap]}]",
    )
    .scenario()
    .clone();
    let network = Network::resolve(scenario.clone()).unwrap();
    assert_eq!(routes(&network, "desk"), ["0.0.0.0/0 10.0.0.1 eth0", "10.0.0.2/32 10.0.0.1 eth0"]);
    assert_eq!(routes(&network, "far"), ["10.0.0.3/32 10.0.0.1 eth0"]);
    scenario.links[0].down = true;
    let network = Network::resolve(scenario).unwrap();
    assert!(routes(&network, "desk").is_empty() && routes(&network, "far").is_empty());
}

#[test]
fn a_node_with_two_radios_uses_the_one_that_reaches() {
    let network = resolve(
        "nodes: {short: {type: wlan, range: 100}, long: {type: wlan, range: 500},
  a: {type: mdr}, both: {type: mdr, position: [100, 0]}, b: {type: mdr, position: [600, 0]}, c: {position: [1000, 0]}}
links: [{ends: [a, short]}, {ends: [both, short]}, {ends: [both, long]}, {ends: [b, long]}, {ends: [c, long]}]",
    );
    assert_eq!(routes(&network, "both"), ["10.0.1.3/32 10.0.1.2 eth1"]);
    assert_eq!(routes(&network, "a"), [1, 2, 3].map(|n| format!("10.0.1.{n}/32 10.0.0.2 eth0")));
}

/// The hops that a packet takes by `tables`, if it arrives. Each must be in range.
fn walk(
    network: &Network,
    tables: &[Table],
    [from, to]: [usize; 2],
    family: usize,
) -> Option<usize> {
    let radio = |node: usize| &network.nodes()[node].interfaces[0];
    let position = |node: usize| network.scenario().nodes[node].position.unwrap();
    let (target, mut here) = (radio(to).addresses[family].ip(), from);
    for hops in 1..tables.len() {
        let own = radio(here).addresses[family].0;
        let routes = tables[here].iter().map(|(prefix, hops)| (*prefix, hops[0].gateway));
        let fitting = routes.chain([(own, target)]).filter(|(prefix, _)| prefix.contains(&target));
        let (_, gateway) = fitting.max_by_key(|(prefix, _)| prefix.prefix_len())?;
        let has = |node: &usize| {
            [radio(*node).addresses[family].ip(), IpAddr::from(radio(*node).mac.link_local())]
                .contains(&gateway)
        };
        here = (0..tables.len() - 1)
            .find(has)
            .filter(|&next| position(here).distance(position(next)) <= 100.0)?;
        if here == to {
            return Some(hops);
        }
        network.nodes()[here].kind.is_router().then_some(())?;
    }
    None
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn packets_take_the_fewest_hops(
        nodes in prop::collection::vec((prop::sample::select(vec!["mdr", "mdr", "mdr", "pc"]), 0..300, 0..150), 2..10),
        prefix in prop::sample::select(vec![24, 32]),
    ) {
        let (network, count) = (manet(&nodes, prefix), nodes.len());
        let tables = tables(&network, &Space::new(&network, |_| None));
        let hears = |a: usize, b: usize| at(nodes[a].1, nodes[a].2).distance(at(nodes[b].1, nodes[b].2)) <= 100.0;
        let pairs = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b))).filter(|(a, b)| a != b);
        let mut fewest = vec![vec![None; count]; count];
        pairs().for_each(|(a, b)| fewest[a][b] = hears(a, b).then_some(1));
        for (via, (a, b)) in (0..count).filter(|&via| nodes[via].0 == "mdr").flat_map(|via| pairs().map(move |pair| (via, pair))) {
            let through = fewest[a][via].zip(fewest[via][b]).map(|(first, second)| first + second);
            fewest[a][b] = fewest[a][b].into_iter().chain(through).min();
        }
        for ((a, b), family) in pairs().flat_map(|pair| [(pair, 0), (pair, 1)]) {
            prop_assert_eq!(walk(&network, &tables, [a, b], family), fewest[a][b], "from {} to {}", a, b);
        }
    }
}
