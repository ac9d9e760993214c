//! The decoder of a node's channel: it never panics, and what it accepts survives a round trip.

#![no_main]

use vnoded::protocol::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(message) = Message::decode(bytes) {
        assert_eq!(Message::decode(&message.encode()), Ok(message));
    }
});
