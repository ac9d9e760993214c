//! Who hears whom.

mod common;

use std::collections::{BTreeMap, BTreeSet};

use common::*;
use proptest::prelude::*;
use scenario::{radio::*, space::Space, *};

fn settings(keys: &str) -> Settings {
    resolve(&format!("nodes: {{air: {{{keys}}}}}")).radios()[0].settings
}

/// Nodes a, b and c, 100 apart in a row, on links 1 to 3 of a wlan with these `keys`.
fn row(keys: &str) -> Network {
    resolve(&format!(
        "nodes: {{a: , b: {{position: [100, 0]}}, c: {{position: [200, 0]}}, air: {{type: wlan, {keys}}}}}
links: [{{ends: [a, air]}}, {{ends: [air, b]}}, {{ends: [c, air]}}]"
    ))
}

fn contacts(network: &Network) -> Vec<[u32; 2]> {
    Space::new(network, |_| None).contacts().map(|links| links.map(|link| link.0)).collect()
}

#[test]
fn the_defaults_are_cores() {
    let (wlan, wireless) = (settings("type: wlan"), settings("type: wireless"));
    assert_eq!((wlan.coverage.range, wlan.coverage.fade), (Some(275.0), None));
    assert_eq!(
        (wireless.coverage.range, wireless.coverage.fade),
        (Some(400.0), Some((300.0, 1.0)))
    );
    assert_eq!((wlan.rate, wlan.delay), ("54Mbit".parse().unwrap(), time("5ms")));
}

#[test]
fn loss_follows_cores_formula() {
    for (keys, distance, percent) in [
        ("type: wlan, loss: 3%", 275.0, Some("3%")),
        ("type: wlan", 275.001, None),
        ("type: wireless", 300.0, Some("0%")),
        ("type: wireless", 325.0, Some("25%")),
        ("type: wireless", 387.5, Some("87.5%")),
        ("type: wireless", 400.0, None),
        ("type: wireless, loss: 30%", 0.0, Some("30%")),
        ("type: wireless, loss: 30%", 325.0, Some("30%")),
        ("type: wireless, loss: 30%", 350.0, Some("50%")),
        ("type: wireless, loss_factor: 0.5", 350.0, Some("25%")),
        ("type: wireless, loss_factor: 4", 350.0, Some("100%")),
        ("type: wireless, range: 100, loss_range: 0", 75.0, Some("75%")),
        ("type: wireless, loss_range: 400", 399.0, Some("0%")),
        ("type: wireless, loss_range: 400", 400.0, None),
        ("type: wireless, movement: false", 0.0, None),
    ] {
        let expected = percent.map(|percent| percent.parse().unwrap());
        assert_eq!(settings(keys).coverage.loss_at(distance), expected, "{keys} at {distance}");
    }
}

#[test]
fn a_pair_overrules_distance() {
    assert_eq!(contacts(&row("range: 100")), [[1, 2], [2, 3]]);
    let pairs = "pairs: [{nodes: [c, a], linked: true}, {nodes: [a, b], linked: false}]";
    assert_eq!(contacts(&row(&format!("range: 100, {pairs}"))), [[1, 3], [2, 3]]);
    assert_eq!(contacts(&row(&format!("movement: false, {pairs}"))), [[1, 3]]);
}

#[test]
fn a_radio_whose_link_is_down_hears_nobody() {
    let mut scenario = row("pairs: [{nodes: [a, c], linked: true}]").scenario().clone();
    scenario.links[0].down = true;
    let network = Network::resolve(scenario).unwrap();
    assert_eq!(contacts(&network), [[2, 3]]);
    let mut space = Space::new(&network, |_| None);
    assert_eq!(space.shift(&[(NodeId(1), at(150, 0))]), []);
    assert_eq!((space.position(NodeId(1)), space.has_radio(NodeId(1))), (Some(at(150, 0)), false));
}

#[test]
fn a_pairs_options_start_from_the_networks() {
    let network = row("delay: 7ms, pairs: [{nodes: [a, b], forward: {loss: 5%}}]");
    let [(_, Exception { linked: None, channels: [Some(own), None] })] =
        network.radios()[0].exceptions[..]
    else {
        panic!("{:?}", network.radios());
    };
    assert_eq!((own.impairment.delay, own.impairment.loss), (time("7ms"), "5%".parse().unwrap()));
    assert!(!own.fades);
    let slow = row("pairs: [{nodes: [a, b], set: {delay: 1s, jitter: 1ms}}]");
    assert!(slow.radios()[0].exceptions[0].1.channels.iter().all(|own| own.unwrap().fades));
    assert_eq!(slow.radios()[0].longest_delay(), time("1001ms"));
}

#[test]
fn a_pair_is_the_same_in_either_order() {
    let exceptions = |pair| row(&format!("pairs: [{pair}]")).radios()[0].exceptions.clone();
    assert_eq!(
        exceptions("{nodes: [c, a], forward: {delay: 1s}}"),
        exceptions("{nodes: [a, c], reverse: {delay: 1s}}")
    );
}

