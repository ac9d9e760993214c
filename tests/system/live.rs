//! Changing a session while it runs.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    sync::atomic::{AtomicBool, Ordering},
};

use serde_json::json;

use crate::harness::*;

on_both_engines! {
    edits_keep_the_frames_in_flight_and_flap_nothing,
    a_tcp_transfer_survives_a_hundred_edits_and_an_apply,
    a_link_that_is_down_has_no_carrier_and_routes_go_round,
}

const TRIANGLE: &str = "
nodes: {a: , b: , r1: {type: router}, r2: {type: router}, r3: {type: router}}
links:
  - {ends: [r1, r2], delay: 5ms}
  - {ends: [r1, r3], delay: 20ms}
  - {ends: [r3, r2]}
  - {ends: [a, r1]}
  - {ends: [b, r2]}
";

fn edits_keep_the_frames_in_flight_and_flap_nothing(engine: &str) {
    let lab = Lab::start(&format!(
        "engine: {engine}
nodes: {{a: , b: , c: , d: , s: {{type: switch}}, t: {{type: switch}}}}
links: [{{ends: [a, b]}}, {{ends: [c, s]}}, {{ends: [s, t]}}, {{ends: [t, d]}}]"
    ));
    let flaps = || {
        ["a", "b", "c", "d"].map(|node| {
            lab.sh(node, "cat /sys/class/net/eth0/carrier_changes /sys/class/net/eth0/ifindex")
        })
    };
    let before = flaps();
    for (from, to, link) in [("a", "b", "a b"), ("c", "d", "c s"), ("c", "d", "s t")] {
        let flow = Flow::new(&lab, from, to);
        sh(&format!("corectl link set {link} --delay 1s"));
        for next in ["--delay 900ms --rate 10Mbit", "--delay 0 --rate unlimited"] {
            let arrived = flow.run_while(20, 100, ms(1), ms(1100), || {
                drop(sh(&format!("corectl link set {link} {next}")))
            });
            assert_eq!(numbers(&arrived), Vec::from_iter(0..20), "{link} {next}");
            assert!(arrived[0].took >= ms(900));
        }
        assert!(lab.round_trip(&format!("{from} {to}")) < 50.0);
    }
    assert_eq!(flaps(), before);
    let shown = json("corectl show --json");
    let links = shown["links"].as_array().unwrap();
    assert!(!links.is_empty() && links.iter().all(|link| link["engine"].is_null()), "{shown}");
}

fn a_tcp_transfer_survives_a_hundred_edits_and_an_apply(engine: &str) {
    let file = |other: &str| {
        let nodes =
            format!("nodes: {{{other}: , a: , r: {{type: router}}, b: , s: {{type: switch}}}}");
        let links = format!(
            "links: [{{ends: [{other}, s]}}, {{ends: [{other}, r]}}, {{ends: [a, s]}}, {{ends: [r, s]}}, {{ends: [r, b], rate: 5Mbit}}]"
        );
        scenario("transfer", &format!("engine: {engine}\n{nodes}\n{links}"))
    };
    let lab = Lab::open(&file("leaving"));
    let (pids, address) = (["a", "r", "b"].map(|node| lab.pid(node)), (lab.address("b"), 7000));
    let listener = lab.inside("b", || TcpListener::bind(address).unwrap());
    let (mut sender, mut receiver) =
        (lab.inside("a", || TcpStream::connect(address).unwrap()), listener.accept().unwrap().0);
    let (block, done): (Vec<u8>, _) = ((0..=250).collect(), AtomicBool::new(false));
    nix::sys::socket::setsockopt(&sender, nix::sys::socket::sockopt::SndBuf, &100_000).unwrap();
    std::thread::scope(|scope| {
        let sending = scope.spawn(|| {
            let blocks = std::iter::repeat_with(|| sender.write_all(&block.repeat(40)).unwrap())
                .take(1 << 20);
            let sent = blocks.take_while(|()| !done.load(Ordering::Relaxed)).count() + 1;
            sender.shutdown(std::net::Shutdown::Write).unwrap();
            sent * 40
        });
        let receiving = scope.spawn(|| {
            let mut bytes = Vec::new();
            receiver.read_to_end(&mut bytes).unwrap();
            bytes
        });
        let edits = [
            json!({"delay": "5ms"}),
            json!({"rate": "3Mbit", "jitter": "1ms"}),
            json!({"loss": "0.5%"}),
            json!({"delay": 0, "rate": "unlimited", "jitter": 0, "loss": 0}),
            json!({"duplicate": 0, "queue": "auto", "offload": false}),
        ];
        let outcome = std::panic::catch_unwind(|| {
            for edit in edits.iter().cycle().take(100) {
                let reply = rest("PATCH", "/sessions/1/links/3", &json!({"set": edit}).to_string());
                assert_eq!(reply.0, 200, "{}", reply.1);
            }
            sh(&format!("corectl apply {}", file("arriving")))
        });
        done.store(true, Ordering::Relaxed);
        let changes = outcome.unwrap();
        assert!(
            changes.contains("- node leaving") && changes.contains("+ node arriving"),
            "{changes}"
        );
        assert!(receiving.join().unwrap() == block.repeat(sending.join().unwrap()));
    });
    assert_eq!(["a", "r", "b"].map(|node| lab.pid(node)), pids);
    lab.sh("a", "ping -c1 arriving; ! getent hosts leaving");
    sh(
        "test ! -e /tmp/pycore.1/leaving.conf -a ! -e /tmp/pycore.1/leaving; corectl ping arriving b",
    );
}

