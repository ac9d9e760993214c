//! The reader of containerlab's topologies: it never panics, and a refusal says why.

#![no_main]

use formats::{Document, Programs};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let files = [("f".into(), format!("topology:\n{text}")), ("x".into(), "A=1".into())].into();
    for programs in [Programs::OfHost, Programs::OfImages] {
        if let Err(refusal) = Document::parse_lab("f", &files, programs).and_then(|lab| lab.resolve()) {
            assert!(refusal.has_errors());
        }
    }
});