#[test]
fn changing_one_direction_of_a_pair_leaves_the_other_as_it_was() {
    let nodes = ["a", "b"].map(String::from);
    let mut pair = RadioPair { nodes: nodes.clone(), ..RadioPair::default() };
    let delay = |nanos: Option<u64>| LinkOptions {
        delay: nanos.map(Time::from_nanos),
        ..LinkOptions::default()
    };
    assert!(pair.is_empty());
    for (nanos, sender, expected) in [
        (5, Some(0), [Some(5), None]),
        (7, Some(1), [Some(5), Some(7)]),
        (2, None, [Some(2), Some(2)]),
        (1, Some(1), [Some(2), Some(1)]),
        (1, Some(0), [Some(1), Some(1)]),
    ] {
        pair.change(&delay(Some(nanos)), sender.map(|side: usize| &nodes[side]));
        assert_eq!(pair.directions(), expected.map(delay));
    }
    assert_eq!(pair, RadioPair { nodes, set: delay(Some(1)), ..RadioPair::default() });
}

/// On a grid, so that many distances are exactly the range.
fn positions() -> impl Strategy<Value = Position> {
    (-6..6, -6..6, 0..2).prop_map(|(x, y, z)| Position([x, y, z].map(|n| f64::from(n) * 25.0)))
}

fn coverages() -> impl Strategy<Value = Coverage> {
    let range = prop::sample::select(vec![None, Some(0.0), Some(25.0), Some(100.0), Some(1e12)]);
    (range, prop::option::of(Just((20.0, 1.0)))).prop_map(|(range, fade)| Coverage {
        range,
        fade,
        loss: Probability::of(1, 10),
    })
}

#[derive(Debug, Clone)]
enum Step {
    Place(u32, Position),
    Remove(u32),
    Force([u32; 2], Option<bool>),
    Cover(Coverage),
}

fn steps() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => (0..10u32, positions()).prop_map(|(radio, to)| Step::Place(radio, to)),
        1 => (0..10u32).prop_map(Step::Remove),
        2 => (0..10u32, 1..10u32, any::<Option<bool>>())
            .prop_map(|(a, gap, linked)| Step::Force([a, (a + gap) % 10], linked)),
        1 => coverages().prop_map(Step::Cover),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_field_agrees_with_measuring_every_pair(mut coverage in coverages(), steps in prop::collection::vec(steps(), 0..50)) {
        let (mut field, mut places, mut forced) = (Field::new(coverage), BTreeMap::new(), BTreeMap::new());
        for step in steps {
            match step {
                Step::Place(radio, to) => { field.place(radio, to); places.insert(radio, to); }
                Step::Remove(radio) => { field.remove(radio); places.remove(&radio); }
                Step::Force([a, b], linked) => { field.force([a, b], linked); forced.extend([((a, b), linked), ((b, a), linked)]); }
                Step::Cover(new) => { field.set_coverage(new); coverage = new; }
            }
        }
        for a in 0..10 {
            let loss = |b: u32| {
                let distance = places.get(&a)?.distance(*places.get(&b)?);
                forced.get(&(a, b)).copied().flatten().map_or(coverage.loss_at(distance), |linked| linked.then_some(coverage.loss))
            };
            let others = || (0..10).filter(|&b| b != a);
            prop_assert_eq!(field.neighbours(a), others().filter_map(|b| Some((b, loss(b)?))).collect::<Vec<_>>());
            prop_assert!(others().all(|b| field.loss(a, b) == loss(b)));
        }
    }

    #[test]
    fn a_shift_reports_what_differs_from_a_fresh_space(rounds in prop::collection::vec(prop::collection::vec((1..7u32, positions()), 0..6), 1..8)) {
        let network = resolve(
            "nodes: {a: , b: , c: , d: , e: , f: , far: {type: wireless, range: 150},
  near: {type: wlan, range: 100, pairs: [{nodes: [a, b], linked: true}, {nodes: [a, c], linked: false}]}}
links: [{ends: [a, near]}, {ends: [b, near]}, {ends: [c, near]}, {ends: [d, near]}, {ends: [d, near]},
  {ends: [e, near], down: true}, {ends: [a, far]}, {ends: [e, far]}, {ends: [f, far]}]");
        let (mut space, mut places) = (Space::new(&network, |_| None), BTreeMap::new());
        for moves in rounds {
            let moves: Vec<_> = moves.into_iter().map(|(node, to)| (NodeId(node), to)).collect();
            let before = BTreeSet::from_iter(space.contacts());
            let changes = space.shift(&moves);
            places.extend(moves);
            let after = BTreeSet::from_iter(Space::new(&network, |node| places.get(&node).copied()).contacts());
            let expected: Vec<_> = before.symmetric_difference(&after).map(|contact| (*contact, after.contains(contact))).collect();
            prop_assert_eq!(changes, expected);
            prop_assert!(space.contacts().eq(after));
        }
    }
}
