//! The ns-2 reader: it never panics, and a refusal says why.

#![no_main]

use scenario::format::ns2::Script;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(refusal) = Script::parse("f", bytes) {
        assert!(refusal.to_string().contains("error"));
    }
});
