//! OLSR: real daemons on wires and radios, and against tshark and ns-3.

use std::net::UdpSocket;

use nix::sys::signal::Signal;
use olsr::{
    Metric, Quality,
    wire::{Body, LinkType, Listed, Message, NeighborType, Packet, TimeCode},
};
use rand_core::{Rng, SeedableRng};
use serde_json::Value;

use crate::{harness::*, radio, watching::capture};

/// Starts a, b, c and d in a row, with OLSR, and `host` behind d, without. Link N from 1 to 3 has
/// 10.0.N.1 and 10.0.N.2, with prefixes of `length`. The host has 10.0.4.2/24.
fn row(length: u8) -> Lab {
    let link = |net, length, one, other| {
        let end = |node, host| format!("{{node: {node}, addresses: [10.0.{net}.{host}/{length}]}}");
        format!("{{ends: [{}, {}]}}", end(one, 1), end(other, 2))
    };
    let links = [
        link(1, length, "a", "b"),
        link(2, length, "b", "c"),
        link(3, length, "c", "d"),
        link(4, 24, "d", "host"),
    ];
    let lab = Lab::start(&format!(
        "routing: services
types:
  manet:
    services: [OLSR]
    configure:
      OLSR: {{settings: {{hello_interval: 0.2, tc_interval: 0.3, mid_interval: 0.3, hna_interval: 0.3}}}}
nodes: {{a: {{type: manet}}, b: {{type: manet}}, c: {{type: manet}}, d: {{type: manet}}, host: {{services: [DefaultRoute]}}}}
links: [{}]",
        links.join(", ")
    ));
    until_a_reaches_the_host(&lab);
    lab
}

#[track_caller]
fn until_a_reaches_the_host(lab: &Lab) {
    wait_for("a reaches the host", || {
        lab.sh("a", "ping -n -c1 -W0.2 10.0.4.2 2>&1 || true").contains("ttl=61")
    });
}

fn routes(lab: &Lab, node: &str) -> String {
    lab.sh(node, "ip -4 route show proto 98")
}

fn dump(lab: &Lab, node: &str) -> Value {
    serde_json::from_str(&lab.sh(node, "core-olsrd --dump --json")).unwrap()
}

#[test]
fn routes_cross_several_hops_show_in_the_dump_and_go_with_the_service() {
    sandboxed(|| {
        let lab = row(32);
        wait_for("a has every route", || routes(&lab, "a").lines().count() == 7);
        wait_for("b reaches d by c", || {
            routes(&lab, "b").contains("10.0.3.2 via 10.0.2.2 dev eth1")
        });
        let wanted = serde_json::json!({"to": "10.0.4.0/24", "via": "10.0.1.2", "interface": "eth0", "hops": 3});
        wait_for("the JSON has the route", || {
            dump(&lab, "a")["routes"].as_array().unwrap().contains(&wanted)
        });
        wait_for("the tables have the route", || {
            lab.sh("a", "core-olsrd --dump").contains("\n10.0.4.0/24  10.0.1.2  eth0       3")
        });
        let settings = "cd /proc/sys/net/ipv4/conf/eth1; cat forwarding send_redirects rp_filter";
        assert_eq!(lab.sh("b", settings), "1\n0\n0");

        sh("corectl service stop b OLSR");
        assert_eq!(routes(&lab, "b"), "");
        assert_has(&fails(1, "corectl exec b -- core-olsrd --dump"), "reach a running core-olsrd");
        fails(1, "corectl service validate b OLSR");
        wait_for("a's routes expire", || routes(&lab, "a").is_empty());
    });
}

#[test]
fn routes_follow_an_interface_and_those_of_a_killed_daemon_are_cleared() {
    sandboxed(|| {
        let lab = row(24);
        lab.sh("a", "ip link set eth0 down; ip link set eth0 up");
        until_a_reaches_the_host(&lab);
        lab.sh("a", "ip address flush dev eth0; ip address add 10.0.1.9/24 dev eth0");
        until_a_reaches_the_host(&lab);
        assert_eq!(dump(&lab, "a")["main_address"], "10.0.1.9");
        assert_has(&fails(1, "corectl exec a -- core-olsrd eth0"), "UDP port 698");

        lab.sh("a", "ip route add 192.0.2.0/24 dev eth0; kill -KILL $(pidof core-olsrd)");
        sh("corectl service stop a OLSR; corectl service stop b OLSR");
        assert_has(&routes(&lab, "a"), "10.0.1.2");
        sh("corectl service start a OLSR");
        assert_eq!(routes(&lab, "a"), "");
        assert_has(&lab.sh("a", "ip route"), "192.0.2.0/24");
        lab.sh("a", "kill -INT $(pidof core-olsrd)");
        wait_for("it ends tidily", || !lab.sh("a", "ls /run").contains("core-olsrd.sock"));
    });
}

