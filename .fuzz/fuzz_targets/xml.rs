//! The readers of CORE's XML and of GraphML: they never panic, and a scenario that they accept can be saved
//! and read again.

#![no_main]

use formats::{Document, write_xml};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !bytes.starts_with(b"<") {
        return;
    }
    match Document::parse("f", bytes).and_then(|document| document.resolve()) {
        Err(refusal) => assert!(refusal.to_string().contains("error")),
        Ok(network) => {
            let again = Document::parse("f", write_xml(&network).as_bytes()).unwrap();
            assert_eq!(again.resolve().unwrap().scenario(), network.scenario());
        }
    }
});
