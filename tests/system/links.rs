//! What links do to frames. One suite, run on each engine.

use std::time::Duration;

use serde_json::json;

use crate::harness::*;

on_both_engines! {
    the_dumbbell_has_its_round_trip_and_its_rate,
    delay_counts_once_in_each_direction_on_every_kind_of_link,
    loss_and_duplication_have_their_shares,
    jitter_spreads_delays_and_keeps_order,
    the_queue_counts_waiting_packets_and_not_those_in_flight,
    bursts_of_loss_have_their_share_and_length,
    corruption_changes_one_bit_and_receivers_notice,
    frames_overtake_only_when_asked,
    normal_jitter_has_its_deviation,
    overhead_counts_against_the_rate,
    loss_counts_frames_and_not_super_packets,
    a_nodes_own_qdisc_does_not_disturb_the_link,
    a_dip_in_the_rate_ends_when_the_rate_is_back,
    a_raised_rate_acts_at_once_or_the_session_says_why_not,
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
    assert_eq!(counters("a", "b")["drops"]["queue"], 19);
    assert_within("ten frames' time", burst[10].at - burst[0].at, ms(960)..=ms(1040));
    // Here 25 are in flight at once, and none waits.
    assert_eq!(flow.run(60, 100, ms(20), ms(1000)).len(), 60);
}

fn bursts_of_loss_have_their_share_and_length(engine: &str) {
    let lab = pair(engine, "burst_start: 2%, burst_end: 10%");
    let mut arrived =
        numbers(&Flow::new(&lab, "a", "b").run(10_000, 100, Duration::from_micros(200), ms(300)));
    // Which frames are lost does not depend on the order of the others.
    arrived.sort_unstable();
    let bursts: Vec<u32> =
        arrived.windows(2).map(|pair| pair[1] - pair[0] - 1).filter(|&lost| lost > 0).collect();
    // A sixth of the frames, in bursts of ten.
    assert_within("frames lost", 10_000 - arrived.len(), 950..=2400);
    assert_within(
        "a burst's mean length",
        f64::from(bursts.iter().sum::<u32>()) / bursts.len() as f64,
        6.5..=14.0,
    );
    let counted = counters("a", "b")["drops"]["loss"].as_u64().unwrap() as usize;
    assert_within("the loss counter", counted, 10_000 - arrived.len()..=10_010 - arrived.len());
}

/// With `engine: auto`, on a kernel that has netem and on one that may not.
fn a_dip_in_the_rate_ends_when_the_rate_is_back(_engine: &str) {
    let lab = Lab::start(
        r#"nodes: {a: {}, b: {}}
links: [{ends: [a, b], rate: 10Mbit, queue: 100}]
files: {dip.csv: "time,rate\n0s,1kbit\n0.5s,10Mbit\n"}
hooks: [{state: runtime, script: corectl clock pause}]
timeline: [{at: 1ms, link: [a, b], from: a, trace: dip.csv}]"#,
    );
    let flow = Flow::new(&lab, "a", "b");
    sh("corectl clock resume");
    // A frame that kept the low rate would take 11 s, and hold up those behind it.
    assert_eq!(flow.run(20, 1400, ms(50), ms(2000)).len(), 20);
}

fn a_raised_rate_acts_at_once_or_the_session_says_why_not(engine: &str) {
    let lab = pair(engine, "rate: 100bit, reverse: {rate: unlimited}");
    let raise = || drop(sh("corectl link set a b --rate 10Mbit"));
    let arrived = Flow::new(&lab, "a", "b").run_while(2, 1400, ms(0), ms(500), raise);
    let has_warned = sh("cat /run/daemon.log").contains("link from a to b: netem sends the frames");
    assert_eq!((arrived.len(), has_warned), if engine == "netem" { (0, true) } else { (2, false) });
}