#[test]
fn tshark_decodes_all_four_messages() {
    sandboxed(|| {
        let lab = row(24);
        let mut capture = capture("olsr", "b c");
        // These are made after the capture starts, and cross its link on their way to a.
        sh("corectl service stop d OLSR");
        let knows = |table: &str| dump(&lab, "a")[table].to_string().contains("10.0.4.");
        wait_for("a forgets d", || !knows("networks") && !knows("aliases"));
        sh("corectl service start d OLSR");
        wait_for("a learns of d again", || knows("networks") && knows("aliases"));
        until_a_reaches_the_host(&lab);
        assert!(capture.end(Signal::SIGINT).success());
        let decoded = sh("tshark -n -r /run/olsr.pcapng -O olsr -Y udp.port==698");
        for wanted in [
            "Message: HELLO (1)",
            "Message: TC (2)",
            "Message: MID (3)",
            "Message: HNA (4)",
            "Link Type: MPR Link (10)",
            "Neighbor Address: 10.0.3.2",
            "Interface Address: 10.0.4.1",
            "Network Address: 10.0.4.0",
            "Netmask: 255.255.255.0",
        ] {
            assert_has(&decoded, wanted);
        }
        assert!(!decoded.contains("Malformed") && !decoded.contains("Expert Info"), "{decoded}");
    });
}

#[test]
fn routes_are_exchanged_with_ns3_both_ways() {
    sandboxed_alone(|| {
        let output = sh("examples/ns3/run");
        assert_has(&output, "10.1.3.2/32  10.1.0.2  eth0       4");
        assert_has(&output, "from 10.1.3.2");
        let shortest: f64 =
            output.rsplit("= ").next().unwrap().split('/').next().unwrap().parse().unwrap();
        assert_within("the round trip", shortest, 30.0..=40.0);
    });
}

/// What a neighbour of d's at `host`'s address might send: a message of each type, numbered from
/// `sequence`. Its other addresses are several bytes away from any real one.
fn plausible(sequence: u16) -> Vec<u8> {
    let far = |last| [172, 16, 99, last].into();
    let (metric, quality) = (Metric::Hops, Quality::PERFECT);
    let listed = |address| Listed {
        link: LinkType::Symmetric,
        neighbor: NeighborType::Relay,
        address,
        quality,
    };
    let listed = vec![listed([10, 0, 4, 1].into()), listed(far(2))];
    let bodies = [
        Body::Hello {
            metric,
            interval: TimeCode(0),
            willingness: olsr::Willingness::DEFAULT,
            listed,
        },
        Body::Tc { metric, ansn: sequence, is_whole: false, neighbors: vec![(far(3), quality)] },
        Body::Mid(vec![far(4)]),
        Body::Hna(vec!["172.17.0.0/16".parse().unwrap()]),
    ];
    let message = |(sequence, body): (u16, &Body)| Message {
        kind: body.kind(),
        validity: TimeCode::at_least(PATIENCE),
        originator: far(1),
        ttl: 9,
        hops: 0,
        sequence,
        body: body.encode(),
    };
    Packet { sequence, messages: (sequence..).zip(&bodies).map(message).collect() }.encode()
}

