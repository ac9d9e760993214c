//! NATs with a chosen behaviour, in the terms of RFC 4787.

use std::{
    io::{ErrorKind, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream, UdpSocket},
};

use super::*;

const BEHAVIOURS: [&str; 3] =
    ["endpoint-independent", "address-dependent", "address-and-port-dependent"];
/// The two addresses of the node `far`.
const FAR: [&str; 2] = ["198.51.100.101", "198.51.100.102"];

/// For each of `configurations` there is a router natN with that, and a node inN behind it.
fn nats(configurations: &[String]) -> Lab {
    let (mut nodes, mut links) = (String::new(), String::new());
    for (n, configuration) in configurations.iter().enumerate() {
        nodes += &format!(
            "in{n}: {{}}, nat{n}: {{type: router, services: [NAT], configure: {{NAT: {configuration}}}}}, "
        );
        links += &format!("{{ends: [nat{n}, wan]}}, {{ends: [nat{n}, in{n}]}}, ");
    }
    let [one, other] = FAR;
    Lab::start(&format!(
        "nodes: {{{nodes}far: {{}}, wan: {{type: switch}}}}
links: [{links}{{ends: [{{node: far, addresses: [{one}/24, {other}/24]}}, wan]}}]"
    ))
}

fn udp(lab: &Lab, node: &str, address: &str) -> UdpSocket {
    let socket = lab.inside(node, || UdpSocket::bind((address, 0)).unwrap());
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

/// Sends a datagram to `address`, and gives the sender that `to` sees. It must be the next that `to` gets.
#[track_caller]
fn deliver(from: &UdpSocket, address: SocketAddr, to: &UdpSocket) -> SocketAddr {
    from.send_to(b"wanted", address).unwrap();
    let mut buffer = [0; 16];
    let (length, sender) = to.recv_from(&mut buffer).unwrap();
    assert_eq!(str::from_utf8(&buffer[..length]), Ok("wanted"));
    sender
}

/// The address at which `far` sees `inner`.
#[track_caller]
fn mapped(inner: &UdpSocket, far: &UdpSocket) -> SocketAddr {
    deliver(inner, far.local_addr().unwrap(), far)
}

/// Connects from `node` to `address`, passes a byte back from `listener`, and gives the peer that it sees.
#[track_caller]
fn connect(lab: &Lab, node: &str, address: SocketAddr, listener: &TcpListener) -> SocketAddr {
    let mut client = lab.inside(node, || TcpStream::connect_timeout(&address, PATIENCE).unwrap());
    let (mut server, peer) = listener.accept().unwrap();
    server.write_all(b"x").unwrap();
    client.read_exact(&mut [0]).unwrap();
    peer
}

#[test]
fn stun_finds_each_of_the_nine_behaviours_and_tcp_and_icmp_pass() {
    sandboxed(|| {
        let pairs: Vec<_> = (0..9).map(|n| (BEHAVIOURS[n / 3], BEHAVIOURS[n % 3])).collect();
        let settings = |(mapping, filtering): &(&str, &str)| {
            format!("{{settings: {{mapping: {mapping}, filtering: {filtering}}}}}")
        };
        let lab = nats(&Vec::from_iter(pairs.iter().map(settings)));
        let [one, other] = FAR;
        lab.sh(
            "far",
            &format!(
                "turnserver -n --stun-only --no-auth --no-tls --no-dtls --no-tcp --no-cli -m 0 -L {one} -L {other} \
                 -l stdout --pidfile /run/turn.pid --db /run/turn.db >turn.log 2>&1 &"
            ),
        );
        lab.until("far", "[ $(ss -Hlun | awk '{print $4}' | sort -u | grep -c ':347[89]') = 4 ]");
        // The client waits three seconds for each answer that is filtered, so all run at once.
        let reports = sh(&format!(
            "for n in $(seq 0 8); do corectl exec in$n -- turnutils_natdiscovery -m -f {one} >/tmp/report.$n & done
             wait; grep -h 'NAT with' /tmp/report.?"
        ));
        let wanted = pairs.iter().map(|(mapping, filtering)| {
            format!("nat with {mapping} mapping!\nnat with {filtering} filtering!")
        });
        assert_eq!(reports.to_lowercase(), Vec::from_iter(wanted).join("\n").replace('-', " "));

        let listener = lab.inside("far", || TcpListener::bind((one, 80)).unwrap());
        for n in 0..9 {
            let inner = format!("in{n}");
            let peer = connect(&lab, &inner, listener.local_addr().unwrap(), &listener);
            assert_eq!(peer.ip(), lab.address(&format!("nat{n}")));
            lab.until_answered(&inner, one);
            let socket = udp(&lab, &inner, "0.0.0.0");
            socket.connect((one, 9)).unwrap();
            socket.send(b"x").unwrap();
            assert_eq!(socket.recv(&mut [0]).unwrap_err().kind(), ErrorKind::ConnectionRefused);
        }
    });
}

#[test]
fn a_refused_packet_does_not_spoil_a_hole_and_an_answer_gets_its_own_mapping() {
    sandboxed(|| {
        let lab = nats(&[
            "{mode: port-restricted-cone}".into(),
            "{settings: {mapping: address-dependent, filtering: endpoint-independent}}".into(),
        ]);
        let [server, peer] = FAR.map(|address| udp(&lab, "far", address));

        let inner = udp(&lab, "in0", "0.0.0.0");
        let outer = mapped(&inner, &server);
        peer.send_to(b"too early", outer).unwrap();
        peer.send_to(b"not translated", (lab.address("in0"), inner.local_addr().unwrap().port()))
            .unwrap();
        deliver(&server, outer, &inner);
        assert_eq!(mapped(&inner, &peer), outer);
        deliver(&peer, outer, &inner);

        let inner = udp(&lab, "in1", "0.0.0.0");
        let for_server = mapped(&inner, &server);
        deliver(&peer, for_server, &inner);
        let for_peer = mapped(&inner, &peer);
        assert_ne!(for_peer, for_server);
        for outer in [for_server, for_peer] {
            assert_eq!(deliver(&peer, outer, &inner), peer.local_addr().unwrap());
        }
    });
}

#[test]
fn inner_ports_meet_at_their_outer_ones_only_with_hairpinning() {
    sandboxed(|| {
        let lab = nats(&["{settings: {hairpin: true}}".into(), "{mode: full-cone}".into()]);
        let server = udp(&lab, "far", FAR[0]);
        let [a, b] = [(); 2].map(|()| udp(&lab, "in0", "0.0.0.0"));
        let [outer_a, outer_b] = [&a, &b].map(|inner| mapped(inner, &server));
        assert_eq!(deliver(&a, outer_b, &b), outer_a);
        assert_eq!(deliver(&b, outer_a, &a), outer_b);
        assert_eq!(deliver(&a, outer_a, &a), outer_a);

        let [a, b] = [(); 2].map(|()| udp(&lab, "in1", "0.0.0.0"));
        let outer_b = mapped(&b, &server);
        a.send_to(b"hairpinned", outer_b).unwrap();
        mapped(&a, &server);
        deliver(&server, outer_b, &b);
    });
}

#[test]
fn a_full_cone_lets_tcp_in_to_a_mapped_port() {
    sandboxed(|| {
        let lab = nats(&["{mode: full-cone}".into()]);
        let server = lab.inside("far", || TcpListener::bind((FAR[0], 80)).unwrap());
        lab.sh("in0", &format!("socat -u /dev/null TCP:{}:80,sourceport=5000,reuseaddr", FAR[0]));
        let (_, outer) = server.accept().unwrap();
        let inner = lab.inside("in0", || TcpListener::bind(("0.0.0.0", 5000)).unwrap());
        assert_eq!(connect(&lab, "far", outer, &inner).ip().to_string(), FAR[0]);
    });
}

#[test]
fn an_idle_mapping_ends_and_a_stop_leaves_no_rules() {
    sandboxed(|| {
        let lab = nats(&["{mode: full-cone, settings: {timeout: 1}}".into()]);
        let (inner, server) = (udp(&lab, "in0", "0.0.0.0"), udp(&lab, "far", FAR[0]));
        let outer = mapped(&inner, &server);
        lab.until("nat0", "! nft list ruleset | grep expires");
        server.send_to(b"too late", outer).unwrap();
        lab.until_answered("far", &outer.ip().to_string());
        let direct = SocketAddr::new(lab.address("in0"), inner.local_addr().unwrap().port());
        deliver(&udp(&lab, "nat0", "0.0.0.0"), direct, &inner);

        sh("corectl service stop nat0 NAT");
        let left = "nft list ruleset; cat /proc/sys/net/netfilter/nf_conntrack_udp_timeout";
        assert_eq!(lab.sh("nat0", left), "30");
    });
}
