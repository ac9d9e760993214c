//! OLSR's decoder and the router behind it: neither panics, and the router sends only what can be read.

#![no_main]

use std::{net::IpAddr, time::Duration};

use olsr::{
    Config, Family, Interface, Metric, Router,
    wire::{Body, Packet},
};

/// Stands between the datagrams of one input.
const SEPARATOR: u8 = 0xa5;

fn address(family: Family, host: u8) -> IpAddr {
    match family {
        Family::V4 => [10, 0, 0, host].into(),
        Family::V6 => [0xfd00, 0, 0, 0, 0, 0, 0, u16::from(host)].into(),
    }
}

fn feed(family: Family, metric: Metric, bytes: &[u8]) {
    let own = address(family, 1);
    let interface = Interface { name: "eth0".into(), address: Some(own), mtu: 1500, is_up: true };
    let mut now = Duration::ZERO;
    let mut router = Router::new(now, Config { metric, ..Config::default() }, own, vec![interface]);
    for (number, datagram) in (0..=u8::MAX).zip(bytes.split(|&byte| byte == SEPARATOR)) {
        if let Some(packet) = Packet::decode(family, datagram) {
            for message in &packet.messages {
                if let Some(body) = Body::decode(family, message.kind, &message.body) {
                    assert_eq!(Body::decode(family, body.kind(), &body.encode()), Some(body));
                }
            }
            assert_eq!(Packet::decode(family, &packet.encode()), Some(packet));
        }
        router.receive(now, 0, address(family, 2 + number % 3), datagram);
        now += Duration::from_millis(700);
        for (_, sent) in router.tick(now) {
            assert!(Packet::decode(family, &sent).is_some());
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for family in [Family::V4, Family::V6] {
        for metric in [Metric::Hops, Metric::Etx] {
            feed(family, metric, bytes);
        }
    }
});
