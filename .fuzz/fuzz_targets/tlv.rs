//! The TLV API's decoder: it never panics, and what it accepts survives a round trip.

#![no_main]

use tlv::{Message, text};
use formats::python_tuple;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let words = text::decode(bytes);
    text::settings(&words, |key| key.len() < 9);
    if let Some(items) = python_tuple::read(&words) {
        assert_eq!(python_tuple::read(&python_tuple::write(&items)), Some(items));
    }
    let Ok(message) = Message::decode(bytes) else { return };
    assert!(!message.to_string().contains('\n'));
    // Latin-1 and narrow numbers grow, so it may no longer fit.
    if let Ok(again) = message.encode() {
        assert_eq!(Message::decode(&again), Ok(message));
    }
});
