use proptest::{prelude::*, test_runner::RngSeed};

use crate::{
    assert_near, lab,
    lab::{FULL, Lab, MS, SECOND},
    nodes, scenario,
};

const PAIR: [(&str, &str); 2] = [("a", ""), ("b", "position: [10, 0]")];

#[test]
fn a_frame_takes_a_difs_and_its_airtime() {
    // 1,536 bytes on the air. 802.11g adds 6 µs of silence to each frame.
    for (keys, difs, airtime) in [
        ("standard: b, rate: 11Mbit", 50, 192 + 1118),
        ("standard: a, rate: 54Mbit", 34, 20 + 57 * 4),
        ("standard: g, rate: 6Mbit", 28, 20 + 513 * 4 + 6),
    ] {
        let mut lab = lab(&format!("type: wifi, {keys}"), &PAIR);
        lab.send("a", "b", FULL, [0, 0]);
        assert_eq!(lab.run(10 * MS)[0].time, (difs + airtime) * 1000, "{keys}");
    }
}

#[test]
fn a_broadcast_goes_once_at_the_basic_rate() {
    let three = [("a", ""), ("b", ""), ("c", "")];
    let mut lab = lab("type: wifi, standard: b, rate: 11Mbit", &three);
    lab.send("a", "*", 103, [0, 0]);
    let arrivals = lab.run(SECOND);
    assert_eq!(nodes(&arrivals), ["b", "c"]);
    assert_eq!(arrivals[0].time, (50 + 192 + 125 * 8) * 1000);
}

#[test]
fn saturation_throughput_is_bianchis() {
    for (keys, count, seconds, bianchi) in
        [("standard: b, rate: 11Mbit", 20, 4, 5.68), ("standard: a, rate: 54Mbit", 5, 1, 29.56)]
    {
        let names = Vec::from_iter((0..count).map(|number| format!("n{number}")));
        let stations = Vec::from_iter(names.iter().map(|name| (name.as_str(), "")));
        let ring =
            Vec::from_iter((0..count).map(|at| vec![stations[at].0, stations[(at + 1) % count].0]));
        let mut lab = lab(&format!("type: wifi, {keys}, radio: {{retries: 1000}}"), &stations);
        assert_near(lab.saturate(&ring, seconds * SECOND).iter().sum(), bianchi, 0.03);
    }
}

#[test]
fn rts_and_cts_help_hidden_terminals() {
    let total = |radio: &str| {
        let keys = format!(
            "type: wifi, standard: b, rate: 2Mbit, propagation: {{model: table}}, radio: {{{radio}}}"
        );
        let middle = "radio: {path_loss: {a: 60dB, c: 60dB}}";
        let mut lab = lab(&keys, &[("a", ""), ("b", middle), ("c", "")]);
        lab.saturate(&[vec!["a", "b"], vec!["c", "b"]], 3 * SECOND).iter().sum::<f64>()
    };
    let (without, with) = (total(""), total("rts_threshold: 100"));
    assert!(without < 0.8 && with > 1.4, "{without} and {with}");
}

#[test]
fn a_slow_station_slows_the_fast_one() {
    let stations = [("fast", ""), ("slow", "radio: {rate: 1Mbit}"), ("sink", "")];
    let mut lab = lab("type: wifi, standard: b, rate: 11Mbit", &stations);
    for rate in lab.saturate(&[vec!["fast", "sink"], vec!["slow", "sink"]], 10 * SECOND) {
        assert_near(rate, 0.77, 0.1);
    }
    assert!(lab.status("sink").busy > 0.95 && lab.status("slow").sending > 0.75);
}

#[test]
fn a_frame_that_is_never_acknowledged_is_tried_as_often_as_asked() {
    let mut lab =
        lab("type: wifi, radio: {retries: 3}", &[("a", ""), ("b", "position: [9000, 0]")]);
    lab.send("a", "b", FULL, [0, 0]);
    assert_eq!(lab.run(SECOND), []);
    let peer = &lab.status("a").peers[0];
    assert_eq!((peer.sent, peer.retries, peer.failed), (1, 3, 1));
    assert_eq!(lab.spectrum.counts(lab.id("a"), lab.now).0.out_of_range, 1);
}

