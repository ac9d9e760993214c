//! Radio networks, and moving their members.

use serde_json::json;

use crate::harness::*;

const BROADCAST: [u8; 6] = [0xff; 6];
const MULTICAST: [u8; 6] = [0x01, 0x00, 0x5e, 0, 0, 0x42];

/// Nodes of type `kind` at these distances to the east, on the network `air` with `settings`.
pub fn row(settings: &str, kind: &str, nodes: &[(&str, u32)]) -> String {
    let node = |(name, x): &(&str, u32)| format!("  {name}: {{position: [{x}, 0], {kind}}}\n");
    let link = |(name, _): &(&str, u32)| format!("  - ends: [{name}, air]\n");
    let (nodes, links): (String, String) = nodes.iter().map(|n| (node(n), link(n))).unzip();
    format!("nodes:\n  air: {{{settings}}}\n{nodes}links:\n{links}")
}

fn mac(node: &str) -> [u8; 6] {
    let text = json(&format!("corectl show {node} --json"))["interfaces"][0]["mac"].take();
    let bytes = text.as_str().unwrap().split(':').map(|b| u8::from_str_radix(b, 16).unwrap());
    bytes.collect::<Vec<_>>().try_into().unwrap()
}

/// How many of one frame to each of `addresses`, sent by a, reach b and c.
fn heard(lab: &Lab, addresses: &[[u8; 6]]) -> [usize; 2] {
    let [a, b, c] = ["a", "b", "c"].map(|node| Frames::new(lab, node));
    addresses.iter().for_each(|to| a.send(&Frames::frame(*to, 1, 777)));
    std::thread::scope(|scope| {
        [b, c].map(|node| scope.spawn(move || node.received(777).len())).map(|t| t.join().unwrap())
    })
}

fn answers(lab: &Lab, pair: &str) -> bool {
    lab.ping(&format!("-c 2 -W 300ms {pair}"))["received"] == 2
}

fn is_silent(lab: &Lab, pair: &str) -> bool {
    lab.ping(&format!("-c 2 -W 300ms {pair}"))["received"] == 0
}

#[test]
fn no_kind_of_frame_passes_out_of_range() {
    sandboxed(|| {
        let lab =
            Lab::start(&row("type: wlan, range: 100", "", &[("a", 0), ("b", 100), ("c", 101)]));
        let all = [BROADCAST, MULTICAST, [2, 9, 9, 9, 9, 9], mac("b"), mac("c")];
        assert_eq!(heard(&lab, &all), [4, 0]);
        assert_eq!(counters("a", "air")["drops"]["out_of_range"], 1);
        assert_eq!(sh("corectl move c 60 0 80"), "+ a c on air");
        assert_eq!(sh("corectl move b -100 0 1"), "- a b on air\n- b c on air");
        assert_eq!(heard(&lab, &all), [0, 4]);
        sh("corectl link down c air");
        assert_eq!(json("corectl radio contacts --json")["contacts"], json!([]));
    });
}

#[test]
fn a_promiscuous_network_is_overheard_and_can_be_edited_live() {
    sandboxed(|| {
        let nodes = [("a", 0), ("b", 10), ("c", 20)];
        let lab = Lab::start(&row("type: wlan", "", &nodes));
        assert_eq!(heard(&lab, &[mac("b")]), [1, 0]);
        let apply = |settings| {
            sh(&format!("corectl apply {}", scenario("new", &row(settings, "", &nodes))))
        };
        assert_eq!(apply("type: wlan, promiscuous: true"), "~ node air: promiscuous");
        assert_eq!(heard(&lab, &[mac("b")]), [1, 1]);
        apply("type: wlan, promiscuous: true, range: 15");
        assert_eq!(heard(&lab, &[mac("b")]), [1, 0]);
        apply("type: switch");
        assert!(answers(&lab, "a c"));
        apply("type: wireless");
        sh("corectl node delete b; corectl node add d --position 0,5; corectl link add d air");
        assert!(answers(&lab, "a d") && answers(&lab, "a c"));
    });
}

