//! Routing by ETX over links that lose packets.

use ferrocore_olsr::{
    Config, Family, Interface, Metric, Router, Willingness,
    wire::{Body, Packet},
};
use rand_core::SeedableRng;

use crate::simulation::*;

const TRIANGLE: [(usize, usize); 3] = [(0, 1), (1, 2), (0, 2)];

fn by(metric: Metric) -> Config {
    Config { metric, ..Config::default() }
}

/// What `look` sees in each of the next `seconds`.
fn watch<T>(network: &mut Network, seconds: u64, look: impl Fn(&Network) -> T) -> Vec<T> {
    let step = |_| {
        network.run(1);
        look(network)
    };
    (0..seconds).map(step).collect()
}

fn changes<T: PartialEq>(seen: &[T]) -> usize {
    seen.windows(2).filter(|two| two[0] != two[1]).count()
}

#[test]
fn two_good_hops_win_over_one_that_loses_most_only_with_etx() {
    for family in [Family::V4, Family::V6] {
        let direct_seconds = |metric| {
            let mut network = Network::of(family).with(vec![by(metric); 3], &TRIANGLE);
            network.spoil(0, 2, 0.6);
            network.run(30);
            let paths = watch(&mut network, 300, |it| it.path(0, 2));
            assert!(metric == Metric::Hops || paths.iter().all(Option::is_some));
            paths.iter().filter(|path| **path == Some(vec![2])).count()
        };
        assert_eq!(direct_seconds(Metric::Etx), 0);
        // By hops, the link is used whenever enough HELLOs have crossed it.
        assert!(direct_seconds(Metric::Hops) > 150);
    }
}

#[test]
fn lq_and_nlq_are_the_shares_that_arrive_each_way() {
    let mut network = Network::configured(vec![by(Metric::Etx); 2], &[(0, 1)]);
    network.loss.extend([((1, 0), 0.4), ((0, 1), 0.1)]);
    network.run(100);
    let seen = watch(&mut network, 2000, |it| it.report(0).links[0].quality);
    let lq = seen.iter().filter_map(|it| it.lq).sum::<f64>() / 2000.0;
    let nlq = seen.iter().filter_map(|it| it.nlq).sum::<f64>() / 2000.0;
    assert!((lq - 0.6).abs() < 0.03 && (nlq - 0.9).abs() < 0.03, "{lq} {nlq}");
    let last = seen[1999];
    assert!((last.etx.unwrap() * last.lq.unwrap() * last.nlq.unwrap() - 1.0).abs() < 0.01);
}

#[test]
fn wrap_around_copies_late_packets_and_a_restart_are_not_losses() {
    let mut talker = Network::configured(vec![by(Metric::Etx); 2], &[]);
    talker.run(1);
    let messages = vec![talker.messages(1, Body::LQ_HELLO).remove(0).1];
    let mut network = Network::configured(vec![by(Metric::Etx)], &[]);
    for sequence in (65_520..=65_535).chain([0, 2, 1, 2, 3, 30_000, 30_001, 1, 2]) {
        let bytes = Packet { sequence, messages: messages.clone() }.encode();
        network.routers[0].receive(network.now, 0, main_address(1), &bytes);
    }
    assert_eq!(network.report(0).links[0].quality.lq, Some(1.0));
}

#[test]
fn the_relay_is_on_the_cheapest_path_even_if_another_is_more_willing() {
    let mut configs = vec![by(Metric::Etx); 4];
    configs[1].willingness = Willingness(6);
    let mut network = Network::configured(configs, &[(0, 1), (0, 2), (1, 3), (2, 3)]);
    network.spoil(1, 3, 0.4);
    network.run(90);
    assert_eq!(network.relays(0), [main_address(2)]);
    assert_eq!(network.path(0, 3).unwrap(), [2, 3]);
    assert_eq!(network.report(0).routes[2].etx, Some(2.0));
}