#[test]
fn garbage_and_a_refused_route_leave_a_daemon_routing() {
    sandboxed(|| {
        let lab = row(24);
        let open = |address: &'static str| lab.inside("host", || UdpSocket::bind(address).unwrap());
        let (socket, target) = (open("10.0.4.2:0"), "10.0.4.1:698");
        let mut random = rand_pcg::Pcg32::seed_from_u64(698);
        for round in 0..1000 {
            let mut noise = vec![0; random.next_u32() as usize % 200];
            random.fill_bytes(&mut noise);
            let mut mutant = plausible(4 * round);
            let place = random.next_u32() as usize % mutant.len();
            mutant[place] = random.next_u32() as u8;
            for bytes in [noise, mutant] {
                socket.send_to(&bytes, target).unwrap();
            }
            if round % 50 == 0 {
                // The daemon answers between bursts, so this keeps its socket from overflowing.
                dump(&lab, "d");
            }
        }
        assert!(dump(&lab, "d")["malformed"].as_u64().unwrap() > 100);
        wait_for("the daemon still learns", || {
            socket.send_to(&plausible(50_000), target).unwrap();
            routes(&lab, "d").contains("172.17.0.0/16 via 10.0.4.2")
        });

        // The kernel takes no gateway that is one of the node's own addresses.
        lab.sh(
            "d",
            "ip address add 10.0.4.2/32 dev lo; ip route flush proto 98; ip link set lo mtu 9000",
        );
        wait_for("the refusal is logged", || {
            lab.sh("d", "cat service.OLSR.log").contains("cannot add the route to")
        });
        wait_for("the other routes are back", || routes(&lab, "d").contains("10.0.1.1 via"));
        lab.sh("d", "ip address del 10.0.4.2/32 dev lo");
        until_a_reaches_the_host(&lab);
    });
}

#[test]
fn bad_flags_are_refused_by_name_and_a_node_without_ipv4_is_warned_of() {
    sandboxed(|| {
        sh("ip link add one type veth peer name two; ip address add 10.0.0.1/24 dev one");
        for (flags, why) in [
            ("", "<INTERFACE>"),
            ("absent", "there is no interface `absent`"),
            ("two", "two has no IPv4 address"),
            ("one one", "given twice"),
            ("one --tc-interval nan", "from 0.1 to 1000"),
            ("one --willingness 8", "from 0 (never a relay) to 7"),
            ("one --hna 10.1.1.1/24", "the network is 10.1.1.0/24"),
            ("one --hna 224.0.0.0/4", "no route can lead there"),
            ("one --family ipv6", "one has no IPv6 address"),
            ("one --family both", "no interface has an IPv6 address"),
            ("one --hna fd00::/64", "--family does not include IPv6"),
            ("one --json", "--json"),
            ("--dump --seed 1", "--dump"),
        ] {
            assert_has(&fails(2, &format!("core-olsrd {flags}")), why);
        }
        let file = scenario("alone", "nodes: {a: {services: [OLSRORG]}}");
        let said = sh(&format!("corectl run {file} -- true 2>&1"));
        assert_has(&said, "core-olsrd stands in for OLSRORG");
        assert_has(&said, "OLSRORG does not run on a");
    });
}

/// Starts `nodes` on a wlan, each with OLSR and `settings`.
fn on_radio(settings: &str, nodes: &str) -> Lab {
    Lab::start(&format!(
        "types: {{manet: {{services: [OLSR], configure: {{OLSR: {{settings: {{{settings}}}}}}}}}}}\n{nodes}"
    ))
}

