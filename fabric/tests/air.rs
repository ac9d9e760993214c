//! A radio network, on an injected clock.

use ferrocore_fabric::{Drops, RadioMedium};
use formats::Document;
use proptest::prelude::*;
use scenario::{
    Position,
    radio::{Exception, Radio},
};

const MS: u64 = 1_000_000;
const BROADCAST: [u8; 6] = [0xff; 6];
const MULTICAST: [u8; 6] = [1, 0, 0x5e, 0, 0, 5];
/// A frame takes 1 ms to send, and 5 ms to cross.
const WLAN: &str = "type: wlan, range: 100, rate: 8Mbit";

type Medium = RadioMedium<Vec<u8>>;

/// A frame's number, its receiver and its time of arrival.
type Arrival = (u32, u32, u64);

fn network(keys: &str) -> Radio {
    let text = format!(
        "version: 1\nnodes: {{a: , b: , w: {{{keys}}}}}\nlinks: [{{ends: [a, w]}}, {{ends: [b, w]}}]"
    );
    Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap().radios()[0].clone()
}

fn pair(keys: &str) -> Exception {
    network(&format!("{WLAN}, pairs: [{{nodes: [a, b], {keys}}}]")).exceptions[0].1
}

fn mac(radio: u32) -> [u8; 6] {
    [2, 0, 0, 0, 0, radio as u8]
}

fn at(x: i32) -> Position {
    Position([x.into(), 0.0, 0.0])
}

/// Radios 0, 1, ... along a line.
fn air(keys: &str, places: &[i32]) -> Medium {
    let mut air = RadioMedium::new(network(keys).settings, 0);
    (0..).zip(places).for_each(|(id, &x)| air.join(id, Some(mac(id)), true, at(x), 0));
    air
}

fn frame(source: [u8; 6], to: [u8; 6], number: u32) -> Vec<u8> {
    [&to[..], &source, &[0; 984], &number.to_be_bytes()].concat()
}

fn send(air: &mut Medium, from: u32, to: [u8; 6], number: u32, now: u64) {
    air.push(from, frame(mac(from), to, number), now);
}

/// What arrives by `until`, for a caller that wakes when it is told to. None may be late.
fn run_until(air: &mut Medium, until: u64) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    while let Some(due) = air.next_due().filter(|&due| due <= until) {
        while let Some((heard, arrival)) = air.pop(due) {
            assert_eq!(arrival, due);
            let number = u32::from_be_bytes(*heard.frame.last_chunk().unwrap());
            arrivals.extend(heard.receivers.iter().map(|&receiver| (number, receiver, arrival)));
        }
    }
    arrivals
}

fn drain(air: &mut Medium) -> Vec<Arrival> {
    run_until(air, u64::MAX)
}

fn hearers(air: &mut Medium, from: u32, to: [u8; 6], now: u64) -> Vec<u32> {
    send(air, from, to, 0, now);
    let mut all: Vec<u32> = drain(air).into_iter().map(|(_, receiver, _)| receiver).collect();
    all.sort_unstable();
    all
}

/// Sends `count` frames from radio 0, a millisecond apart.
fn stream(air: &mut Medium, to: [u8; 6], count: u32) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    for (number, now) in (0..count).map(|number| (number, u64::from(number) * MS)) {
        arrivals.extend(run_until(air, now));
        send(air, 0, to, number, now);
    }
    [arrivals, drain(air)].concat()
}

#[test]
fn every_kind_of_frame_obeys_the_range() {
    for (to, expected, out_of_range) in [
        (mac(1), &[1][..], 0),
        (mac(3), &[], 1),
        (mac(0), &[], 0),
        (mac(99), &[1, 2], 0),
        (BROADCAST, &[1, 2], 0),
        (MULTICAST, &[1, 2], 0),
    ] {
        for keys in [WLAN.into(), format!("{WLAN}, shared_airtime: true")] {
            let mut air = air(&keys, &[0, 100, -50, 101]);
            assert_eq!(hearers(&mut air, 0, to, 0), expected, "{to:?}");
            assert_eq!(air.counts(0, 10 * MS), (Drops { out_of_range, ..Drops::default() }, 0));
        }
    }
}

