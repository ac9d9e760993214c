//! What one router sends, and what it makes of single messages.

use std::{collections::BTreeSet, time::Duration};

use ferrocore_olsr::{
    Config,
    wire::{Body, Message, NeighborType},
};

use crate::simulation::*;

/// Node 0, which node 1 has chosen as a relay and node 2 has not.
fn relay() -> Network {
    let mut network = Network::new(1, &[]);
    network.inject(1, message(1, 0, &hello(NeighborType::Relay, [0])));
    network.inject(2, message(2, 0, &hello(NeighborType::Symmetric, [0])));
    network
}

#[test]
fn an_unknown_message_is_forwarded_once_and_only_for_a_selector() {
    let unknown = |sequence| Message {
        kind: 200,
        body: vec![1, 2, 3],
        ..message(9, sequence, &Body::Mid(vec![]))
    };
    let mut network = relay();
    network.inject(1, unknown(1));
    network.inject(1, unknown(1));
    network.inject(2, unknown(2));
    network.inject(1, unknown(2));
    network.inject(1, Message { ttl: 1, ..unknown(3) });
    // A stranger's copy is not forwarded, and does not make the next a duplicate.
    network.inject(3, Message { hops: 9, ..unknown(4) });
    network.inject(1, unknown(4));
    network.run(1);
    let sent: Vec<Message> = network.messages(0, 200).into_iter().map(|it| it.1).collect();
    assert_eq!(sent, [1, 4].map(|number| Message { ttl: 254, hops: 1, ..unknown(number) }));
    assert_eq!(network.messages(0, Body::HELLO).len(), 1, "only its own");

    network.run(30);
    network.inject(1, unknown(1));
    network.run(1);
    assert_eq!(network.messages(0, 200).len(), 3, "it is forgotten in the end");
}

#[test]
fn a_newer_tc_replaces_an_older_across_wrap_around() {
    let mut network = relay();
    let mut after = |sequence, ansn, node| {
        network.inject(1, message(9, sequence, &tc(ansn, [main_address(node)])));
        Vec::from_iter(network.report(0).topology.iter().map(|link| link.to))
    };
    assert_eq!(after(65_535, 65_535, 5), [main_address(5)]);
    assert_eq!(after(0, 0, 6), [main_address(6)]);
    assert_eq!(after(1, 65_534, 7), [main_address(6)]);
    assert_eq!(after(2, 0, 8), [main_address(6), main_address(8)]);
}

#[test]
fn its_own_sequence_numbers_wrap_around() {
    let config = Config { hello: Duration::from_millis(100), ..Config::default() };
    let mut network = Network::configured(vec![config], &[]);
    network.run(6000);
    let hellos = network.messages(0, Body::HELLO);
    assert!(hellos.windows(2).any(|two| (two[0].1.sequence, two[1].1.sequence) == (65_535, 0)));
}

#[test]
fn empty_tcs_follow_the_last_selector_for_a_hold_time() {
    let mut network = Network::chain(3);
    network.run(20);
    assert_eq!(network.report(0).topology[0].to, main_address(2));
    network.cut(1, 2);
    network.run(60);
    let is_empty = |tc: &Message| tc.body.len() == 4;
    let (empty, full): (Vec<_>, Vec<_>) =
        network.messages(1, Body::TC).into_iter().partition(|(_, tc)| is_empty(tc));
    let empty: Vec<_> = empty.iter().filter(|tc| tc.0 > full[0].0).collect();
    let last = full.last().unwrap();
    assert!(empty.len() >= 2 && empty.last().unwrap().0 < last.0 + Duration::from_secs(15));
    assert_ne!(empty[0].1.body[..2], last.1.body[..2], "the ANSN moves on");
    assert_eq!(network.report(0).topology, []);
}

#[test]
fn intervals_set_the_pace_and_the_hold_times_less_some_jitter() {
    let [hello, tc, mid, hna] = [1, 2, 4, 8].map(Duration::from_secs);
    let mut network = Network::default();
    let networks = vec![Default::default()];
    network.add(Config { hello, tc, mid, hna, networks, ..Config::default() }, 2);
    network.inject(1, message(1, 0, &crate::simulation::hello(NeighborType::Relay, [0])));
    network.run(50);
    network.sent.retain(|sent| sent.1 == (0, 0));
    for (kind, interval) in
        [(Body::HELLO, hello), (Body::TC, tc), (Body::MID, mid), (Body::HNA, hna)]
    {
        let sent = network.messages(0, kind);
        let gaps: BTreeSet<Duration> = sent.windows(2).map(|two| two[1].0 - two[0].0).collect();
        assert!(gaps.len() > 4, "{kind}");
        assert!(gaps.iter().all(|gap| (interval - hello / 4..=interval).contains(gap)), "{gaps:?}");
        assert_eq!(sent[0].1.validity.duration(), 3 * interval);
    }
}

#[test]
fn a_seed_decides_every_byte_and_moment() {
    let sent = |seed| {
        let configs = vec![Config { seed, ..Config::default() }; 3];
        let mut network = Network::configured(configs, &[(0, 1), (1, 2)]);
        network.run(20);
        network.sent
    };
    assert_eq!(sent(1), sent(1));
    assert_ne!(sent(1), sent(2));
}
