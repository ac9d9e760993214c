//! OLSR's decoder and the router behind it: neither panics, and the router sends only what can be read.

#![no_main]

use std::{net::Ipv4Addr, time::Duration};

use olsr::{Config, Interface, Router, wire::Packet};

const OWN: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
/// Stands between the datagrams of one input.
const SEPARATOR: u8 = 0xa5;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let interface = Interface { name: "eth0".into(), address: Some(OWN), mtu: 1500, is_up: true };
    let mut now = Duration::ZERO;
    let mut router = Router::new(now, Config::default(), OWN, vec![interface]);
    for (number, datagram) in (0..=u8::MAX).zip(bytes.split(|&byte| byte == SEPARATOR)) {
        if let Some(packet) = Packet::decode(datagram) {
            assert_eq!(Packet::decode(&packet.encode()), Some(packet));
        }
        router.receive(now, 0, Ipv4Addr::new(10, 0, 0, 2 + number % 3), datagram);
        now += Duration::from_millis(700);
        for (_, sent) in router.tick(now) {
            assert!(Packet::decode(&sent).is_some());
        }
    }
});