#[test]
fn promiscuous_radios_overhear_what_is_in_range() {
    let mut air = air(&format!("{WLAN}, promiscuous: true"), &[0, 100, -50, 101]);
    assert_eq!(hearers(&mut air, 0, mac(3), 0), [1, 2]);
}

#[test]
fn an_address_behind_a_radio_is_learned() {
    let mut air = air(WLAN, &[0, 10, 20]);
    air.push(2, frame(mac(99), BROADCAST, 0), 0);
    drain(&mut air);
    assert_eq!(hearers(&mut air, 0, mac(99), 10 * MS), [2]);
}

#[test]
fn rate_and_delay_count_once_however_many_hear() {
    let mut air = air(WLAN, &[0, 10, 20]);
    (0..2).for_each(|number| send(&mut air, 0, BROADCAST, number, 0));
    assert!(air.pop(6 * MS - 1).is_none());
    assert_eq!(drain(&mut air), [(0, 1, 6 * MS), (0, 2, 6 * MS), (1, 1, 7 * MS), (1, 2, 7 * MS)]);
}

#[test]
fn range_is_decided_when_a_frame_starts() {
    let mut air = air(WLAN, &[0, 10]);
    (0..4).for_each(|number| send(&mut air, 0, mac(1), number, 0));
    air.place(1, at(500), MS + 1);
    air.place(1, at(10), 2 * MS + 1);
    assert_eq!(drain(&mut air), [(0, 1, 6 * MS), (1, 1, 7 * MS), (3, 1, 9 * MS)]);
}

#[test]
fn a_radio_that_is_down_or_gone_neither_sends_nor_hears() {
    let mut air = air(WLAN, &[0, 10, 20, 30]);
    air.except([0, 1], pair("linked: true, set: {delay: 1ms}"), 0);
    air.join(1, None, false, at(10), 0);
    air.leave(2, 0);
    assert_eq!(hearers(&mut air, 0, BROADCAST, 0), [3]);
    assert!([1, 2].iter().all(|&from| hearers(&mut air, from, BROADCAST, 10 * MS).is_empty()));
    air.join(1, None, true, at(10), 20 * MS);
    assert_eq!(hearers(&mut air, 0, BROADCAST, 20 * MS), [1, 3]);
}

#[test]
fn each_receiver_loses_what_its_distance_says() {
    let mut air = air("type: wireless, loss: 10%", &[0, 100, 325, 375]);
    let arrivals = stream(&mut air, BROADCAST, 10_000);
    for (receiver, expected) in [(1, 9000), (2, 7500), (3, 2500)] {
        let count = arrivals.iter().filter(|arrival| arrival.1 == receiver).count();
        assert!(count.abs_diff(expected) < 175, "{receiver} got {count}");
    }
    assert_eq!(air.counts(0, 20_000 * MS).0.loss, 30_000 - arrivals.len() as u64);
}

#[test]
fn chance_follows_the_seed_in_the_air_and_for_a_pair() {
    let keys = format!("{WLAN}, loss: 30%, jitter: 1ms");
    for exception in [Exception::default(), pair("set: {loss: 30%}")] {
        let run = |seed| {
            let mut air = air(&keys, &[0, 10]);
            air.except([0, 1], exception, 0);
            air.reconfigure(network(&keys).settings, seed, 0);
            stream(&mut air, mac(1), 100)
        };
        assert_eq!(run(1), run(1));
        assert_ne!(run(1), run(2));
    }
}

#[test]
fn jitter_stays_in_its_bounds_and_keeps_order() {
    let arrivals = stream(&mut air(&format!("{WLAN}, jitter: 4ms"), &[0, 10]), mac(1), 1000);
    assert!(arrivals.iter().map(|arrival| arrival.0).eq(0..1000));
    let took = || arrivals.iter().map(|&(number, _, time)| time - u64::from(number) * MS);
    assert!(took().all(|took| (2 * MS..=10 * MS).contains(&took)));
    assert!(took().any(|took| took < 5 * MS) && took().any(|took| took > 9 * MS));
}

