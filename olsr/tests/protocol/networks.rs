//! What networks of routers come to.

use std::collections::BTreeSet;

use ferrocore_olsr::{
    Config, Interface, Router, Willingness,
    wire::{Body, LinkType},
};
use ipnet::IpNet;
use proptest::prelude::*;

use crate::simulation::*;

fn willing(levels: &[u8], links: &[(usize, usize)]) -> Network {
    let config = |&level| Config { willingness: Willingness(level), ..Config::default() };
    let mut network = Network::configured(levels.iter().map(config).collect(), links);
    network.run(30);
    network
}

#[test]
fn a_chain_routes_end_to_end_and_heals_after_a_change() {
    let mut network = Network::chain(5);
    network.run(15);
    assert_eq!(network.path(0, 4).unwrap(), [1, 2, 3, 4]);
    network.assert_shortest_paths();
    network.cut(1, 2);
    network.join((0, 0), (4, 0));
    network.run(25);
    assert_eq!(network.path(1, 2).unwrap(), [0, 4, 3, 2]);
    network.assert_shortest_paths();
}

#[test]
fn fifty_nodes_find_shortest_paths_and_then_compute_nothing_more() {
    let mut network = Network::new(50, &scattered(50, 0.25, 1));
    let distances = network.distances(0);
    assert!(distances.len() == 50 && distances.values().any(|&hops| hops > 4), "{distances:?}");
    network.run(20);
    network.assert_shortest_paths();
    network.run(20);
    let computations = |all: &Network| Vec::from_iter(all.routers.iter().map(Router::computations));
    let settled = computations(&network);
    network.run(15);
    assert_eq!(computations(&network), settled);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn relays_cover_all_two_hop_neighbors_and_none_is_needless(seed: u64, range in 0.25..0.6) {
        let mut network = Network::new(16, &scattered(16, range, seed));
        network.run(10);
        let at = |node, hops| -> BTreeSet<usize> {
            network.distances(node).into_iter().filter(|it| it.1 == hops).map(|it| it.0).collect()
        };
        for node in 0..16 {
            let (chosen, mut relays) = (network.relays(node), at(node, 1));
            relays.retain(|&near| chosen.contains(&main_address(near)));
            let covers_without = |left_out| {
                let others = relays.iter().filter(|&&relay| Some(relay) != left_out);
                at(node, 2).is_subset(&others.flat_map(|&relay| at(relay, 1)).collect())
            };
            prop_assert!(covers_without(None));
            prop_assert!(relays.iter().all(|&relay| !covers_without(Some(relay))));
        }
    }
}

#[test]
fn an_asymmetric_link_is_not_used() {
    let mut network = Network::chain(4);
    network.hearing.insert(((0, 0), (3, 0)));
    network.run(20);
    assert_eq!(network.path(3, 0).unwrap(), [2, 1, 0]);
    assert_eq!(network.path(0, 3).unwrap(), [1, 2, 3]);
    let link = &network.report(3).links[0];
    assert_eq!((link.address, link.state), (main_address(0), LinkType::Asymmetric));
}

#[test]
fn a_link_that_fails_one_way_is_given_up_at_both_ends() {
    let mut network = Network::chain(2);
    network.run(10);
    network.hearing.remove(&((0, 0), (1, 0)));
    // Node 1 notices within 6 s, and says so in its next HELLO.
    network.run(9);
    assert!(network.routers.iter().all(|router| router.routes().is_empty()));
}

