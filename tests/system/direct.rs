//! Direct links, which are one veth pair between two nodes, and links from a node to itself.

use nix::sys::signal::Signal::SIGKILL;
use serde_json::json;

use crate::harness::*;

const ROW: &str = "nodes: {a: {}, r: {type: router}, b: {}}
links: [{ends: [a, r], direct: true}, {ends: [r, b], direct: true}]";

fn assert_a_reaches_b() {
    sh("corectl ping -c 1 -4 a b; corectl ping -c 1 -6 a b");
}

#[test]
fn a_direct_link_has_nothing_in_the_fabric_and_is_watched_and_edited_like_any_other() {
    sandboxed(|| {
        let lab = Lab::start(ROW);
        assert_a_reaches_b();
        assert_eq!(lab.in_fabric("ip -j link").as_array().unwrap().len(), 1);
        assert_has(&sh("corectl show"), "direct");

        let sent = || {
            [("a", "r"), ("r", "a")].map(|(from, to)| counters(from, to)["bytes"].as_u64().unwrap())
        };
        let before = sent();
        let mut capture = crate::watching::capture("a", "a r");
        Flow::new(&lab, "a", "r").run(20, 1000, ms(0), ms(50));
        let grown = [0, 1].map(|side| sent()[side] - before[side]);
        assert!(grown[0] >= 20_000 && grown[1] < 5_000, "{grown:?}");
        wait_for("the frames are captured", || {
            std::fs::metadata("/run/a.pcapng").unwrap().len() > 20_000
        });
        capture.end(SIGKILL);

        lab.sh("a", "ip link set eth0 down");
        assert_has(&lab.sh("r", "ip link show eth0"), "NO-CARRIER");
        sh("corectl link set a r --mtu 1400 --offload false --cost 2");
        lab.sh("a", "ip link set eth0 name wan; ip link set wan up");
        wait_for("the routes return", || try_sh("corectl ping -c 1 a b").code == 0);
        assert_has(&lab.sh("a", "ip link show wan"), "mtu 1400");
        assert_has(&lab.sh("r", "ethtool -k eth0"), "tx-checksumming: off");
        sh("corectl link down a r");
        assert!(!lab.sh("r", "ip link show eth0").contains("LOWER_UP"));
        sh("corectl link up a r");
        assert_a_reaches_b();

        assert_has(
            &fails(2, "corectl link set a r --delay 1ms"),
            "a direct link cannot have `delay`",
        );
        assert_no_alerts();
    });
}

#[test]
fn a_direct_link_outlasts_restarts_and_can_become_an_ordinary_one() {
    sandboxed(|| {
        let mut lab = Lab::start(ROW);
        for node in ["a", "r"] {
            sh(&format!("corectl restart {node}"));
            assert_a_reaches_b();
        }
        lab.replace_daemon(SIGKILL, || {});
        assert!(counters("a", "r")["packets"].as_u64() > Some(0));
        for text in [ROW.replacen("direct: true", "delay: 1ms", 1), ROW.into()] {
            sh(&format!("corectl apply {}", scenario("next", &text)));
            assert_a_reaches_b();
        }
        assert_no_alerts();
        sh(&format!("kill -9 {}", json("corectl show --json")["fabric_pid"]));
        wait_for("the fabric's end is noticed", || sh("cat /run/daemon.log").contains("has ended"));
        sh("corectl restart");
        assert_a_reaches_b();
    });
}

#[test]
fn a_direct_link_is_deleted_whatever_its_user_has_done_to_it() {
    sandboxed(|| {
        let lab = Lab::start("routing: none\naddressing: manual\nnodes: {a: , b: }");
        for script in [
            "ip link set a-eth0 down; ip link set a-eth0 name other",
            "ip link delete a-eth0",
            "ip link add br0 type bridge; ip link set a-eth0 master br0",
        ] {
            sh("corectl link add a:a-eth0 b:b-eth0 --direct");
            lab.sh("a", script);
            sh("corectl top --json; corectl link set a b --mtu 1400; corectl link delete a b");
            for node in ["a", "b"] {
                assert_eq!(lab.sh(node, "ip link show type veth"), "");
            }
        }
        assert_no_alerts();
    });
}

#[test]
fn one_node_can_hold_bridges_that_are_linked_to_each_other() {
    sandboxed(|| {
        let lab = Lab::start("routing: none\naddressing: manual\nnodes: {s: }");
        let port = |name: &str| json!({"node": "s", "interface": name});
        let host = |n: u8| json!({"node": format!("h{n}"), "addresses": [format!("10.0.0.{n}/8")]});
        let scenario = json!({
            "version": 1, "routing": "none", "addressing": "manual",
            "nodes": {"s": {}, "h1": {}, "h2": {}},
            "links": [
                {"ends": [host(1), port("s1-eth1")], "direct": true},
                {"ends": [port("s1-eth2"), port("s2-eth1")], "direct": true},
                {"ends": [port("s2-eth2"), port("s3-eth1")], "delay": "10ms"},
                {"ends": [host(2), port("s3-eth2")], "direct": true},
            ],
        });
        Client::connect().ok("PUT /sessions/1/scenario", &scenario);
        lab.sh(
            "s",
            "for s in s1 s2 s3; do ip link add $s up type bridge
            ip link set $s-eth1 master $s; ip link set $s-eth2 master $s; done",
        );
        assert!(lab.round_trip("h1 h2") >= 20.0);

        sh("corectl link set s:s3-eth1 s:s2-eth2 --one-way --delay 30ms");
        assert_eq!(rest("GET", "/sessions/1/links", "").1[2]["ends"][1]["sends"]["delay"], "30ms");
        let (status, reply) =
            rest("PATCH", "/sessions/1/links/3", r#"{"from": "s", "set": {"delay": "1ms"}}"#);
        assert_eq!(status, 400);
        assert_has(&reply.to_string(), "write NODE:INTERFACE");
        sh("corectl link delete s:s1-eth2 s:s2-eth1");
        assert!(!lab.sh("s", "ip link").contains("s2-eth1"));
        assert_no_alerts();
    });
}