#[test]
fn the_queue_holds_a_tenth_of_a_second_of_full_frames() {
    let mut air = air(WLAN, &[0, 10]);
    (0..100).for_each(|number| send(&mut air, 0, mac(1), number, 0));
    assert_eq!(air.counts(0, 0), (Drops { queue: 32, ..Drops::default() }, 67));
    assert!(drain(&mut air).iter().map(|arrival| arrival.0).eq(0..68));
}

#[test]
fn with_shared_airtime_neighbours_take_turns_and_distant_radios_do_not_wait() {
    let milliseconds = |keys: &str| {
        let mut air = air(keys, &[0, 10, 20, 1000, 1010]);
        for (from, to) in [(0, 1), (1, 2), (2, 0), (3, 4)] {
            (0..3).for_each(|_| send(&mut air, from, mac(to), from, 0));
        }
        let arrivals = drain(&mut air);
        [0, 1, 2, 3]
            .map(|from| Vec::from_iter(arrivals.iter().filter(|a| a.0 == from).map(|a| a.2 / MS)))
    };
    assert_eq!(milliseconds(WLAN), [[6, 7, 8]; 4]);
    assert_eq!(
        milliseconds(&format!("{WLAN}, shared_airtime: true")),
        [[6, 7, 10], [8, 11, 13], [9, 12, 14], [6, 7, 8]]
    );
}

#[test]
fn with_shared_airtime_a_radio_between_two_others_gets_as_many_turns() {
    let mut air = air(&format!("{WLAN}, shared_airtime: true"), &[0, 90, 180]);
    for from in [0, 2, 1] {
        // The outer two are out of step, so the air around the middle one is never silent by chance.
        (0..60).for_each(|_| {
            send(&mut air, from, mac(u32::from(from != 1)), from, u64::from(from.min(1)) * MS / 2)
        });
    }
    let arrivals = run_until(&mut air, 65 * MS);
    let counts = [0, 1, 2].map(|from| arrivals.iter().filter(|own| own.0 == from).count());
    assert!(counts.iter().all(|count| (28..=32).contains(count)), "{counts:?}");
}

#[test]
fn a_station_has_only_the_nearest_of_wired_access_points() {
    const SERVER: [u8; 6] = [2, 0, 0, 0, 1, 0];
    let mut air = air(WLAN, &[0, 60, 10]);
    [0, 1].into_iter().for_each(|id| air.set_access_point(id, true, 0));
    drain(&mut air);
    assert_eq!(hearers(&mut air, 2, BROADCAST, 0), [0]);
    // The wire brings the station's broadcast to the other access point, and the server's to both.
    air.push(1, frame(mac(2), BROADCAST, 1), 10 * MS);
    [0, 1].into_iter().for_each(|id| air.push(id, frame(SERVER, BROADCAST, 2), 12 * MS));
    assert_eq!(drain(&mut air), [(2, 2, 18 * MS)]);
    assert_eq!(hearers(&mut air, 2, SERVER, 20 * MS), [0]);
    air.place(2, at(50), 30 * MS);
    let (announcement, _) = air.pop(30 * MS).unwrap();
    assert_eq!((&announcement.frame[6..12], announcement.receivers), (&mac(2)[..], vec![1]));
    assert_eq!(hearers(&mut air, 2, SERVER, 40 * MS), [1]);
    assert_eq!(hearers(&mut air, 1, mac(2), 50 * MS), [2]);
}

#[test]
fn a_pair_is_linked_or_unlinked_until_it_is_reset() {
    let mut air = air(WLAN, &[0, 10, 500]);
    air.except([0, 1], pair("linked: false"), 0);
    air.except([2, 0], pair("linked: true"), 0);
    assert_eq!(hearers(&mut air, 0, BROADCAST, 0), [2]);
    [[0, 1], [0, 2]].into_iter().for_each(|ends| air.except(ends, Exception::default(), 10 * MS));
    assert_eq!(hearers(&mut air, 0, BROADCAST, 10 * MS), [1]);
}

