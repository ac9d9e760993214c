//! The reader of YAML and JSON: it never panics, and a scenario that it accepts can be saved and read again.

#![no_main]

use formats::{Document, write_yaml};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Document::parse("f", bytes).and_then(|document| document.resolve()) {
        Err(refusal) => assert!(refusal.to_string().contains("error")),
        Ok(network) => {
            let saved = write_yaml(network.scenario()).unwrap();
            let again = Document::parse("f", saved.as_bytes()).unwrap();
            assert_eq!(again.resolve().unwrap().scenario(), network.scenario());
        }
    }
});