/// The hops of `node`'s route to each destination.
fn hops(lab: &Lab, node: &str) -> Vec<u64> {
    let tables: Value = serde_json::from_str(&lab.sh(node, "core-olsrd --dump --json")).unwrap();
    tables["routes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|route| route["hops"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_radio_chain_routes_end_to_end_and_heals_after_a_move() {
    sandboxed(|| {
        let places = [("a", 0), ("b", 200), ("c", 400), ("d", 600), ("e", 800)];
        let nodes = radio::row("type: wlan", "type: manet", &places);
        let lab = on_radio("hello_interval: 0.2, tc_interval: 0.3", &nodes);
        let reaches = |wanted: [u64; 4]| {
            wait_for("a has its routes", || hops(&lab, "a") == wanted);
            wait_for("a reaches e", || lab.ping("-4 -c 1 -W 300ms a e")["received"] == 1);
        };
        reaches([1, 2, 3, 4]);
        sh("corectl move b 0 900");
        wait_for("a is alone", || hops(&lab, "a").is_empty());
        sh("corectl move d 200 0; corectl move b 600 0");
        reaches([3, 2, 1, 4]);
    });
}

#[test]
fn both_families_cross_three_radio_hops_and_avoid_a_lossy_shortcut() {
    sandboxed(|| {
        // The ends have a /64 that the others are in, and the relays a /128.
        let lab = on_radio(
            "family: both, metric: etx, hello_interval: 0.1, tc_interval: 0.1, hna_interval: 0.1",
            "routing: services
nodes:
  air: {type: wireless, pairs: [{nodes: [a, c], linked: true, set: {loss: 60%}}]}
  a: {type: manet, position: [0, 0]}
  b: {type: manet, position: [200, 0]}
  c: {type: manet, position: [400, 0]}
  d: {type: manet, position: [600, 0]}
  host:
links:
  - ends: [{node: a, addresses: [10.0.0.1/24, 'fd00::1/64']}, air]
  - ends: [{node: b, addresses: [10.0.0.2/32, 'fd00::2/128']}, air]
  - ends: [{node: c, addresses: [10.0.0.3/32, 'fd00::3/128']}, air]
  - ends: [{node: d, addresses: [10.0.0.4/24, 'fd00::4/64']}, air]
  - ends: [{node: d, addresses: ['fd09::1/64']}, host]",
        );
        let mut capture = capture("olsr", "b air");
        for (to, family) in [("fd00::4", "/ipv6"), ("fd09::1", "/ipv6"), ("10.0.0.4", "")] {
            wait_for("a has measured the shortcut", || {
                let links = dump(&lab, "a").pointer(&format!("{family}/links")).unwrap().clone();
                let etx = |position: usize| links[position]["etx"].as_f64().unwrap_or_default();
                etx(0) == 1.0 && etx(1) > 2.5
            });
            wait_for("d answers across two relays", || {
                lab.sh("a", &format!("ping -n -c1 -W0.2 {to} 2>&1 || true")).contains("ttl=62")
            });
        }
        assert_has(&lab.sh("a", "core-olsrd --dump"), "LQ    NLQ   ETX");
        // Wireshark 4.0 takes 4 bytes for the addresses in an IPv6 HNA, and calls each one malformed.
        let decode =
            "tshark -n -r /run/olsr.pcapng -O olsr -Y 'olsr && !(ipv6 && olsr.message_type == 4)'";
        let wanted = ["Dst: ff02::6d", "(201)", "(202)", "fd00::3 (255/255)", "10.0.0.3 (255/255)"];
        let mut decoded = String::new();
        wait_for("tshark decodes the LQ messages", || {
            decoded = try_sh(decode).out;
            wanted.iter().all(|text| decoded.contains(text))
        });
        assert!(capture.end(Signal::SIGINT).success());
        assert!(!decoded.contains("Malformed") && !decoded.contains("Expert Info"), "{decoded}");

        sh("corectl service stop d OLSR");
        assert_eq!(lab.sh("d", "ip -6 route show proto 98"), "");
        let _plain = Background::start("vcmd -c /tmp/pycore.1/d -- core-olsrd --family ipv6 eth0");
        wait_for("c logs the mismatch", || {
            lab.sh("c", "cat service.OLSR.log").contains("no link to fd00::4 on eth0")
        });
    });
}

#[test]
fn fifty_radios_converge_on_shortest_paths() {
    sandboxed_alone(|| {
        // Ten by five. Each hears the eight around it.
        let node =
            |n| format!("n{n}: {{type: manet, position: [{}, {}]}}, ", n % 10 * 180, n / 10 * 180);
        let (nodes, links): (String, String) =
            (0..50).map(|n| (node(n), format!("{{ends: [n{n}, air]}}, "))).unzip();
        let nodes = format!("nodes: {{{nodes} air: {{type: wlan}}}}\nlinks: [{links}]");
        let lab = on_radio("hello_interval: 1, tc_interval: 2", &nodes);
        for own in 0..50u64 {
            let distance = |n: u64| (n % 10).abs_diff(own % 10).max((n / 10).abs_diff(own / 10));
            let shortest: Vec<u64> = (0..50).filter(|&n| n != own).map(distance).collect();
            wait_for("each has its routes", || hops(&lab, &format!("n{own}")) == shortest);
        }
        assert_eq!(lab.ping("-4 n0 n49")["received"], 3);
    });
}