#[test]
fn a_frame_whose_acks_are_lost_arrives_once() {
    let mut lab = lab("type: wifi", &[("a", ""), ("b", "radio: {power: -200dBm}")]);
    lab.send("a", "b", FULL, [0, 0]);
    assert_eq!(nodes(&lab.run(SECOND)), ["b"]);
    assert_eq!(lab.status("a").peers[0].retries, 6);
}

#[test]
fn the_rate_follows_the_distance() {
    let mut lab = lab("type: wifi", &PAIR);
    for (metres, rate) in [(10.0, 54), (85.0, 36), (150.0, 18), (200.0, 12), (20.0, 54)] {
        lab.place("b", [metres, 0.0]);
        assert!(lab.saturate(&[vec!["a", "b"]], 300 * MS)[0] > 3.0);
        assert_eq!(lab.status("a").peers[0].rate, Some(rate * 1_000_000), "at {metres}");
    }
}

#[test]
fn a_long_link_waits_long_enough_for_its_acks() {
    let keys = "type: wifi, rate: 6Mbit, propagation: {model: free_space}, radio: {gain: 20dBi}";
    let mut lab = lab(keys, &[("a", ""), ("b", "position: [30000, 0]")]);
    assert!(lab.saturate(&[vec!["a", "b"]], 100 * MS)[0] > 4.0);
    assert_eq!(lab.status("a").peers[0].retries, 0);
}

#[test]
fn networks_share_a_channel_and_not_their_frames() {
    let rates = |channel: u8| {
        let mut lab = Lab::new(&format!(
            "nodes: {{one: {{type: wifi, rate: 6Mbit}}, two: {{type: wifi, rate: 6Mbit, radio: {{channel: {channel}}}}}, a: , b: , c: , d: }}
links: [{{ends: [a, one]}}, {{ends: [b, one]}}, {{ends: [c, two]}}, {{ends: [d, two]}}]"
        ));
        lab.send("a", "*", 100, [0, 0]);
        assert_eq!(nodes(&lab.run(10 * MS)), ["b"]);
        lab.saturate(&[vec!["a", "b"], vec!["c", "d"]], SECOND)
    };
    rates(6).into_iter().for_each(|rate| assert_near(rate, 5.39, 0.01));
    rates(1).into_iter().for_each(|rate| assert_near(rate, 2.55, 0.15));
    assert!(rates(3).iter().sum::<f64>() < 5.6);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    /// Whatever is changed in the middle of an exchange, no radio is left stuck, and a seed gives one outcome.
    #[test]
    fn radios_recover_from_any_changes(steps in prop::collection::vec((0..10usize, 0..3usize, 0..3000u64), 60)) {
        const KEYS: [&str; 6] = [
            "type: wifi", "type: wifi, radio: {rts_threshold: 0}", "type: wifi, standard: b",
            "type: rfpipe, rate: 10Mbit", "type: tdma", "type: wifi, propagation: {nakagami: 1}",
        ];
        let play = || {
            let names = ["a", "b", "c"];
            let all = |is_served: bool| [("a", if is_served { "radio: {access_point: true}" } else { "" }), ("b", ""), ("c", "")];
            let mut lab = lab(KEYS[0], &all(false));
            let mut arrivals = Vec::new();
            for &(action, node, micros) in &steps {
                match action {
                    0 => lab.apply(&scenario(KEYS[micros as usize % 6], &all(false))),
                    1 => lab.apply(&scenario(KEYS[node], &all(true))),
                    2 => lab.place(names[node], [micros as f64 / 8.0, 0.0]),
                    3 => lab.send(names[node], "*", 200, [0, 0]),
                    _ => lab.send(names[node], names[(node + 1) % 3], FULL, [0, 0]),
                }
                arrivals.extend(lab.run(micros * 1000));
            }
            lab.apply(&scenario(KEYS[1], &all(steps[0].1 == 0)));
            names.into_iter().for_each(|name| lab.place(name, [0.0, 0.0]));
            lab.run(SECOND);
            (0..3).for_each(|node| lab.send(names[node], names[(node + 1) % 3], FULL, [0, 0]));
            (arrivals, lab.run(SECOND).len())
        };
        let first = play();
        prop_assert_eq!(first.1, 3);
        prop_assert_eq!(first, play());
    }
}
