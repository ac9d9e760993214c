//! The same protocol with 128-bit addresses.

use ferrocore_olsr::{Config, Family, Metric};
use ipnet::IpNet;

use crate::simulation::*;

#[test]
fn ipv6_finds_shortest_paths_with_either_metric() {
    for metric in [Metric::Hops, Metric::Etx] {
        let configs = vec![Config { metric, ..Config::default() }; 16];
        let mut network = Network::of(Family::V6).with(configs, &scattered(16, 0.4, 2));
        assert!(network.distances(0).values().any(|&hops| hops > 2));
        network.run(30);
        network.assert_shortest_paths();
    }
}

#[test]
fn ipv6_aliases_and_networks_are_routed_and_fit_the_mtu() {
    let network = |text: String| text.parse::<IpNet>().unwrap();
    let mut networks = Vec::from_iter((0..100).map(|n| network(format!("2001:db8:{n}::/48"))));
    networks.push(network("::/0".into()));
    let unroutable = ["fe80::/64", "ff02::/16", "::1/128"].map(|it| network(it.into()));
    let mut all = Network::of(Family::V6).with(vec![Config::default(); 3], &[(0, 1), (1, 2)]);
    all.add(Config { networks: [&networks[..], &unroutable].concat(), ..Config::default() }, 2);
    all.join((2, 0), (3, 1));
    all.run(25);
    let routes = all.routers[0].routes();
    assert!(networks.iter().all(|to| routes[to].hops == 3));
    assert_eq!(all.route(0, all.address((3, 1))).unwrap().hops, 3);
    assert_eq!(routes.len(), networks.len() + 4);
    assert!(all.sent.iter().all(|sent| sent.2.len() <= 1500 - 48));
}
