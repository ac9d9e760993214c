//! The .imn reader: it never panics, and a scenario that it accepts can be saved and read again.

#![no_main]

use formats::{Document, write_xml};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // An entry comes first, so that the rest is taken for .imn whatever it is.
    let document = Document::parse("f", &[b"comments {}\n", bytes].concat());
    if let Ok(network) = document.and_then(|document| document.resolve()) {
        let again = Document::parse("f", write_xml(&network).as_bytes()).unwrap();
        assert_eq!(again.resolve().unwrap().scenario(), network.scenario());
    }
});
