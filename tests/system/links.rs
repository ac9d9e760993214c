//! What links do to frames. One suite, run on each engine.

use std::time::Duration;

use serde_json::json;

use crate::harness::*;

/// Makes a test of each function for each engine.
macro_rules! on_both_engines {
    ($($test:ident),+ $(,)?) => {
        mod userspace {
            $(#[test]
            fn $test() {
                $crate::harness::sandboxed_alone(|| super::$test("userspace"));
            })+
        }

        mod netem {
            $(#[test]
            #[ignore = "run by tests_that_need_a_stock_kernel_pass"]
            fn $test() {
                $crate::harness::sandboxed_alone(|| super::$test("netem"));
            })+
        }
    };
}

on_both_engines! {
    the_dumbbell_has_its_round_trip_and_its_rate,
    delay_counts_once_in_each_direction_on_every_kind_of_link,
    loss_and_duplication_have_their_shares,
    jitter_spreads_delays_and_keeps_order,
    the_queue_counts_waiting_packets_and_not_those_in_flight,
}

/// Nodes a and b, and one link with `options`.
pub fn pair(engine: &str, options: &str) -> Lab {
    Lab::start(&format!(
        "engine: {engine}\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]"
    ))
}

fn the_dumbbell_has_its_round_trip_and_its_rate(engine: &str) {
    sh(&format!("(cat examples/dumbbell.yaml; echo 'engine: {engine}') >/run/dumbbell.yaml"));
    let lab = Lab::open("/run/dumbbell.yaml");
    assert_eq!(json("corectl show --json")["links"][2]["engine"], engine);
    assert_within("the round trip", lab.round_trip("left1 right1"), 40.0..=44.0);
    assert_within("the IPv6 round trip", lab.round_trip("-6 left2 right2"), 40.0..=44.0);
    assert_within("the goodput", lab.iperf("left1", "right1", 8), 9.0..=9.7);
}

fn delay_counts_once_in_each_direction_on_every_kind_of_link(engine: &str) {
    let lab = Lab::start(&format!(
        "engine: {engine}
nodes: {{a: , b: , c: , s1: {{type: switch}}, s2: {{type: switch}}}}
links:
  - {{ends: [a, s1], delay: 10ms}}
  - {{ends: [s1, b], delay: 40ms, reverse: {{delay: 0}}}}
  - {{ends: [s1, s2], delay: 25ms}}
  - {{ends: [c, s2]}}"
    ));
    assert_within("a to b", lab.round_trip("a b"), 60.0..=65.0);
    assert_within("a to c", lab.round_trip("-6 a c"), 70.0..=75.0);
    let one_way = |from, to| {
        Flow::new(&lab, from, to)
            .run(10, 100, ms(10), ms(300))
            .iter()
            .map(|a| a.took)
            .min()
            .unwrap()
    };
    assert_within("a to b, one way", one_way("a", "b"), ms(50)..=ms(55));
    assert_within("b to a, one way", one_way("b", "a"), ms(10)..=ms(15));
}

fn loss_and_duplication_have_their_shares(engine: &str) {
    let lab = pair(engine, "loss: 30%, reverse: {loss: 0, duplicate: 20%}");
    let arrived = |from, to| {
        Flow::new(&lab, from, to).run(2000, 100, Duration::from_micros(500), ms(300)).len()
    };
    // Five standard deviations either way.
    assert_within("arrivals under loss", arrived("a", "b"), 1297..=1503);
    assert_within("arrivals under duplication", arrived("b", "a"), 2310..=2490);
}

fn jitter_spreads_delays_and_keeps_order(engine: &str) {
    let lab = pair(engine, "delay: 30ms, jitter: 20ms");
    let flow = Flow::new(&lab, "a", "b");
    let mut delays: Vec<Duration> =
        flow.run(60, 100, ms(45), ms(300)).iter().map(|a| a.took).collect();
    delays.sort();
    assert_within("the shortest delay", delays[0], ms(10)..=ms(22));
    assert_within("a long delay", delays[55], ms(38)..=ms(56));
    assert_eq!(
        numbers(&flow.run(300, 100, Duration::from_micros(300), ms(300))),
        Vec::from_iter(0..300)
    );
}

fn the_queue_counts_waiting_packets_and_not_those_in_flight(engine: &str) {
    // Each frame takes 100 ms to send, so the whole burst arrives while the first is being sent.
    let lab = pair(engine, "rate: 80kbit, delay: 500ms, queue: 10");
    let flow = Flow::new(&lab, "a", "b");
    // The reports that an interface multicasts as it comes up must not be in the queue.
    lab.round_trip("a b");
    let burst = flow.run(30, 1000, Duration::ZERO, ms(1000));
    assert_eq!(numbers(&burst), Vec::from_iter(0..11));
    assert_within("ten frames' time", burst[10].at - burst[0].at, ms(960)..=ms(1040));
    // Here 25 are in flight at once, and none waits.
    assert_eq!(flow.run(60, 100, ms(20), ms(1000)).len(), 60);
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn auto_chooses_netem_and_tc_confirms_each_value() {
    sandboxed(|| {
        let options = "rate: 10Mbit, delay: 20ms, jitter: 2ms, loss: 0.5%, duplicate: 1%, queue: 100, reverse: {rate: 40Gbit}";
        let lab = pair("auto", options);
        let netem = |device: &str| {
            lab.in_fabric(&format!("tc -j qdisc show root dev {device}"))[0]["options"].take()
        };
        let (sending, travelling) = (netem("l1a-mid"), netem("l1b"));
        assert_eq!(sending["rate"]["rate"], 1_250_000);
        assert_eq!(sending["limit"], 101);
        assert_eq!(sending["loss-random"]["loss"], 0.005);
        assert_eq!(sending["duplicate"]["duplicate"], 0.01);
        assert_eq!(travelling["delay"], json!({"delay": 0.02, "jitter": 0.002, "correlation": 0}));
        assert_eq!(netem("l1b-mid")["rate"]["rate"], 5_000_000_000u64);
    });
}

#[test]
fn the_engine_follows_the_kernel_and_clean_links_use_none() {
    sandboxed(|| {
        let has_netem =
            try_sh("tc qdisc add dev lo root netem && tc qdisc del dev lo root").code == 0;
        let lab = Lab::start(
            "nodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}, {ends: [a, b], delay: 0ms}]",
        );
        let links = &json("corectl show --json")["links"];
        assert_eq!(links[0]["engine"], if has_netem { "netem" } else { "userspace" });
        assert_eq!(links[1]["engine"], json!(null));
        assert!(!lab.in_fabric("ip -j link").to_string().contains("l2a-mid"));
        if !has_netem {
            let file = scenario("netem", "engine: netem");
            assert_has(
                &fails(2, &format!("corectl up {file}")),
                "netem.yaml:2:1: error: this kernel has no netem",
            );
        }
    });
}
