//! rj45, tap, tunnels, control networks and NAT. "The host" is the test's own sandbox.

use nix::sys::signal::Signal;

use crate::{harness::*, watching::checksum_verdicts};

const FAR: &str = "ip netns exec far";

/// Another machine, whose eth0 has `address`, on the other end of the host's `wire`. That is down,
/// but has been up: the kernel gives an interface its default qdisc the first time, for good.
fn far_machine(address: &str) {
    sh(&format!(
        "ip netns add far; ip link add wire type veth peer name eth0 netns far
        ip link set wire up; ip link set wire down
        {FAR} sh -c 'ip address add {address} dev eth0; ip link set eth0 up; ip link set lo up'"
    ));
}

/// Everything about the host's network that a session could disturb.
fn host_network() -> String {
    sh(
        "ip -d address | sed 's/ tentative//'; ip -4 route show table all; tc qdisc; nft list ruleset; grep . /proc/sys/net/ipv4/conf/*/forwarding",
    )
}

fn one_node_to(outside: &str) -> String {
    format!(
        "nodes: {{a: , out: {{{outside}}}}}\nlinks: [{{ends: [{{node: a, addresses: [10.5.0.1/24]}}, out], delay: 2ms}}]"
    )
}

/// Ends a session by a stop, and then another by a crash and core-cleanup.
fn is_undone(file: &str, while_running: impl Fn(&Lab)) {
    let before = host_network();
    for crashes in [false, true] {
        let lab = Lab::open(file);
        while_running(&lab);
        if crashes {
            lab.crash();
            sh("core-cleanup --dry-run >/run/plan; core-cleanup");
        } else {
            drop(lab);
        }
        assert_same_lines(&host_network(), &before);
    }
}

/// Sends TCP and UDP from node a to 10.5.0.2, and judges the checksums that `tshark` sees.
fn checksums(lab: &Lab, tshark: &str) -> &'static str {
    let mut capture =
        Background::start(&format!("{tshark} -w /tmp/seen.pcapng 2>/run/tshark.said"));
    wait_for("tshark captures", || try_sh("grep 'Capture started' /run/tshark.said").code == 0);
    let traffic = "ip neigh replace 10.5.0.2 lladdr 02:00:00:00:00:99 dev eth0
        bash -c 'head -c 999 /dev/urandom >/dev/udp/10.5.0.2/9; timeout 0.2 bash -c \": </dev/tcp/10.5.0.2/9\"' || true";
    wait_for("it has seen the traffic", || {
        lab.sh("a", traffic);
        !try_sh("tshark -r /tmp/seen.pcapng -Y tcp").out.is_empty()
            && !try_sh("tshark -r /tmp/seen.pcapng -Y udp").out.is_empty()
    });
    capture.end(Signal::SIGINT);
    checksum_verdicts("/tmp/seen.pcapng")
}

#[test]
fn an_rj45_reaches_the_wire_and_is_restored_exactly() {
    sandboxed(|| {
        far_machine("10.5.0.2/24");
        sh("ip address add 192.168.9.1/24 dev wire; ip address add 2001:db8:9::1/64 dev wire");
        is_undone(&scenario("rj45", &one_node_to("type: rj45, interface: wire")), |lab| {
            assert!(lab.round_trip("a 10.5.0.2") >= 4.0);
            sh(&format!("{FAR} ping -c1 -s1472 10.5.0.1"));
        });
        assert_has(&sh("cat /run/plan"), "would restore the interface wire");
    });
}

#[test]
fn frames_at_an_rj45_have_valid_checksums() {
    sandboxed(|| {
        far_machine("10.5.0.2/24");
        let lab = Lab::start(&one_node_to("type: rj45, interface: wire"));
        assert_eq!(checksums(&lab, &format!("{FAR} tshark -i eth0")), "good");
    });
}

#[test]
fn an_rj45_is_refused_when_missing_taken_or_the_hosts_uplink() {
    sandboxed(|| {
        far_machine("10.5.0.2/24");
        sh(
            "ip address add 192.168.9.1/24 dev wire; ip link set wire up; ip route add default via 192.168.9.2",
        );
        let file = scenario("rj45", &one_node_to("type: rj45, interface: wire"));
        let said = fails(2, &format!("corectl run {file} -- true"));
        assert_has(&said, "rj45.yaml:2:14: error: wire carries the host's default route");
        assert_has(
            &fails(1, &format!("corectl run --force {file} -- corectl up --force {file}")),
            "another session has it",
        );
        assert_has(&sh("ip route"), "default via 192.168.9.2");
        let typo = scenario("typo", &one_node_to("type: rj45, interface: wier"));
        assert_has(&fails(2, &format!("corectl run {typo} -- true")), "did you mean `wire`?");
    });
}

