//! VLANs, spanning trees and bonds.

use nix::sys::signal::Signal::{SIGINT, SIGKILL};
use serde_json::Value;

use crate::harness::*;

const VLANS: &str = "
nodes: {a: , b: , c: , r: {type: router}, s: {type: switch}, t: {type: switch}}
links:
  - ends: [a, {node: s, vlan: 10}]
  - ends: [b, {node: t, vlan: 20}]
  - ends: [c, {node: t, vlan: 10}]
  - ends: [{node: s, vlans: [10, 20]}, {node: t, vlans: [10, 20]}]
  - ends: [{node: r, vlans: [10, {id: 20, addresses: [192.168.20.1/24]}]}, {node: s, vlans: [10, 20]}]";

const RING: &str = "
nodes:
  a:
  b:
  s1: {type: switch, stp: true, stp_priority: 4096}
  s2: {type: switch, stp: true}
  s3: {type: switch, stp: true}
links:
  - ends: [a, {node: s2, vlan: 10}]
  - ends: [b, {node: s3, vlan: 10}]
  - ends: [{node: s1, vlans: [10]}, {node: s2, vlans: [10]}]
  - ends: [{node: s1, vlans: [10]}, {node: s3, vlans: [10]}]
  - ends: [{node: s2, vlans: [10]}, {node: s3, vlans: [10]}]";

fn switch(name: &str) -> Value {
    json(&format!("corectl show {name} --json"))["switch"].take()
}

/// The role and state of the port of `name` that faces `peer`.
fn port(name: &str, peer: &str) -> String {
    let ports = switch(name)["ports"].take();
    let port = ports.as_array().unwrap().iter().find(|port| port["peer"] == peer).unwrap();
    format!("{} {}", port["role"].as_str().unwrap(), port["state"].as_str().unwrap())
}

fn assert_a_reaches_b() {
    sh("corectl ping -c 1 -4 a b; corectl ping -c 1 -6 a b");
}

/// Sends a megabyte over TCP, which takes super-packets and unfinished checksums through every tag's coming and going.
fn assert_tcp_passes(lab: &Lab, from: &str, to: &str) {
    use std::io::{Read, Write};
    let listener = lab.inside(to, || std::net::TcpListener::bind("0.0.0.0:7000").unwrap());
    let address = (lab.address(to), 7000);
    let mut sender = lab.inside(from, || std::net::TcpStream::connect(address).unwrap());
    let sent = Vec::from_iter((0..1_000_000u32).map(|n| n as u8));
    let mut receiver = listener.accept().unwrap().0;
    receiver.set_read_timeout(Some(ms(30_000))).unwrap();
    let mut received = vec![0; sent.len()];
    std::thread::scope(|scope| {
        scope.spawn(|| sender.write_all(&sent).unwrap());
        receiver.read_exact(&mut received).unwrap();
    });
    assert!(received == sent);
}

fn vlans_are_kept_apart_tagged_on_trunks_and_edited() -> Lab {
    let lab = Lab::start(VLANS);
    let mut capture = crate::watching::capture("trunk", "s t");
    assert_a_reaches_b();
    let [a, b, c] = ["a", "b", "c"].map(|node| Frames::new(&lab, node));
    let frame = Frames::frame([0xff; 6], 1, 333);
    a.send(&frame);
    let mut heard = Vec::new();
    wait_for("c hears the broadcast", || {
        heard.extend(c.received(333));
        !heard.is_empty()
    });
    assert_eq!((heard, b.received(333)), (vec![frame.clone()], vec![]));
    let tagged = [&frame[..12], &[0x81, 0, 0, 10], &frame[12..]].concat();
    wait_for("the trunk's capture has the tag", || {
        std::fs::read("/run/trunk.pcapng").unwrap().windows(tagged.len()).any(|own| own == tagged)
    });
    capture.end(SIGINT);
    assert_tcp_passes(&lab, "a", "b");
    let learned = switch("s")["addresses"].take();
    let of_b = learned.as_array().unwrap().iter().find(|own| own["owner"] == "b:eth0").unwrap();
    assert_eq!((&of_b["vlan"], &of_b["link"]), (&20.into(), &4.into()));

    sh("corectl link port t c --vlan 20");
    assert_ne!(try_sh("vcmd -c /tmp/pycore.1/a -- ping -4 -c 1 -W 0.3 c").code, 0);
    sh("corectl link port r s --vlans 10,30 --both");
    let devices = lab.sh("r", "ip -br link");
    assert!(devices.contains("eth0.30@eth0") && !devices.contains("eth0.20"), "{devices}");
    sh(&format!("corectl apply {}", scenario("again", VLANS)));
    assert_a_reaches_b();
    lab
}

