//! Network partitions.

use std::{
    collections::BTreeSet,
    net::{IpAddr, UdpSocket},
};

use nix::sys::signal::Signal::SIGKILL;
use serde_json::json;

use crate::harness::*;

const PORT: u16 = 7000;

/// A socket of each family in a node, and the first address of that family that the node has.
fn sockets(lab: &Lab, node: &str) -> [(UdpSocket, IpAddr); 2] {
    let view = Client::connect().get(&format!("/sessions/1/nodes/{node}"));
    [0, 1].map(|family| {
        let address = view["interfaces"][0]["addresses"][family].as_str().unwrap();
        let ip: IpAddr = address.split('/').next().unwrap().parse().unwrap();
        let socket = lab.inside(node, || UdpSocket::bind((ip, PORT)).unwrap());
        socket.set_nonblocking(true).unwrap();
        (socket, ip)
    })
}

/// Sends datagrams of both families between all pairs of `nodes`, until those of all but the `cut` pairs have
/// arrived three times. `ab` stands for what a sends to b. No send may fail, and nothing may cross a cut.
#[track_caller]
fn assert_cut(lab: &Lab, nodes: &str, cut: &[&str]) {
    let nodes = Vec::from_iter(nodes.chars().map(|name| (name, sockets(lab, &name.to_string()))));
    let pairs = nodes.iter().flat_map(|from| nodes.iter().map(move |to| (from, to)));
    let pairs = Vec::from_iter(pairs.filter(|(from, to)| from.0 != to.0));
    let open = 2 * (pairs.len() - cut.len());
    for round in 0..3 {
        let mut arrived = BTreeSet::new();
        wait_for("the other pairs talk", || {
            for ((from, senders), (to, receivers)) in &pairs {
                for ((sender, _), (_, ip)) in senders.iter().zip(receivers) {
                    sender.send_to(format!("{from}{to}{round}").as_bytes(), (*ip, PORT)).unwrap();
                }
            }
            for (receiver, ip) in nodes.iter().flat_map(|(_, sockets)| sockets) {
                let mut text = [0; 3];
                while receiver.recv(&mut text).is_ok() {
                    let pair = str::from_utf8(&text[..2]).unwrap().to_owned();
                    assert!(!cut.contains(&&*pair), "{pair} has reached {ip}");
                    arrived.extend((text[2] == b'0' + round).then_some((pair, *ip)));
                }
            }
            arrived.len() == open
        });
    }
}

/// a, b and r are on a switch. c is on a slow wire to r, d on a direct link, and e on a radio network.
const MIXED: &str =
    "nodes: {a: , b: , c: , d: , e: , r: {type: router}, s: {type: switch}, w: {type: wlan}}
links: [{ends: [a, s]}, {ends: [b, s]}, {ends: [r, s]}, {ends: [c, r], delay: 1ms},
  {ends: [d, r], direct: true}, {ends: [e, w]}, {ends: [r, w]}]";

#[test]
fn a_partition_cuts_its_pairs_and_no_others_whatever_lies_between() {
    sandboxed(|| {
        let lab = Lab::start(MIXED);
        // First, so that no node knows a neighbour yet.
        sh("corectl partition a d --to b e --one-way");
        assert_cut(&lab, "abcder", &["ab", "ae", "db", "de"]);
        sh("corectl partition c --to r,d");
        assert_cut(&lab, "abcder", &["ab", "ae", "db", "de", "cr", "rc", "cd", "dc"]);
        assert_eq!(
            rest("GET", "/sessions/1/partitions", "").1[1],
            json!({"from": ["c"], "to": ["r", "d"], "one_way": false})
        );
        assert_eq!(lab.ping("-c 1 -W 100ms c d")["error"], json!(null));
        sh("corectl heal");
        assert_cut(&lab, "abcder", &[]);
        assert_no_alerts();
    });
}

#[test]
fn a_partition_holds_across_edits_and_restarts() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes: {a: , b: , c: , s: {type: switch}}
links: [{ends: [a, s]}, {ends: [b, s]}, {ends: [c, s], delay: 1ms}]",
        );
        assert_eq!(sh("corectl partition a"), "partition between a and all others");
        sh("corectl partition b --to c --one-way; corectl node add d; corectl link add d s");
        let cut = ["ab", "ba", "ac", "ca", "ad", "da", "bc"];
        for script in [
            "corectl link set a s --delay 1ms; corectl link set c s --delay 0s",
            "corectl link set c s --delay 1ms; corectl restart a b",
            "corectl exec b -- nft flush ruleset; corectl kill a; corectl restart a",
        ] {
            sh(script);
            assert_cut(&lab, "abcd", &cut);
        }
        lab.replace_daemon(SIGKILL, || {});
        assert_cut(&lab, "abcd", &cut);
        assert_no_alerts();
        let fabric = json("corectl show --json")["fabric_pid"].take();
        lab.replace_daemon(SIGKILL, || {
            sh(&format!("kill -9 {fabric}"));
            wait_for("the fabric ends", || {
                !sh("ps -e -o comm=,stat=").contains("core-fabric     S")
            });
        });
        assert_cut(&lab, "abcd", &cut);

        // With nobody left on one side, it must not come to mean all others.
        sh("corectl node delete c");
        assert_eq!(sh("corectl partition"), "partition between a and all others");
        lab.replace_daemon(SIGKILL, || {});
        sh("corectl heal");
        assert_cut(&lab, "abd", &[]);
    });
}