#[test]
fn a_tap_gives_a_program_frames_with_valid_checksums() {
    sandboxed(|| {
        let file = scenario("tap", &one_node_to("type: tap"));
        is_undone(&file, |lab| {
            assert_has(
                &fails(2, &format!("corectl up {file}")),
                "the host has an interface `out` already",
            );
            let _program = Background::start(
                "socat -u TUN,tun-name=out,tun-type=tap,iff-no-pi OPEN:/dev/null",
            );
            assert_eq!(checksums(lab, "tshark -i out"), "good");
            sh("rm /run/tshark.said /tmp/seen.pcapng");
        });
    });
}

#[test]
fn cleanup_spares_a_device_that_has_taken_the_name_of_ours() {
    sandboxed(|| {
        Lab::start(&one_node_to("type: tap")).crash();
        sh("ip link delete out; ip tuntap add out mode tap; core-cleanup; ip link show out");
    });
}

fn tunnel_carries_full_frames(ours: &str, theirs: &str) {
    far_machine("192.168.9.2/24");
    sh(&format!(
        "ip address add 192.168.9.1/24 dev wire; ip link set wire up
        {FAR} sh -ec 'ip link add tun7 type {theirs}; ip address add 10.5.0.2/24 dev tun7; ip link set tun7 mtu 1500 up'"
    ));
    let before = sh("ip -o link | cut -d' ' -f2");
    let file =
        scenario("tunnel", &one_node_to(&format!("type: tunnel, remote: 192.168.9.2, {ours}")));
    for _ in 0..2 {
        let lab = Lab::open(&file);
        lab.sh("a", "ping -c1 -W5 10.5.0.2; ping -c1 -W5 -M do -s1472 10.5.0.2");
        assert_eq!(sh("ip -o link | cut -d' ' -f2"), before);
    }
}