#[test]
fn a_node_that_is_never_willing_is_reached_but_not_crossed() {
    let ring = willing(&[3, 0, 3, 3, 3], &[(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]);
    assert_eq!(ring.path(0, 2).unwrap(), [4, 3, 2]);
    assert_eq!(ring.path(3, 1).unwrap(), [2, 1]);
    assert_eq!(ring.messages(1, Body::TC), []);
    assert_eq!(willing(&[3, 0, 3], &[(0, 1), (1, 2)]).route(0, main_address(2)), None);
}

#[test]
fn a_node_that_is_always_willing_is_a_relay_even_if_it_leads_nowhere() {
    assert_eq!(willing(&[3, 7, 3], &[(0, 1), (0, 2)]).relays(0), [main_address(1)]);
}

#[test]
fn the_more_willing_of_two_neighbors_is_the_relay_and_the_next_hop() {
    let diamond = willing(&[3, 3, 6, 3], &[(0, 1), (0, 2), (1, 3), (2, 3)]);
    assert_eq!(diamond.relays(0), [main_address(2)]);
    assert_eq!(diamond.path(0, 3).unwrap(), [2, 3]);
}

/// Nodes with two interfaces, each joined by its second to the next one's first.
fn wired_ring(nodes: usize) -> Network {
    let mut network = Network::default();
    for node in 0..nodes {
        network.add(Config::default(), 2);
        network.join((node, 1), ((node + 1) % nodes, 0));
    }
    network.run(25);
    network
}

#[test]
fn every_address_of_a_node_with_several_interfaces_is_routed() {
    let network = wired_ring(7);
    network.assert_shortest_paths();
    assert_eq!(network.routers[0].routes().len(), 12);
    for node in 1..7 {
        assert_eq!(network.route(0, address((node, 1))), network.route(0, main_address(node)));
    }
    assert_eq!(network.route(0, main_address(6)).unwrap().via, address((6, 1)));
}

#[test]
fn relays_are_chosen_for_each_interface() {
    assert_eq!(wired_ring(4).relays(0), [main_address(1), main_address(3)]);
}

#[test]
fn an_interface_that_goes_down_loses_its_routes_at_once() {
    let mut network = wired_ring(4);
    network.routers[0].set_interface(1, Interface { is_up: false, ..interface((0, 1)) });
    assert!(network.routers[0].routes().values().all(|route| route.interface == 0));
    network.run(25);
    assert_eq!(network.path(0, 1).unwrap(), [3, 2, 1]);
    network.routers[0].set_interface(1, interface((0, 1)));
    network.run(25);
    network.assert_shortest_paths();
}

#[test]
fn an_announced_network_is_reached_by_its_nearest_gateway() {
    let networks: Vec<IpNet> = ["0.0.0.0/0", "192.0.2.0/24"].map(|it| it.parse().unwrap()).into();
    let mut configs = vec![Config::default(); 5];
    (configs[0].networks, configs[4].networks) = (networks.clone(), networks.clone());
    let mut network = Network::configured(configs, &[(0, 1), (1, 2), (2, 3), (3, 4)]);
    let ways = |all: &Network, node: usize| {
        let routes = all.routers[node].routes();
        Vec::from_iter(networks.iter().filter_map(|to| routes.get(to)).map(|it| (it.via, it.hops)))
    };
    network.run(20);
    assert_eq!(ways(&network, 3), [(main_address(4), 1); 2]);
    assert_eq!(ways(&network, 4), []);
    network.cut(3, 4);
    network.run(7);
    assert_eq!(ways(&network, 3), [(main_address(2), 3); 2]);
}

#[test]
fn all_that_was_learnt_expires_in_silence() {
    let mut network = wired_ring(5);
    network.add(Config { networks: vec![IpNet::default()], ..Config::default() }, 1);
    network.join((5, 0), (2, 0));
    network.run(20);
    let sizes = |all: &Network| {
        let it = all.report(0);
        let near = [it.links.len(), it.neighbors.len(), it.routes.len()];
        [near, [it.topology.len(), it.aliases.len(), it.networks.len()]].concat()
    };
    assert!(!sizes(&network).contains(&0));
    network.hearing.clear();
    network.run(7);
    assert!(network.routers[0].routes().is_empty());
    network.run(9);
    assert_eq!(sizes(&network), [0; 6]);
}

#[test]
fn messages_are_split_to_fit_the_smallest_mtu() {
    let networks = (0..20).map(|n| IpNet::new([172, 16, n, 0].into(), 24).unwrap()).collect();
    let mut network = Network::default();
    network.add(Config { networks, ..Config::default() }, 12);
    network.routers[0].set_interface(0, Interface { mtu: 68, ..interface((0, 0)) });
    for leaf in 1..=13 {
        network.add(Config::default(), 1);
        network.join((if leaf == 13 { 12 } else { 0 }, 0), (leaf, 0));
    }
    network.run(20);
    network.assert_shortest_paths();
    assert_eq!(network.routers[13].routes().len(), 13 + 11 + 20);
    let sizes = network.sent.iter().filter(|sent| sent.1 == (0, 0)).map(|sent| sent.2.len());
    assert_eq!(sizes.max(), Some(68 - 28));
}