#[test]
fn broadcasts_new_addresses_and_translated_sources_are_cut_too() {
    sandboxed(|| {
        let lab = Lab::start(MIXED);
        lab.sh("r", "nft 'add table ip nat; add chain ip nat out { type nat hook postrouting priority 100; }
            add rule ip nat out masquerade'");
        sh("corectl partition a --to b c");
        assert_eq!(lab.ping("-c 1 -W 100ms a c")["received"], 0);
        let echoes = |node| {
            lab.sh(node, "nstat -asz IcmpInEchos Icmp6InEchos | awk '{n += $2} END {print n}'")
        };
        // Only r answers, and so ends each ping.
        lab.sh("r", "sysctl -q net.ipv4.icmp_echo_ignore_broadcasts=0");
        lab.sh("a", "ping -c1 -b -I eth0 255.255.255.255 2>&1; ping -c1 -L ff02::1%eth0");
        assert_eq!(["b", "c"].map(echoes), ["0", "0"]);

        // So many that they take several filters.
        lab.sh(
            "a",
            "for n in $(seq 250); do echo address add 192.168.9.$n/16 dev eth0; done | ip -batch -",
        );
        lab.sh("b", "ip address add 192.168.0.1/16 dev eth0");
        wait_for("the new addresses are cut", || {
            try_sh("corectl exec a -- ping -c1 -W0.1 -I 192.168.9.250 192.168.0.1").code == 1
        });
        sh(
            "corectl heal; corectl exec a -- ping -c1 -I 192.168.9.250 192.168.0.1; corectl ping -c 1 a c",
        );
        assert_no_alerts();
    });
}

#[test]
fn a_partition_that_cannot_be_made_changes_nothing() {
    sandboxed(|| {
        let lab = Lab::start(MIXED);
        for (arguments, cause) in [
            ("a --to nobody", "there is no node `nobody`"),
            ("a --to s", "s is a switch"),
            ("a b --to b", "b is on both sides"),
        ] {
            assert_has(&fails(2, &format!("corectl partition {arguments}")), cause);
        }
        assert_eq!(rest("POST", "/sessions/1/partitions", r#"{"from": []}"#).0, 400);
        lab.sh("d", "tc qdisc add dev eth0 ingress");
        assert_has(&fails(1, "corectl partition a --to b d"), "has an ingress qdisc");
        assert_eq!(sh("corectl partition --json"), "[]");
        assert_cut(&lab, "abd", &[]);
        sh(&format!("corectl link add c e --address-a {}/32", lab.address("a")));
        assert_has(&fails(2, "corectl partition a --to b"), "cannot tell their packets apart");
    });
}

#[test]
fn a_timeline_makes_each_fault_without_root() {
    sandboxed(|| {
        let file = scenario(
            "faults",
            "nodes: {a: , b: }
links: [{ends: [a, b]}]
timeline:
  - {at: 0s, partition: {from: [a], to: [b]}}
  - {at: 0s, pause: a}
  - {at: 0s, kill: b}",
        );
        let later = scenario(
            "later",
            "nodes: {a: , b: }
links: [{ends: [a, b]}]
timeline: [{at: 0s, partition: {from: [a]}}, {at: 0s, pause: a}, {at: 0s, kill: b},
  {at: 0s, restart: b}, {at: 0s, resume: a}, {at: 0s, heal: true},
  {at: 0s, check: {ping: [a, b]}}, {at: 0s, node: a, run: 'true'}]",
        );
        let run = "cd /run; setpriv --reuid 1234 --regid 1234 --clear-groups corectl run";
        let script = "until corectl show b | grep -q killed; do sleep 0.01; done
            corectl show a | grep -q paused; corectl restart b; corectl resume a
            if corectl ping -c 1 -W 100ms a b; then exit 1; fi; corectl heal; corectl ping -c 1 a b";
        sh(&format!("{run} {file} -- sh -ec '{script}'"));
        assert_has(&sh(&format!("{run} {later}")), "passed");
    });
}
