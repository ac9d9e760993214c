//! Topologies, addresses, routes and services.

use std::net::UdpSocket;

use crate::harness::*;

#[test]
fn the_first_ping_of_each_family_is_answered() {
    sandboxed(|| {
        let first = "vcmd -c $SESSION_DIR/alice -- sh -c \"ping -6 -c1 -W1 carol && ping -4 -c1 -W1 carol\"";
        for _ in 0..5 {
            let pings = sh(&format!("corectl run examples/hello.yaml -- sh -c '{first}'"));
            assert_eq!(pings.matches("1 received").count(), 2, "{pings}");
        }
    });
}

#[test]
fn switches_chain_and_parallel_links_are_separate() {
    sandboxed(|| {
        let lab = Lab::start(
            "
nodes: {a: , b: , c: , s1: {type: switch}, s2: {type: switch}, s3: {type: switch}}
links: [{ends: [a, s1]}, {ends: [s1, s2]}, {ends: [s3, s2]}, {ends: [s3, b]}, {ends: [b, c]}, {ends: [b, c], delay: 30ms}]",
        );
        assert_eq!(lab.ping("-6 a b")["received"], 3);
        assert!(lab.round_trip("b 10.0.1.2") < 30.0);
        assert!(lab.round_trip("b 10.0.2.2") >= 60.0);
    });
}

#[test]
fn mtus_are_honoured() {
    sandboxed(|| {
        let lab = Lab::start(
            "
mtu: 9000
nodes: {a: , b: , c: , s: {type: switch}, r: {type: router}}
links: [{ends: [a, s], delay: 1ms}, {ends: [b, s]}, {ends: [r, s]}, {ends: [r, c], mtu: 576}]",
        );
        lab.sh("a", "ping -4 -c1 -M do -s 8972 b; ! ping -4 -c1 -M do -s 8973 b");
        assert_has(&lab.sh("a", "ping -4 -c1 -M do -s 600 c || true"), "mtu = 576");
    });
}

#[test]
fn a_node_is_private() {
    sandboxed(|| {
        let hosts = sh("cat /etc/hosts");
        let lab = Lab::start("name: demo\nnodes: {a: {id: 7}, b: }\nlinks: [{ends: [a, b]}]");
        lab.sh("a", "touch /run/mine /var/log/mine; echo '192.0.2.9 extra' >>/etc/hosts");
        sh(
            "cd /tmp/pycore.1; test -f a.conf/var.run/mine -a -f a.conf/var.log/mine -a ! -e /run/mine",
        );
        lab.sh("b", "test ! -e /run/mine -a ! -e /var/log/mine; ! grep extra /etc/hosts");
        assert_eq!(sh("cat /etc/hosts"), hosts);
        assert_eq!(
            lab.sh("a", "hostname; cat /proc/1/comm; ls /sys/class/net; pwd"),
            "a\nvnoded\neth0\nlo\n/tmp/pycore.1/a.conf"
        );
        let variables = "$SESSION $SESSION_SHORT $SESSION_DIR $SESSION_NAME $SESSION_FILENAME $SESSION_USER $NODE_NUMBER $NODE_NAME";
        assert_eq!(
            lab.sh("a", &format!("echo {variables}")),
            "1 1 /tmp/pycore.1 demo /run/lab.yaml root 7 a"
        );
        assert_has(&lab.sh("a", "getent ahostsv4 b; getent hosts localhost"), "10.0.0.2");
    });
}

#[test]
fn flows_spread_over_equal_paths_and_avoid_costly_ones() {
    sandboxed(|| {
        let lab = Lab::open("examples/multipath.yaml");
        let sent = || {
            ["eth1", "eth2", "eth3"].map(|name| -> u64 {
                lab.sh("west", &format!("cat /sys/class/net/{name}/statistics/tx_packets"))
                    .parse()
                    .unwrap()
            })
        };
        for (any, server) in [("0.0.0.0:0", "192.168.1.80:9"), ("[::]:0", "[2001:db8::80]:9")] {
            lab.ping(&format!(
                "client {}",
                server.rsplit_once(':').unwrap().0.trim_matches(['[', ']'])
            ));
            let before = sent();
            for _ in 0..200 {
                lab.inside("client", || UdpSocket::bind(any).unwrap())
                    .send_to(b"x", server)
                    .unwrap();
            }
            wait_for("both paths have carried their share", || {
                let now = sent();
                now[0] - before[0] > 50 && now[1] - before[1] > 50
            });
            assert!(sent()[2] - before[2] < 10);
        }
    });
}