fn a_link_that_is_down_has_no_carrier_and_routes_go_round(engine: &str) {
    let lab = Lab::start(&format!("engine: {engine}{TRIANGLE}"));
    for (verb, carrier, round_trip) in [("down", "0", 40.0..=45.0), ("up", "1", 10.0..=15.0)] {
        sh(&format!("corectl link {verb} r2 r1"));
        assert_eq!(
            ["r1", "r2"].map(|node| lab.sh(node, "cat /sys/class/net/eth0/carrier")),
            [carrier; 2]
        );
        for pair in ["-4 a b", "-6 a b", "-4 r1 r2", "-6 a r2"] {
            assert_within(pair, lab.round_trip(pair), round_trip.clone());
        }
    }
}

#[test]
fn nodes_and_links_come_and_go() {
    sandboxed(|| {
        let lab = Lab::start(TRIANGLE);
        lab.sh("a", "echo '192.0.2.9 mine' >>/etc/hosts");
        assert_eq!(sh("corectl node add c --service IPForward"), "+ node c");
        assert_eq!(
            sh("corectl link add c:wan r3 --delay 3ms --address-a 192.168.7.2/24"),
            "+ link 6 (c, r3)"
        );
        lab.sh("a", "ping -4 -c1 c | grep 192.168.7.2; ping -6 -c1 c; getent hosts mine");
        sh("corectl link add c r3");
        assert_has(
            &fails(2, "corectl link down c r3"),
            "choose from `c:wan r3:eth2`, `c:eth1 r3:eth3`",
        );
        assert_has(&fails(2, "corectl link down c a"), "there is no link between c and a");
        assert_has(&fails(1, "corectl node add c"), "already");
        sh("corectl link delete c:wan r3; corectl ping a c; corectl link set r1 r2 --cost 9");
        assert!(lab.round_trip("a b") >= 40.0);
        assert_has(&sh("corectl node delete r3"), "- link 7 (c, r3)");
        assert!(lab.round_trip("a b") < 40.0);
        assert_eq!(lab.sh("c", "ls /sys/class/net"), "lo");
    });
}

#[test]
fn a_dry_run_says_what_would_change_and_changes_nothing() {
    sandboxed(|| {
        let lab = Lab::start(TRIANGLE);
        let before = sh("corectl show --json");
        assert_eq!(sh("corectl apply /run/lab.yaml"), "nothing to change");
        let file = scenario(
            "next",
            &TRIANGLE
                .replace("5ms", "6ms, loss: 1%")
                .replace("b: ,", "")
                .replace("  - {ends: [b, r2]}\n", ""),
        );
        assert_eq!(
            sh(&format!("corectl apply --dry-run {file}")),
            "- node b\n- link 5 (b, r2)\n~ link 1 (r1, r2): delay, loss"
        );
        sh("corectl link down r1 r2 --dry-run; corectl node delete a -n");
        assert_eq!(sh("corectl show --json"), before);
        assert_eq!(lab.ping("a b")["received"], 3);
    });
}

#[test]
fn a_failed_change_is_undone_and_costs_no_node_its_processes() {
    sandboxed(|| {
        let lab = Lab::start(TRIANGLE);
        let (before, pid, scenario_before) = (
            kernel_state(&mut Client::connect()),
            lab.pid("b"),
            rest("GET", "/sessions/1/scenario", ""),
        );
        sh(
            "ip link add taken type veth; ip link add bridge type bridge; ip link set taken master bridge",
        );
        let body = TRIANGLE
            .replace("5ms", "0ms")
            .replace("b: ,", "new: , taken: {type: rj45},")
            .replace("[b, r2]", "[new, taken]");
        assert_has(
            &fails(1, &format!("corectl apply {}", scenario("failing", &body))),
            "link from new to taken: cannot use the host's interface",
        );
        assert_eq!(
            (
                kernel_state(&mut Client::connect()),
                lab.pid("b"),
                rest("GET", "/sessions/1/scenario", "")
            ),
            (before, pid, scenario_before)
        );
        assert_within("the round trip", lab.round_trip("a b"), 10.0..=30.0);
    });
}

#[test]
fn hooks_can_change_their_own_session() {
    sandboxed(|| {
        let hooks = "hooks: [{state: instantiation, script: corectl node add c}, {state: datacollect, script: corectl link down a r1 >/run/said}]";
        let _lab = Lab::start(&format!("{TRIANGLE}{hooks}"));
        sh("corectl exec c true; corectl down");
        assert_eq!(sh("cat /run/said"), "~ link 4 (a, r1): down");
    });
}

#[test]
fn an_mtu_too_low_for_ipv6_takes_the_assigned_addresses_and_a_higher_one_returns_them() {
    sandboxed(|| {
        let body =
            |mtu| format!("nodes: {{a: {{}}, b: {{}}}}\nlinks: [{{ends: [a, b], mtu: {mtu}}}]");
        let lab = Lab::start(&body(1500));
        for lower in [
            "corectl link set a b --mtu 576".into(),
            format!("corectl apply {}", scenario("low", &body(576))),
        ] {
            sh(&lower);
            assert_has(&lab.sh("a", "ip link show eth0"), "mtu 576");
            assert_eq!(lab.sh("a", "ip -6 address show eth0"), "");
            sh("corectl ping -4 a b; corectl link set a b --mtu 1500; corectl ping -6 a b");
        }
    });
}