fn corruption_changes_one_bit_and_receivers_notice(engine: &str) {
    let lab = pair(engine, "corrupt: 50%");
    let (a, b, frame) =
        (Frames::new(&lab, "a"), Frames::new(&lab, "b"), Frames::frame([0xff; 6], 1, 333));
    (0..400).for_each(|_| a.send(&frame));
    let wrong_bits =
        |got: &Vec<u8>| got.iter().zip(&frame).map(|(x, y)| (x ^ y).count_ones()).sum();
    let damage: Vec<u32> = b.received(333).iter().map(wrong_bits).collect();
    assert_eq!((damage.len(), damage.iter().max()), (400, Some(&1)));
    assert_within("damaged frames", damage.iter().sum::<u32>(), 150..=250);
    // Offload must not vouch for the checksums of damaged datagrams.
    let arrived = Flow::new(&lab, "a", "b").run(400, 1400, Duration::from_micros(500), ms(300));
    assert_within("sound datagrams", arrived.len(), 150..=255);
}

fn frames_overtake_only_when_asked(engine: &str) {
    let lab = pair(
        engine,
        "delay: 100ms, reorder: 25%, reverse: {reorder: 0, jitter: 50ms, keep_order: false}",
    );
    let early = Flow::new(&lab, "a", "b")
        .run(400, 100, ms(1), ms(400))
        .iter()
        .filter(|arrival| arrival.took < ms(100))
        .count();
    assert_within("frames that skipped the delay", early, 57..=143);
    let shuffled = numbers(&Flow::new(&lab, "b", "a").run(200, 100, ms(1), ms(400)));
    assert!(shuffled.len() == 200 && !shuffled.is_sorted());
}

fn normal_jitter_has_its_deviation(engine: &str) {
    let lab = pair(engine, "delay: 200ms, jitter: 40ms, distribution: normal, keep_order: false");
    let flow = Flow::new(&lab, "a", "b");
    let within_jitter = || {
        flow.run(1000, 100, ms(1), ms(500))
            .iter()
            .filter(|a| (ms(160)..=ms(240)).contains(&a.took))
            .count()
    };
    assert_within("delays within one deviation", within_jitter(), 605..=760);
    sh("corectl link set a b --distribution uniform");
    assert_within("delays within the jitter", within_jitter(), 900..=1000);
}

fn overhead_counts_against_the_rate(engine: &str) {
    let lab = pair(engine, "rate: 80kbit, overhead: 100");
    lab.round_trip("a b");
    let burst = Flow::new(&lab, "a", "b").run(51, 100, Duration::ZERO, ms(500));
    assert_within("fifty frames' time", burst[50].at - burst[0].at, ms(960)..=ms(1060));
}

fn loss_counts_frames_and_not_super_packets(engine: &str) {
    let lab = Lab::start(&format!(
        "engine: {engine}
nodes: {{a: , b: , s: {{type: switch}}}}
links: [{{ends: [a, s], loss: 0.01%}}, {{ends: [s, b], loss: 1%}}]"
    ));
    for first_link in ["0.01%", "0"] {
        sh(&format!("corectl link set a s --loss {first_link}"));
        lab.iperf("a", "b", 1);
    }
    let (first, second) = (counters("a", "s"), counters("s", "b"));
    let [packets, bytes, lost] = [&second["packets"], &second["bytes"], &second["drops"]["loss"]]
        .map(|n| n.as_f64().unwrap());
    assert_within("the mean frame", bytes / packets, 1000.0..=1514.0);
    let spread = 5.0 * (0.01 / packets).sqrt();
    assert_within("the share lost", lost / (packets + lost), 0.01 - spread..=0.01 + spread);
    assert!(first["bytes"].as_f64().unwrap() > 0.9 * bytes, "{first}");
}

fn a_nodes_own_qdisc_does_not_disturb_the_link(engine: &str) {
    let lab = pair(engine, "delay: 20ms");
    lab.sh("a", "tc qdisc replace dev eth0 root pfifo; tc qdisc del dev eth0 root; tc qdisc add dev eth0 ingress");
    assert_within("the round trip", lab.round_trip("a b"), 40.0..=44.0);
}