#[test]
fn routers_meet_on_shared_segments_and_hosts_do_not_forward() {
    sandboxed(|| {
        let lab = Lab::start(
            "
nodes: {a: , b: , c: , behind: , lan: {type: switch}, r1: {type: router}, r2: {type: router}, r3: {type: router}}
links: [{ends: [a, r1]}, {ends: [b, r2]}, {ends: [c, r3]}, {ends: [r1, lan]}, {ends: [r2, lan]}, {ends: [r3, lan]},
        {ends: [c, behind]}]",
        );
        sh(
            "for family in -4 -6; do corectl ping $family a b; corectl ping $family b c; corectl ping $family c a; done",
        );
        assert_has(&lab.sh("a", "ping -4 -c1 c"), "ttl=62");
        fails(1, "corectl ping -W 200ms a behind");
    });
}

#[test]
fn routing_none_installs_no_routes() {
    sandboxed(|| {
        let lab = Lab::start(
            "routing: none\nnodes: {a: , r: {type: router}, b: }\nlinks: [{ends: [a, r]}, {ends: [r, b]}]",
        );
        assert_has(&lab.ping("a b")["error"].to_string(), "Network is unreachable");
        assert_eq!(lab.ping("a r")["received"], 3);
    });
}

#[test]
fn a_core_file_runs_with_its_services_and_only_its_addresses() {
    sandboxed(|| {
        let lab = Lab::open("formats/tests/fixtures/campus.xml");
        lab.sh("n1", "ping -c1 -W2 10.0.1.20; ping -c1 -W2 2001:db8:1::20");
        assert_has(
            &lab.sh("n1", "cat defaultroute.sh"),
            "ip route replace default via 10.0.0.1 dev eth0",
        );
        assert_eq!(
            lab.sh("gw", "cat /proc/sys/net/ipv4/ip_forward; ip route show proto static"),
            "1"
        );
        assert_eq!(lab.sh("n5", "ip -6 -o address show scope global"), "");
        assert_has(&lab.sh("n1", "ethtool -k eth0"), "tx-checksumming: off");
        assert_has(&lab.sh("n1", "ip link show eth0"), "00:00:00:aa:00:01");
    });
}

#[test]
fn missing_services_are_listed_together_or_skipped() {
    sandboxed(|| {
        let file = scenario("missing", "nodes:\n  a: {services: [IPFoward, IPForward, Nonesuch]}");
        let refusal = fails(2, &format!("corectl run {file} -- true"));
        assert_has(&refusal, "missing.yaml:3:18: error: there is no service `IPFoward`");
        assert_has(&refusal, "did you mean `IPForward`?");
        assert_has(&refusal, "`Nonesuch`");
        let ran = try_sh(&format!(
            "corectl run --skip-missing {file} -- corectl exec a cat /proc/sys/net/ipv4/ip_forward"
        ));
        assert_eq!(ran.out, "1");
        assert_has(&ran.err, "warning: there is no service `Nonesuch`");
    });
}

#[test]
fn the_hosts_firewall_does_not_reach_a_switch() {
    sandboxed(|| {
        sh("iptables -P FORWARD DROP; ip6tables -P FORWARD DROP");
        let rules = sh("iptables -S");
        assert_has(&sh("corectl run examples/hello.yaml -- corectl ping -4 alice bob"), "3 of 3");
        assert_eq!(sh("iptables -S"), rules);
    });
}

#[test]
fn building_a_network_executes_only_ferrocores_programs() {
    sandboxed(|| {
        sh(
            "strace -f -qq -e trace=execve -e signal=none -o /run/trace corectl run examples/hello.yaml -- /bin/true",
        );
        let programs = sh(r#"grep -o 'execve("[^"]*' /run/trace | sed 's|.*/||' | sort -u"#);
        assert_eq!(programs, "core-fabric\ncorectl\ntrue\nvnoded");
    });
}

#[test]
fn two_hundred_and_fifty_hosts_on_a_switch_all_answer() {
    sandboxed_alone(|| {
        let nodes: String = (1..=250).map(|n| format!("  h{n}:\n")).collect();
        let links: String = (1..=250).map(|n| format!("  - ends: [h{n}, s]\n")).collect();
        let _lab = Lab::start(&format!("nodes:\n  s: {{type: switch}}\n{nodes}links:\n{links}"));
        assert_eq!(sh("corectl ping -c1 -4 h250").matches("1 of 1").count(), 249);
        assert_eq!(sh("corectl ping -c1 -6 h1").matches("1 of 1").count(), 249);
    });
}

#[test]
fn a_neighbour_finds_a_node_with_several_links_however_far_it_is() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes: {a: , b: , c: }\nlinks: [{ends: [a, b]}, {ends: [b, c], delay: 1600ms}]",
        );
        lab.sh("c", "ping -c1 -W20 b");
    });
}