#[test]
fn a_vxlan_tunnel_reaches_another_machine() {
    sandboxed(|| {
        tunnel_carries_full_frames(
            "key: 42, port: 4790",
            "vxlan id 42 remote 192.168.9.1 dstport 4790",
        )
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn a_gre_tunnel_reaches_another_machine() {
    sandboxed(|| {
        sh("ip link add probe type gretap remote 192.0.2.1; ip link delete probe");
        tunnel_carries_full_frames(
            "protocol: gre, key: 7",
            "gretap remote 192.168.9.1 key 7 nopmtudisc ignore-df",
        );
    });
}

#[test]
fn control_networks_join_the_host_to_each_node_and_run_their_script() {
    sandboxed(|| {
        far_machine("172.18.0.200/24");
        sh(
            "printf '#!/bin/sh\\necho $@ $(ip -o -4 address show dev $1 | cut -d\" \" -f6-7) >>/run/calls' >/run/updown; chmod +x /run/updown",
        );
        let control = "control: [{subnet: 172.16.0.0/24, script: updown}, {number: 2, subnet: 172.18.0.0/24, interface: wire}]";
        let file = scenario(
            "control",
            &format!(
                "nodes: {{a: {{id: 5}}, b: }}\nlinks: [{{ends: [a, b], loss: 100%}}]\n{control}"
            ),
        );
        is_undone(&file, |lab| {
            sh(&format!(
                "ping -c1 -W2 172.16.0.5; corectl node add c; ping -c1 -W2 172.18.0.2; {FAR} ping -c1 -W2 172.18.0.5"
            ));
            lab.sh("a", "ping -c1 -W2 -I ctrl0 172.16.0.254; ping -c1 -W2 -I ctrl2 172.18.0.1");
            assert_has(
                &fails(2, &format!("corectl up {file}")),
                "the host has a route to 172.16.0.0/24 already",
            );
        });
        let calls = "ctrl0.1 startup inet 172.16.0.254/24\nctrl0.1 shutdown inet 172.16.0.254/24";
        assert_eq!(sh("cat /run/calls"), format!("{calls}\n{calls}"));
    });
}

#[test]
fn core_conf_gives_every_session_its_control_network() {
    sandboxed(|| {
        sh("printf '[core-daemon]\\ncontrolnet = 172.16.0.0/24\\n' >/run/core.conf");
        let script = "ping -c1 172.16.0.1 >/dev/null; corectl apply examples/hello.yaml";
        assert_eq!(
            sh(&format!("corectl run -c /run/core.conf examples/hello.yaml -- sh -ec '{script}'")),
            "nothing to change"
        );
    });
}

#[test]
fn a_nat_node_reaches_the_uplink_and_the_last_session_out_restores_the_host() {
    sandboxed(|| {
        let file = scenario(
            "nat",
            "nodes: {a: , r: {type: router}, gate: {type: nat}}\nlinks: [{ends: [a, r]}, {ends: [r, gate]}]",
        );
        sh("echo 0 >/proc/sys/net/ipv4/ip_forward");
        assert_has(&fails(1, &format!("corectl run {file} -- true")), "no IPv4 default route");
        // The far machine has no route to the scenario, so only translated packets are answered.
        far_machine("192.168.9.2/24");
        sh(
            "ip address add 192.168.9.1/24 dev wire; ip link set wire up; ip route add default via 192.168.9.2",
        );
        wait_for("the wire has settled", || {
            sh("ip address show wire").contains("fe80")
                && sh("ip link show wire").contains("state UP")
        });
        // Someone else's device, with a name like those of NAT nodes.
        sh("ip link add fcnat9 type bridge; ip address add 10.9.9.9/24 dev fcnat9");
        is_undone(&file, |lab| {
            assert_has(&sh(&format!("corectl run {file} -- corectl ping a 192.168.9.2")), "3 of 3");
            assert_eq!(lab.ping("a 192.168.9.2")["received"], 3);
            assert_has(&sh("nft list ruleset"), "iifname \"wire\" ip daddr != 198.19.0.0/16 drop");
        });
        sh(
            "nft 'add table inet strict; add chain inet strict gate { type filter hook forward priority 0; policy drop; }'",
        );
        assert_has(
            &fails(0, &format!("corectl run {file} -- true")),
            "chain gate in table strict drops forwarded packets",
        );
    });
}

#[test]
fn a_host_device_with_a_very_long_description_is_still_listed() {
    sandboxed(|| {
        sh("ip link add wordy type veth peer name other
            for n in $(seq 400); do printf 'link property add dev wordy altname x%0120d\\n' $n; done | ip -batch -");
        let file = |name| scenario("long", &one_node_to(&format!("type: rj45, interface: {name}")));
        assert_has(&fails(2, &format!("corectl run {} -- true", file("wordz"))), "wordy");
        sh(&format!("corectl run {} -- true", file("wordy")));
    });
}

#[test]
fn check_refuses_what_no_host_could_start() {
    sandboxed(|| {
        let tunnels = |east: &str, west: &str| {
            format!(
                "nodes: {{a: , east: {{type: tunnel, {east}}}, west: {{type: tunnel, {west}}}}}
links: [{{ends: [a, east]}}, {{ends: [a, west]}}]"
            )
        };
        let (near, gre) = ("remote: 127.0.0.2", "protocol: gre, remote: 127.0.0.2");
        let physical =
            "nodes: {a: , p: {type: router, physical: true}, q: {type: router, physical: true}}
links: [{ends: [a, p]}, {ends: [a, q]}]";
        let control = "nodes: {a: , lan: {type: rj45}}\nlinks: [{ends: [a, lan]}]
control: [{subnet: 172.16.0.0/24, interface: lan}]";
        for (text, wanted) in [
            (
                &*tunnels(near, "remote: 127.0.0.3"),
                "east and west both use the VXLAN key 1 on port 4789",
            ),
            (&tunnels(gre, gre), "east and west both use the same GRE tunnel"),
            (&tunnels(near, "remote: 'fe80::1'"), "`remote` cannot be a link-local address"),
            (
                &tunnels(near, "remote: 127.0.0.3, key: 2, local: 224.0.0.1"),
                "cannot be a multicast",
            ),
            (physical, "p and q both use the host's interface `core0`"),
            (control, "ctrl0 and lan both use the host's interface `lan`"),
        ] {
            let file = scenario("clash", text);
            assert_has(&fails(2, &format!("corectl check {file}")), wanted);
            assert_has(&fails(2, &format!("corectl run {file} -- true")), wanted);
        }
        for west in ["remote: 127.0.0.3, key: 2", "remote: 127.0.0.3, port: 4790", "remote: '::1'"]
        {
            let file = scenario("apart", &tunnels(near, west));
            sh(&format!("corectl check {file} && corectl run {file} -- true"));
        }
    });
}
