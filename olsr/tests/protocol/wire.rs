//! Bytes.

use std::{net::IpAddr, time::Duration};

use ferrocore_olsr::{
    Family, Metric, Quality, Willingness,
    wire::{Body, LinkType, Listed, Message, NeighborType, Packet, TimeCode},
};
use ipnet::IpNet;
use proptest::{collection::vec, prelude::*, sample::select};

use crate::simulation::*;

fn ip(family: Family) -> impl Strategy<Value = IpAddr> {
    any::<([u8; 4], [u8; 16])>()
        .prop_map(move |(v4, v6)| if family == Family::V4 { v4.into() } else { v6.into() })
}

fn body(family: Family, metric: Metric) -> impl Strategy<Value = Body> {
    let is_etx = metric == Metric::Etx;
    let quality = move |(lq, nlq)| if is_etx { Quality { lq, nlq } } else { Quality::PERFECT };
    let entry = || (ip(family), any::<(u8, u8)>().prop_map(quality));
    let links = &[LinkType::Unspecified, LinkType::Asymmetric, LinkType::Symmetric, LinkType::Lost];
    let neighbors = &[NeighborType::None, NeighborType::Symmetric, NeighborType::Relay];
    let listed = (select(links), select(neighbors), entry())
        .prop_map(|(link, neighbor, (address, quality))| Listed {
            link,
            neighbor,
            address,
            quality,
        })
        .prop_filter("valid", |it| {
            (it.link, it.neighbor) != (LinkType::Symmetric, NeighborType::None)
        });
    let network = (ip(family), 0..=128u8)
        .prop_map(|(ip, length)| IpNet::new(ip, length).unwrap_or(ip.into()));
    prop_oneof![
        (any::<u8>(), 0..=7u8, vec(listed, 0..9)).prop_map(move |(time, will, listed)| {
            Body::Hello { metric, interval: TimeCode(time), willingness: Willingness(will), listed }
        }),
        (any::<(u16, bool)>(), vec(entry(), 0..9)).prop_map(
            move |((ansn, is_whole), neighbors)| {
                Body::Tc { metric, ansn, is_whole: is_whole && is_etx, neighbors }
            }
        ),
        vec(ip(family), 0..9).prop_map(Body::Mid),
        vec(network, 0..9).prop_map(Body::Hna),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn what_is_encoded_decodes_the_same(
        sequence: u16,
        (family, parts) in select(&[Family::V4, Family::V6]).prop_flat_map(|family| {
            let body = prop_oneof![body(family, Metric::Hops), body(family, Metric::Etx)];
            (Just(family), vec((body, ip(family), any::<(u8, u8, u8, u16)>()), 0..5))
        }),
    ) {
        let mut packet = Packet { sequence, messages: Vec::new() };
        for (body, originator, (time, ttl, hops, sequence)) in parts {
            let (kind, bytes, validity) = (body.kind(), body.encode(), TimeCode(time));
            prop_assert_eq!(Body::decode(family, kind, &bytes), Some(body));
            packet.messages.push(Message { kind, validity, originator, ttl, hops, sequence, body: bytes });
        }
        let bytes = packet.encode();
        prop_assert_eq!(Packet::decode(family, &bytes), Some(packet));
        prop_assert_eq!(Packet::decode(family, &bytes[..bytes.len() - 1]), None);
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
fn lq_messages_have_the_layout_of_olsrd() {
    let (metric, address, quality) = (Metric::Etx, main_address(1), Quality { lq: 200, nlq: 100 });
    let listed =
        vec![Listed { link: LinkType::Symmetric, neighbor: NeighborType::Relay, address, quality }];
    let hello = Body::Hello { metric, interval: TimeCode(5), willingness: Willingness(3), listed };
    let words = [[0, 0, 5, 3], [10, 0, 0, 12], [10, 0, 0, 2], [200, 100, 0, 0]];
    assert_eq!((hello.kind(), hello.encode()), (201, words.concat()));
    let tc = Body::Tc { metric, ansn: 7, is_whole: true, neighbors: vec![(address, quality)] };
    let words = [[0, 7, 255, 255], [10, 0, 0, 2], [200, 100, 0, 0]];
    assert_eq!((tc.kind(), tc.encode()), (202, words.concat()));
    assert_eq!(Body::decode(Family::V4, 202, &words[..2].concat()), None);
}

#[test]
fn an_ipv6_hna_has_an_address_and_a_netmask() {
    let hna = Body::Hna(vec!["fd01::/16".parse().unwrap()]);
    let messages = vec![Message { originator: "fd00::1".parse().unwrap(), ..message(0, 9, &hna) }];
    let [originator, network, mask] =
        [0xfd00 << 112 | 1, 0xfd01 << 112, 0xffff << 112].map(u128::to_be_bytes);
    let parts = [&[0, 60, 0, 7, 4, 0xe9, 0, 56][..], &originator, &[255, 0, 0, 9], &network, &mask];
    assert_eq!(Packet { sequence: 7, messages }.encode(), parts.concat());
}

#[test]
fn times_round_up_to_a_code() {
    let code = |millis| TimeCode::at_least(Duration::from_millis(millis)).0;
    assert_eq!([0, 2000, 2001, 6000, 15_000, 9_999_999].map(code), [0, 5, 0x15, 0x86, 0xe7, 0xff]);
}