#[test]
fn vlans_work_and_outlast_restarts() {
    sandboxed(|| {
        let mut lab = vlans_are_kept_apart_tagged_on_trunks_and_edited();
        lab.replace_daemon(SIGKILL, || {});
        assert_has(&sh("corectl show"), "trunk 10,20");
        sh(
            "corectl link down r s; corectl link up r s; corectl link set r s --delay 1ms --mtu 1500",
        );
        assert_a_reaches_b();
        sh("corectl restart r");
        assert_a_reaches_b();
        sh(&format!("kill -9 {}", json("corectl show --json")["fabric_pid"]));
        wait_for("the fabric's end is noticed", || sh("cat /run/daemon.log").contains("has ended"));
        sh("corectl restart");
        assert_a_reaches_b();
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn vlans_work_on_the_kernels_own_bridges_and_devices() {
    sandboxed(|| {
        let lab = vlans_are_kept_apart_tagged_on_trunks_and_edited();
        assert_eq!(switch("s")["userspace"], false);
        assert_has(&lab.sh("r", "ip -d link show eth0.10"), "802.1Q id 10");
    });
}

#[test]
fn a_spanning_tree_breaks_a_loop_and_follows_edits() {
    sandboxed(|| {
        let mut lab = Lab::start(RING);
        assert_eq!(port("s3", "s2"), "alternate discarding");
        assert_eq!(switch("s3")["stp"]["root_name"], "s1");
        assert_a_reaches_b();

        let mut capture = crate::watching::capture("tree", "s1 s2");
        wait_for("tshark reads a message of the root's", || {
            let fields = "-e stp.version -e stp.root.prio -e stp.flags.port_role";
            try_sh(&format!(
                "tshark -r /run/tree.pcapng -Y stp -T fields {fields} | grep -P '^2\\t4096\\t3$'"
            ))
            .code
                == 0
        });
        capture.end(SIGINT);

        sh("corectl link down s1 s3");
        assert_eq!(port("s3", "s2"), "root forwarding");
        assert_a_reaches_b();
        lab.replace_daemon(SIGKILL, || {});
        sh("corectl link up s1 s3; corectl link port s2 s1 --stp-cost 100000");
        assert_eq!(port("s2", "s1"), "alternate discarding");
        assert_a_reaches_b();
        sh("corectl node stp s3 --priority 0");
        assert_has(&sh("corectl show"), "s3 (root)");
        assert_a_reaches_b();
        assert_has(&fails(2, "corectl node stp s1 --off"), "`stp: true`");

        sh(&format!("corectl convert {} /tmp/ring.xml", scenario("ring", RING)));
        assert_has(&sh("corectl check /tmp/ring.xml"), "5 links");
    });
}

#[test]
fn a_plain_switch_lists_its_addresses_and_can_be_given_a_tree() {
    sandboxed(|| {
        let _lab = Lab::start(
            "nodes: {a: , b: , s: {type: switch}}\nlinks: [{ends: [a, s]}, {ends: [s, b], delay: 1ms}]",
        );
        for edit in ["true", "corectl node stp s", "corectl node stp s --off"] {
            sh(edit);
            assert_a_reaches_b();
            let shown = sh("corectl show s");
            assert_has(&shown, "02:00:00:01:00:00  a:eth0  1");
            assert_has(&shown, "02:00:00:02:00:00  b:eth0  2");
        }
        assert_eq!(rest("GET", "/sessions/1/switches/a", "").0, 404);
    });
}

const BOND: &str = "
nodes: {a: , r: {type: router}, b: }
links: [{ends: [a, r], bond: bond0}, {ends: [{node: a, interface: second}, r], bond: bond0}, {ends: [r, b]}]";

#[test]
fn a_bond_is_refused_exactly_where_doctor_finds_no_bonding() {
    sandboxed(|| {
        let has_bonding = try_sh("ip link add probe type bond").code == 0;
        let doctor = try_sh("corectl doctor");
        assert_eq!(doctor.out.contains("lacks the bonding module"), !has_bonding);
        if !has_bonding {
            let _daemon = start_daemon("");
            assert_has(&fails(2, &format!("corectl up {}", scenario("bond", BOND))), "no bonding");
        }
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn a_bond_carries_traffic_while_any_of_its_links_is_up() {
    sandboxed(|| {
        let lab = Lab::start(BOND);
        assert_a_reaches_b();
        assert_has(&lab.sh("a", "ip -d link show bond0"), "ad_num_ports 2");
        sh("corectl link down a:eth0 r");
        wait_for("the other link takes over", || try_sh("corectl ping -c 1 a b").code == 0);
        sh("corectl link up a:eth0 r; corectl link delete a:second r");
        wait_for("the first link is back", || try_sh("corectl ping -c 1 a b").code == 0);
    });
}
