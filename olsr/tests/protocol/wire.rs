//! Bytes.

use std::{net::Ipv4Addr, time::Duration};

use ferrocore_olsr::{
    Willingness,
    wire::{Body, LinkType, Listed, Message, NeighborType, Packet, TimeCode},
};
use ipnet::Ipv4Net;
use proptest::{collection::vec, prelude::*, sample::select};

use crate::simulation::*;

fn ip() -> impl Strategy<Value = Ipv4Addr> {
    any::<u32>().prop_map(Ipv4Addr::from)
}

fn body() -> impl Strategy<Value = Body> {
    let links = &[LinkType::Unspecified, LinkType::Asymmetric, LinkType::Symmetric, LinkType::Lost];
    let neighbors = &[NeighborType::None, NeighborType::Symmetric, NeighborType::Relay];
    let listed = (select(links), select(neighbors), ip())
        .prop_map(|(link, neighbor, address)| Listed { link, neighbor, address })
        .prop_filter("valid", |it| {
            (it.link, it.neighbor) != (LinkType::Symmetric, NeighborType::None)
        });
    let network = (ip(), 0..=32u8).prop_map(|(ip, length)| Ipv4Net::new(ip, length).unwrap());
    prop_oneof![
        (any::<u8>(), 0..=7u8, vec(listed, 0..9)).prop_map(|(time, will, listed)| {
            Body::Hello { interval: TimeCode(time), willingness: Willingness(will), listed }
        }),
        (any::<u16>(), vec(ip(), 0..9)).prop_map(|(ansn, neighbors)| Body::Tc { ansn, neighbors }),
        vec(ip(), 0..9).prop_map(Body::Mid),
        vec(network, 0..9).prop_map(Body::Hna),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn what_is_encoded_decodes_the_same(
        sequence: u16,
        parts in vec((body(), ip(), any::<(u8, u8, u8, u16)>()), 0..5),
    ) {
        let mut packet = Packet { sequence, messages: Vec::new() };
        for (body, originator, (time, ttl, hops, sequence)) in parts {
            let (kind, bytes, validity) = (body.kind(), body.encode(), TimeCode(time));
            prop_assert_eq!(Body::decode(kind, &bytes), Some(body));
            packet.messages.push(Message { kind, validity, originator, ttl, hops, sequence, body: bytes });
        }
        let bytes = packet.encode();
        prop_assert_eq!(Packet::decode(&bytes), Some(packet));
        prop_assert_eq!(Packet::decode(&bytes[..bytes.len() - 1]), None);
    }
}

#[test]
fn a_hello_has_the_standard_layout() {
    let messages = vec![message(0, 0x0102, &hello(NeighborType::Relay, [1]))];
    let words = [
        [0, 28, 0, 7],
        [1, 0xe9, 0, 24],
        [10, 0, 0, 1],
        [255, 0, 1, 2],
        [0, 0, 5, 3],
        [10, 0, 0, 8],
        [10, 0, 0, 2],
    ];
    assert_eq!(Packet { sequence: 7, messages }.encode(), words.as_flattened());
}

#[test]
fn times_round_up_to_a_code() {
    let code = |millis| TimeCode::at_least(Duration::from_millis(millis)).0;
    assert_eq!([0, 2000, 2001, 6000, 15_000, 9_999_999].map(code), [0, 5, 0x15, 0x86, 0xe7, 0xff]);
}
