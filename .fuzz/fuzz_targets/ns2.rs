//! The ns-2 reader: it never panics, and a refusal says why.

#![no_main]

use formats::ns2;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(refusal) = ns2::parse("f", bytes) {
        assert!(refusal.to_string().contains("error"));
    }
});
