//! Input that no honest router sends.

use std::net::IpAddr;

use ferrocore_olsr::{
    Config, Family, Metric, limits,
    wire::{Body, Message, NeighborType, Packet},
};
use ipnet::IpNet;
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
};

use crate::simulation::*;

/// Node 0, with node 1 as a neighbour that has chosen it, and node 2 behind that.
fn victim() -> Network {
    let mut network = Network::new(1, &[]);
    network.inject(1, message(1, 0, &hello(NeighborType::Relay, [0, 2])));
    network
}

/// A packet from node 1 with each type of message.
fn sample() -> Vec<u8> {
    let bodies = [
        hello(NeighborType::Relay, [0, 2, 3]),
        tc(1, [main_address(4), main_address(1)]),
        Body::Mid(vec![address((2, 1))]),
        Body::Hna(vec!["192.0.2.0/24".parse().unwrap()]),
    ];
    let messages = (0..).zip(&bodies).map(|(n, body)| message(1 + usize::from(n > 0), n, body));
    Packet { sequence: 0, messages: messages.collect() }.encode()
}

/// Whatever has come, a router sends only what can be read, and in the end forgets it all.
fn survives(datagrams: &[Vec<u8>]) {
    let mut network = victim();
    for bytes in datagrams {
        network.routers[0].receive(network.now, 0, main_address(1), bytes);
        network.run(1);
        assert_eq!(network.route(0, main_address(0)), None);
    }
    assert!(network.sent.iter().all(|sent| Packet::decode(Family::V4, &sent.2).is_some()));
    network.now += std::time::Duration::from_secs(4000);
    network.run(1);
    assert!(network.routers[0].routes().is_empty() && network.report(0).links.is_empty());
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn arbitrary_bytes_do_no_harm(datagrams in vec(vec(any::<u8>(), 0..60), 1..6)) {
        survives(&datagrams);
    }

    #[test]
    fn arbitrary_bodies_do_no_harm(bodies in vec((0..6u8, vec(any::<u8>(), 0..24)), 1..8)) {
        let packet = |(sequence, (kind, body))| {
            let message = Message { kind, body, ..message(1, sequence, &Body::Mid(vec![])) };
            Packet { sequence, messages: vec![message] }.encode()
        };
        survives(&Vec::from_iter((0..).zip(bodies).map(packet)));
    }

    #[test]
    fn mutated_packets_do_no_harm(
        mutants in vec(vec((any::<Index>(), prop_oneof![0..8u8, any::<u8>()]), 1..5), 1..8),
    ) {
        let mutate = |changes: &Vec<(Index, u8)>| {
            let mut bytes = sample();
            changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
            bytes
        };
        survives(&Vec::from_iter(mutants.iter().map(mutate)));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn mutated_lq_packets_of_either_family_do_no_harm(
        family in select(&[Family::V4, Family::V6]),
        changes in vec(any::<(Index, Index, u8)>(), 1..30),
    ) {
        let config = Config { metric: Metric::Etx, ..Config::default() };
        let mut network = Network::of(family).with(vec![config; 3], &[(0, 1), (1, 2)]);
        network.run(10);
        let source = network.address((1, 0));
        let mut heard = std::mem::take(&mut network.sent);
        heard.retain(|sent| sent.1 == (1, 0));
        for (which, place, byte) in changes {
            let mut bytes = which.get(&heard).2.clone();
            *place.get_mut(&mut bytes) = byte;
            network.routers[0].receive(network.now, 0, source, &bytes);
            network.run(1);
        }
        prop_assert!(network.sent.iter().all(|sent| Packet::decode(family, &sent.2).is_some()));
        prop_assert_eq!(network.route(0, network.address((0, 0))), None);
    }
}

#[test]
fn addresses_that_cannot_be_routed_are_passed_over() {
    let bad = ["0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255", "10.0.0.1"];
    let bad: Vec<IpAddr> = bad.map(|it| it.parse().unwrap()).into();
    let mut network = victim();
    let neighbors = [&bad[..], &[main_address(3)]].concat();
    network.inject(1, message(2, 1, &tc(0, neighbors)));
    network.inject(1, message(2, 2, &Body::Mid(bad.clone())));
    network.inject(1, message(2, 3, &Body::Hna(bad.iter().map(|&it| it.into()).collect())));
    for originator in bad {
        network
            .inject(7, Message { originator, ..message(7, 0, &hello(NeighborType::Relay, [0])) });
    }
    network.run(1);
    let routed: Vec<IpNet> = network.routers[0].routes().keys().copied().collect();
    assert_eq!(routed, [1, 2, 3].map(|node| IpNet::from(main_address(node))));
}

#[test]
fn tables_stop_at_their_limits_and_keep_what_they_had() {
    let mut network = victim();
    for node in 10..1100 {
        let far = node * 100..node * 100 + 70;
        let addresses: Vec<IpAddr> = far.clone().map(main_address).collect();
        let networks = addresses[..9].iter().map(|&it| it.into()).collect();
        network.inject(node, message(node, 0, &hello(NeighborType::Symmetric, far.chain([0]))));
        network.inject(1, message(node, 1, &Body::Mid(addresses[..9].into())));
        network.inject(1, message(node, 2, &Body::Hna(networks)));
        network.inject(1, message(node, 3, &tc(0, addresses)));
    }
    let it = network.report(0);
    let two_hop = it.neighbors.iter().map(|neighbor| neighbor.reaches.len()).sum();
    assert_eq!(
        [it.links.len(), two_hop, it.topology.len(), it.aliases.len(), it.networks.len()],
        [limits::LINKS, limits::TWO_HOP, limits::TOPOLOGY, limits::ALIASES, limits::NETWORKS]
    );
    assert!(it.over_limit > 0);
    assert_eq!(it.neighbors[0].reaches, [main_address(2)]);
}

#[test]
fn a_full_duplicate_set_forgets_its_oldest() {
    let mut network = victim();
    let unknown = |node, sequence, ttl| Message {
        kind: 99,
        ttl,
        ..message(node, sequence, &Body::Mid(vec![]))
    };
    network.inject(1, unknown(8, 0, 2));
    (0..limits::DUPLICATES).for_each(|sequence| network.inject(1, unknown(9, sequence as u16, 1)));
    network.inject(1, unknown(8, 0, 2));
    network.run(1);
    assert_eq!(network.messages(0, 99).len(), 2);
}