#[test]
fn delay_counts_once_for_each_hop_and_routes_follow_a_move() {
    sandboxed_alone(hops);
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn radios_work_on_a_stock_kernel() {
    sandboxed_alone(hops);
}

fn hops() {
    let nodes = [("a", 0), ("b", 100), ("c", 200), ("d", 300)];
    let lab = Lab::start(&row("type: wlan, range: 120, delay: 25ms", "type: mdr", &nodes));
    assert_within("one hop", lab.round_trip("a b"), 50.0..=70.0);
    assert_within("three hops", lab.round_trip("-6 a d"), 150.0..=190.0);
    sh("corectl move d 100 100");
    assert_within("two hops", lab.round_trip("a d"), 100.0..=130.0);
    // A radio's own link is in series with the air.
    sh("corectl link set a air --delay 10ms");
    assert_within("one hop and a link", lab.round_trip("a b"), 70.0..=90.0);
    sh("corectl move b 0 900");
    assert!(is_silent(&lab, "a d"));
}

#[test]
fn loss_follows_the_distance() {
    sandboxed(|| {
        let settings = "type: wireless, range: 400, loss_range: 200, loss: 10%, rate: unlimited";
        let lab = Lab::start(&row(settings, "", &[("a", 0), ("b", 0)]));
        let flow = Flow::new(&lab, "a", "b");
        // The 99.9% intervals for 2,000 frames.
        for (x, lost) in
            [(100, 156..=246), (250, 436..=565), (350, 1435..=1564), (400, 2000..=2000)]
        {
            sh(&format!("corectl move b {x} 0"));
            let arrived = flow.run(2000, 100, ms(0), ms(300)).len();
            assert_within(&format!("the loss at {x}"), 2000 - arrived, lost);
        }
    });
}

#[test]
fn neighbours_can_share_airtime() {
    sandboxed_alone(|| {
        // 1,250 bytes take 10 ms, so 40 frames from each of two senders take 0.4 s or 0.8 s.
        let took = |is_shared| {
            let settings = format!("type: wlan, rate: 1Mbit, shared_airtime: {is_shared}");
            let lab = Lab::start(&row(&settings, "", &[("a", 0), ("b", 1), ("c", 2), ("d", 3)]));
            let flows = [Flow::new(&lab, "a", "b"), Flow::new(&lab, "c", "d")];
            std::thread::scope(|scope| {
                let runs =
                    flows.each_ref().map(|f| scope.spawn(|| f.run(40, 1250, ms(0), ms(300))));
                runs.map(|run| run.join().unwrap()[39].took.as_secs_f64())
            })
        };
        took(false).into_iter().for_each(|own| assert_within("the time alone", own, 0.39..=0.55));
        took(true).into_iter().for_each(|own| assert_within("the time shared", own, 0.72..=0.95));
    });
}

#[test]
fn a_pair_can_be_linked_unlinked_and_given_options() {
    sandboxed(|| {
        let lab = Lab::start(&row("type: wireless", "", &[("a", 0), ("b", 10), ("c", 900)]));
        sh("corectl radio link a c; corectl radio unlink b a");
        assert_eq!(heard(&lab, &[BROADCAST]), [0, 1]);
        sh("corectl radio reset a b; corectl radio set c a --one-way --delay 60ms");
        assert_within("the pair's round trip", lab.round_trip("a c"), 65.0..=100.0);
        assert_within("another's", lab.round_trip("a b"), 10.0..=45.0);
        let (status, _) = rest("PUT", "/sessions/1/nodes/air/pairs", r#"{"nodes": ["c", "a"]}"#);
        assert!(status == 200 && is_silent(&lab, "a c"));
        assert_has(&fails(2, "corectl radio set a b --mtu 900"), "`mtu` does not go with `pairs`");
        assert_has(&fails(2, "corectl radio link a air"), "are not both on one radio network");
    });
}

#[test]
fn a_node_moves_with_all_of_its_radios_and_a_switch_can_have_one() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes:
  {near: {type: wlan, range: 50}, far: {type: wlan, range: 500}, lan: {type: switch, position: [400, 0]},
   a: {}, relay: {type: router, position: [30, 0]}, wired: {position: [9000, 0]}}
links:
  - ends: [{node: a, addresses: [10.1.0.1/32]}, near]
  - ends: [{node: relay, addresses: [10.1.0.2/32]}, near]
  - ends: [relay, far]
  - ends: [lan, far]
  - ends: [wired, lan]",
        );
        assert!(answers(&lab, "a wired") && answers(&lab, "-6 a wired"));
        assert_eq!(sh("corectl move relay -200 0"), "- a relay on near\n- relay lan on far");
        assert!(is_silent(&lab, "relay wired"));
    });
}

#[test]
fn a_batch_of_moves_is_whole_or_refused_and_is_told_as_events() {
    sandboxed(|| {
        let origin = "origin: {latitude: 47.579166412353516, longitude: -122.13232421875, altitude: 2, scale: 150}";
        let _lab =
            Lab::start(&format!("{origin}\n{}", row("type: wlan", "", &[("a", 0), ("b", 900)])));
        let mut listener = Background::start("corectl events >/run/events");
        let events = || sh("cat /run/events");
        wait_for("it listens", || sh("corectl move air 1 1; cat /run/events").contains("air"));
        let moves = |second| {
            let body =
                format!(r#"{{"moves": [{{"node": "a", "position": [100, 200]}}, {second}]}}"#);
            rest("POST", "/sessions/1/moves", &body)
        };
        assert_eq!(moves(r#"{"node": "z", "position": [0, 0]}"#).0, 404);
        assert_eq!(moves(r#"{"node": "b", "geo": {"latitude": 91, "longitude": 0}}"#).0, 400);
        assert_eq!(json("corectl show a --json")["position"], json!([0.0, 0.0]));
        let geo =
            r#"{"latitude": 47.576875768013494, "longitude": -122.12973707073171, "altitude": 2}"#;
        let (_, moved) = moves(&format!(r#"{{"node": "b", "geo": {geo}}}"#));
        assert_eq!(moved["contacts"][0]["nodes"], json!(["a", "b"]));
        assert_has(&sh("corectl show b"), "at 192, 252: latitude 47.576876, longitude -122.129737");
        wait_for("the contact is told", || events().contains(r#""linked":true"#));
        assert_has(&events(), r#"{"node":"a","position":[100.0,200.0]}"#);
        // A move by hand is part of the scenario.
        sh(&format!("{CURL} -X POST {API}/sessions/1/stop; {CURL} -X POST {API}/sessions/1/start"));
        assert_eq!(json("corectl radio contacts --json")["contacts"][0]["linked"], true);
        sh("corectl down");
        assert!(listener.wait().success());
    });
}

#[test]
fn mdr_nodes_route_over_radio_hops_within_one_subnet() {
    sandboxed(|| {
        let nodes = row("type: wlan", "type: mdr", &[("a", 0), ("b", 200), ("c", 400)]);
        let lab = Lab::start(&format!("routing: services\n{nodes}"));
        wait_for("a reaches c", || answers(&lab, "-4 a c") && answers(&lab, "-6 a c"));
    });
}
