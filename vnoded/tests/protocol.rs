//! The channel's messages.

use std::{ffi::OsString, os::unix::ffi::OsStringExt};

use ferrocore_vnoded::protocol::{Body, Message};
use proptest::prelude::*;

fn messages() -> impl Strategy<Value = Message> {
    let argument = prop::collection::vec(1..=255u8, 0..20).prop_map(OsString::from_vec);
    let body = prop_oneof![
        (prop::collection::vec(argument, 0..5), any::<bool>()).prop_map(|(argv, as_root)| {
            if as_root { Body::RootRequest(argv) } else { Body::Request(argv) }
        }),
        any::<i32>().prop_map(Body::Ack),
        any::<i32>().prop_map(Body::Status),
        any::<i32>().prop_map(Body::Signal),
        any::<[i32; 3]>().prop_map(Body::OpenSocket),
        any::<i32>().prop_map(Body::Socket),
    ];
    (any::<i32>(), body).prop_map(|(id, body)| Message { id, body })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_message_decodes_whole_or_not_at_all(message in messages(), cut: prop::sample::Index) {
        let bytes = message.encode();
        prop_assert!(Message::decode(&bytes[..cut.index(bytes.len())]).is_err());
        prop_assert_eq!(Message::decode(&bytes), Ok(message));
    }

    #[test]
    fn a_damaged_message_is_refused_or_is_another_message(message in messages(), at: prop::sample::Index, byte: u8) {
        let mut bytes = message.encode();
        *at.get_mut(&mut bytes) = byte;
        if let Ok(other) = Message::decode(&bytes) {
            prop_assert_eq!(Message::decode(&other.encode()), Ok(other));
        }
    }
}