#[test]
fn noise_seldom_moves_a_route_between_equal_paths_but_a_real_change_does() {
    let diamond = [(0, 1), (0, 2), (1, 3), (2, 3)];
    let mut network = Network::configured(vec![by(Metric::Etx); 4], &diamond);
    diamond.iter().for_each(|&(one, other)| network.spoil(one, other, 0.2));
    network.run(100);
    let seen = watch(&mut network, 1800, |it| (it.path(0, 3), it.relays(0)));
    assert!(changes(&seen) <= 10, "{}", changes(&seen));
    let relay = network.path(0, 3).unwrap()[0];
    network.spoil(relay, 3, 0.6);
    network.run(60);
    assert_eq!(network.path(0, 3).unwrap(), [3 - relay, 3]);
}

#[test]
fn kept_next_hops_make_no_loops_in_a_lossy_mesh() {
    let links = scattered(12, 0.5, 1);
    let mut network = Network::configured(vec![by(Metric::Etx); 12], &links);
    assert_eq!(network.distances(0).len(), 12);
    for (number, &(one, other)) in links.iter().enumerate() {
        network.spoil(one, other, (number % 5) as f64 / 10.0);
    }
    network.random = SeedableRng::seed_from_u64(1);
    network.run(60);
    let pairs = || (0..12).flat_map(|from| (0..12).map(move |to| (from, to)));
    let broken = watch(&mut network, 100, |it| {
        pairs().filter(|&(from, to)| it.path(from, to).is_none()).count()
    });
    assert_eq!(broken.iter().sum::<usize>(), 0);
}

#[test]
fn a_network_that_loses_nothing_settles_and_drops_a_silent_link_as_soon() {
    let mut network = Network::configured(vec![by(Metric::Etx); 3], &TRIANGLE);
    network.run(40);
    let seen =
        watch(&mut network, 30, |it| Vec::from_iter(it.routers.iter().map(Router::computations)));
    assert_eq!(changes(&seen), 0);
    network.cut(0, 2);
    network.run(7);
    assert_eq!(network.path(0, 2).unwrap(), [1, 2]);
}

#[test]
fn the_better_of_two_links_to_a_neighbor_carries_all_its_addresses() {
    let mut network = Network::default();
    for _ in 0..2 {
        network.add(by(Metric::Etx), 2);
    }
    network.join((0, 1), (1, 1));
    network.run(30);
    // A new link counts as poor until enough packets have crossed it.
    network.join((0, 0), (1, 0));
    network.run(5);
    assert_eq!(network.report(0).links.iter().filter(|it| it.quality.etx.is_some()).count(), 2);
    assert!(network.routers[0].routes().values().all(|route| route.interface == 1));
    network.routers[0].set_interface(1, Interface { is_up: false, ..interface((0, 1)) });
    assert_eq!(network.route(0, address((1, 1))).unwrap().interface, 0);
}

#[test]
fn a_node_that_is_never_willing_is_not_crossed() {
    let mut configs = vec![by(Metric::Etx); 4];
    configs[2].willingness = Willingness::NEVER;
    let mut network = Network::configured(configs, &[(0, 1), (1, 2), (2, 3)]);
    network.run(30);
    assert_eq!([network.path(0, 2), network.path(0, 3)], [Some(vec![1, 2]), None]);
}

#[test]
fn neighbors_with_different_metrics_form_no_link_and_both_say_so() {
    let mut network = Network::configured(vec![by(Metric::Etx), by(Metric::Hops)], &[(0, 1)]);
    network.run(20);
    for (node, why) in [(0, "its metric is hops, not etx"), (1, "its metric is etx, not hops")] {
        let report = network.report(node);
        assert!(report.links.is_empty() && report.to_string().contains(why), "{report}");
        assert_eq!(network.routers[node].mismatches_found(), 1);
    }
    network.cut(0, 1);
    network.run(25);
    assert_eq!(network.report(0).mismatched, []);
}
