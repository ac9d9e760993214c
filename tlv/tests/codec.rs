//! Messages as bytes and as text.

use std::net::{Ipv4Addr, Ipv6Addr};

use ferrocore_tlv::*;
use proptest::prelude::*;

#[test]
fn each_type_of_value_is_padded_as_core_pads_it() {
    let message = Message::new(Kind::Link, Flags::ADD | Flags::STATUS)
        .with(link::NODE1, 7u32)
        .with(link::DELAY, 0x0102u64)
        .with(link::LOSS, "2.5")
        .with(link::DUP, "")
        .with(link::IF1_NUMBER, 3u16)
        .with(link::IF1_IP4, [10, 0, 0, 1])
        .with(link::IF1_MAC, [2, 0, 0, 0xaa, 0, 1])
        .with(link::IF1_IP6, Ipv6Addr::LOCALHOST);
    let bytes: [&[u8]; _] = [
        &[2, 0x11, 0, 72],
        &[1, 4, 0, 0, 0, 0, 0, 7],
        &[3, 8, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2],
        b"\x05\x032.5\0\0\0",
        &[0x30, 2, 0, 3],
        &[0x31, 4, 0, 0, 10, 0, 0, 1],
        &[0x33, 8, 0, 0, 0, 0, 2, 0, 0, 0xaa, 0, 1],
        &[0x34, 16, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0],
    ];
    assert_eq!(message.encode(), Ok(bytes.concat()));
    assert_eq!(
        message.to_string(),
        "link flags=add,string node1=7 delay=258 loss=\"2.5\" if1_number=3 if1_ip4=10.0.0.1 \
         if1_mac=02:00:00:aa:00:01 if1_ip6=::1"
    );
}

#[test]
fn a_long_value_has_a_long_header_and_a_message_has_a_limit() {
    let with = |length| Message::new(Kind::File, Flags::ADD).with(file::DATA, vec![9; length]);
    assert_eq!(with(255).encode().unwrap()[2..7], [1, 4, 0x10, 255, 9]);
    assert_eq!(with(256).encode().unwrap()[2..9], [1, 4, 0x10, 0, 1, 0, 9]);
    assert_eq!(Message::decode(&with(65_528).encode().unwrap()), Ok(with(65_528)));
    assert_eq!(with(65_529).encode(), Err(Malformed::TooLong(65_536)));
}

#[test]
fn narrow_numbers_latin_1_and_unknown_fields_are_read() {
    let message = Message::decode(b"\x01\0\0\x0c\x01\x02\0\x05\x03\x02\xe9a\x7f\x01z\0").unwrap();
    assert_eq!(message.to_string(), "node number=5 name=\"éa\" 0x7f=\"z\"");
}

#[test]
fn what_a_browser_can_send_is_not_a_header() {
    // HTTP, TLS, STUN, and STUN framed for TCP.
    for start in [*b"GET ", *b"POST", [0x16, 3, 1, 2], [0, 1, 0, 8], [1, 4, 0, 1], [1, 4, 1, 1]] {
        assert!(body_length(start).is_err(), "{start:?}");
    }
}

#[test]
fn a_value_may_hold_the_separator() {
    let found = text::settings("a=x | y=1|b=", |key| key.len() == 1).unwrap();
    assert_eq!(found, [("a".into(), "x | y=1".into()), ("b".into(), String::new())]);
    assert_eq!(text::settings("275|0", |_| true), None);
}

fn messages() -> impl Strategy<Value = Message> {
    let link = (any::<(u8, u32, u64, u16, [u8; 6], Ipv4Addr, Ipv6Addr)>(), "[^\0]{0,300}");
    let link = link.prop_map(|((flags, node, delay, mask, mac, ip4, ip6), name)| {
        Message::new(Kind::Link, Flags(flags))
            .with(link::IF2_NAME, name)
            .with(link::NODE2, node)
            .with(link::DELAY, delay)
            .with(link::IF2_IP6, ip6)
            .with(link::IF2_IP6_MASK, mask)
            .with(link::IF2_MAC, mac)
            .with(link::IF2_IP4, ip4)
    });
    let config = prop::collection::vec(any::<u16>(), 0..200)
        .prop_map(|types| Message::new(Kind::Config, Flags::NONE).with(config::DATA_TYPES, types));
    prop_oneof![link, config]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn only_all_of_a_message_decodes(message in messages(), cut: prop::sample::Index) {
        let bytes = message.encode().unwrap();
        prop_assert_eq!(Message::decode(&bytes[..cut.index(bytes.len())]), Err(Malformed::Length));
        prop_assert_eq!(Message::decode(&bytes), Ok(message));
    }

    #[test]
    fn whatever_decodes_is_one_line_and_survives_a_round_trip(message in messages(), at: prop::sample::Index, byte: u8) {
        let mut bytes = message.encode().unwrap();
        *at.get_mut(&mut bytes) = byte;
        if let Ok(other) = Message::decode(&bytes) {
            prop_assert!(!other.to_string().contains('\n'));
            prop_assert_eq!(Message::decode(&other.encode().unwrap()), Ok(other));
        }
    }

}