#[test]
fn the_options_beyond_netem_work() {
    sandboxed_alone(|| {
        let lab = pair("auto", "ber: 1e-4");
        let flow = Flow::new(&lab, "a", "b");
        // 45% of 1,000-byte frames have no wrong bit, and 92% of 100-byte ones.
        assert_within(
            "long frames",
            flow.run(1000, 1000, Duration::from_micros(200), ms(200)).len(),
            370..=530,
        );
        assert_within(
            "short frames",
            flow.run(1000, 100, Duration::from_micros(200), ms(200)).len(),
            880..=965,
        );
        assert_within(
            "the counter",
            counters("a", "b")["drops"]["bit_errors"].as_u64().unwrap(),
            530..=730,
        );
        sh("corectl link set a b --ber 0 --gap 50ms --queue 5kB");
        lab.round_trip("a b");
        std::thread::sleep(ms(60));
        let burst = flow.run(20, 1000, Duration::ZERO, ms(300));
        assert_eq!(numbers(&burst), Vec::from_iter(0..6));
        assert_within("five gaps", burst[5].at - burst[0].at, ms(240)..=ms(270));
        sh("corectl link set a b --gap 0 --queue auto; corectl link set a b --one-way --mtu 1300");
        assert_eq!([1314, 1315].map(|bytes| flow.run(1, bytes, ms(0), ms(100)).len()), [1, 0]);
        assert_eq!(Flow::new(&lab, "b", "a").run(1, 1514, ms(0), ms(100)).len(), 1);
        assert_eq!(counters("a", "b")["drops"]["too_big"], 1);
    });
}

#[test]
fn the_same_seed_drops_the_same_packets() {
    sandboxed(|| {
        let survivors = |seed: u64, chatter: u32| {
            let lab = Lab::start(&format!(
                "seed: {seed}\nengine: userspace\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], loss: 20%, burst_start: 2%, burst_end: 30%}}]"
            ));
            // The kernel's own ARP comes at times that nobody controls.
            (0..chatter).for_each(|n| {
                drop(lab.sh("a", &format!("ping -c1 -W0.01 10.0.0.{} || true", 100 + n)))
            });
            numbers(&Flow::new(&lab, "a", "b").run(300, 100, Duration::from_micros(200), ms(200)))
        };
        let first = survivors(7, 0);
        assert_eq!(survivors(7, 3), first);
        assert_ne!(survivors(8, 0), first);
    });
}

#[test]
fn each_direction_has_its_own_offload() {
    sandboxed(|| {
        let lab = pair("auto", "reverse: {offload: false}");
        let offloads = |node| lab.sh(node, "ethtool -k eth0").contains("tx-tcp-segmentation: on");
        assert_eq!([offloads("a"), offloads("b")], [true, false]);
        sh("corectl link set a b --offload true");
        assert!(offloads("b"));
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn auto_leaves_netem_for_what_it_cannot_do_and_keeps_the_frames() {
    sandboxed(|| {
        let lab = pair("auto", "delay: 1500ms");
        let flow = Flow::new(&lab, "a", "b");
        for (ber, engine) in [("1e-12", "userspace"), ("0", "netem")] {
            let edit = || drop(sh(&format!("corectl link set a b --ber {ber}")));
            assert_eq!(flow.run_while(20, 100, ms(1), ms(1700), edit).len(), 20);
            assert_eq!(json("corectl show --json")["links"][0]["engine"], engine);
        }
    });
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
        assert_eq!(travelling["loss-random"]["loss"], 0.005);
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
        let devices = lab.in_fabric("ip -j link").to_string();
        assert_eq!(["\"l1a-", "\"l2a-"].map(|name| devices.contains(name)), [true, false]);
        if !has_netem {
            let file = scenario("netem", "engine: netem");
            assert_has(
                &fails(2, &format!("corectl up {file}")),
                "netem.yaml:2:1: error: this kernel has no netem",
            );
        }
    });
}
