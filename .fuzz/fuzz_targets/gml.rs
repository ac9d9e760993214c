//! The GML reader: it never panics, and a refusal says why.

#![no_main]

use formats::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let document = Document::parse("f", &[b"graph [\n", bytes].concat());
    if let Err(refusal) = document.and_then(|document| document.resolve()) {
        assert!(refusal.to_string().contains("error"));
    }
});