#[test]
fn a_pairs_options_hold_only_for_it_and_only_in_range() {
    let mut air = air(WLAN, &[0, 10, 20]);
    air.except([0, 1], pair("forward: {delay: 50ms}"), 0);
    send(&mut air, 0, BROADCAST, 0, 0);
    send(&mut air, 1, mac(0), 1, MS);
    assert_eq!(drain(&mut air), [(0, 2, 6 * MS), (1, 0, 7 * MS), (0, 1, 51 * MS)]);
    air.place(1, at(500), 60 * MS);
    assert!(hearers(&mut air, 0, mac(1), 60 * MS).is_empty());
    assert_eq!(air.counts(0, 60 * MS).0.out_of_range, 1);
}

#[test]
fn a_pairs_own_loss_replaces_the_networks() {
    for (keys, expected) in [("set: {delay: 1ms}", 0), ("set: {loss: 0%}", 10)] {
        let mut air = air(&format!("{WLAN}, loss: 100%"), &[0, 10]);
        air.except([0, 1], pair(keys), 0);
        assert_eq!(stream(&mut air, mac(1), 10).len(), expected);
    }
}

#[test]
fn resetting_a_pair_keeps_its_frames_and_its_drops() {
    let mut air = air(WLAN, &[0, 10]);
    air.except([0, 1], pair("set: {delay: 50ms, queue: 1}"), 0);
    (0..3).for_each(|number| send(&mut air, 0, mac(1), number, 0));
    air.except([0, 1], Exception::default(), 1);
    assert_eq!(drain(&mut air), [(0, 1, 51 * MS), (1, 1, 52 * MS)]);
    assert_eq!(air.counts(0, 60 * MS).0.queue, 1);
}

#[test]
fn a_waiting_frame_arrives_once_when_its_pair_changes() {
    let own = pair("set: {delay: 5ms}");
    for [before, after] in [[Exception::default(), own], [own, Exception::default()]] {
        let mut air = air(WLAN, &[0, 10]);
        air.except([0, 1], before, 0);
        (0..3).for_each(|number| send(&mut air, 0, BROADCAST, number, 0));
        air.except([0, 1], after, 1);
        assert_eq!(drain(&mut air), [(0, 1, 6 * MS), (1, 1, 7 * MS), (2, 1, 8 * MS)]);
    }
}

#[test]
fn a_new_rate_acts_on_the_bits_that_remain() {
    let keys = |rate| format!("type: wlan, range: 100, rate: {rate}, shared_airtime: true");
    let mut air = air(&keys("8kbit"), &[0, 10]);
    send(&mut air, 0, mac(1), 0, 0);
    send(&mut air, 1, mac(0), 1, 0);
    air.reconfigure(network(&keys("4Mbit")).settings, 0, 500 * MS);
    assert_eq!(drain(&mut air), [(0, 1, 506 * MS), (1, 0, 508 * MS)]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn waking_when_told_misses_nothing_and_waking_late_changes_nothing(
        shared: bool,
        delay in 0..4u32,
        steps in prop::collection::vec((0..4u32, 0..5u32, 0..2 * MS, prop::option::weighted(0.2, 0..200)), 0..60),
    ) {
        let keys = format!("{WLAN}, delay: {delay}ms, jitter: 2ms, loss: 10%, shared_airtime: {shared}");
        let [mut punctual, mut late] = [(); 2].map(|()| air(&keys, &[0, 60, 120, 180]));
        let (mut arrivals, mut now) = (Vec::new(), 0);
        for air in [&mut punctual, &mut late] {
            air.except([0, 1], pair("set: {rate: 2Mbit, jitter: 3ms, keep_order: false}"), 0);
        }
        for (number, (from, to, wait, place)) in (0..).zip(steps) {
            now += wait;
            arrivals.extend(run_until(&mut punctual, now));
            for air in [&mut punctual, &mut late] {
                if let Some(x) = place {
                    air.place(from, at(x), now);
                }
                send(air, from, if to == 4 { BROADCAST } else { mac(to) }, number, now);
            }
        }
        arrivals.extend(drain(&mut punctual));
        let mut all = Vec::new();
        while let Some((heard, time)) = late.pop(u64::MAX) {
            let number = u32::from_be_bytes(*heard.frame.last_chunk().unwrap());
            all.extend(heard.receivers.iter().map(|&receiver| (number, receiver, time)));
        }
        arrivals.sort_unstable();
        all.sort_unstable();
        prop_assert_eq!(arrivals, all);
    }
}
