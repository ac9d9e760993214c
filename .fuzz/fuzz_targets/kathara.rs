//! The reader of Kathará's labs: it never panics, and a refusal says why. NULs part the input into a lab's files.

#![no_main]

use formats::{Document, Programs};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let names = ["lab.conf", "lab.dep", "lab.ext", "a.startup"].map(String::from);
    let files = names.into_iter().zip(text.split('\0').map(String::from)).collect();
    let lab = Document::parse_lab("lab.conf", &files, Programs::OfHost);
    if let Err(refusal) = lab.and_then(|lab| lab.resolve()) {
        assert!(refusal.has_errors());
    }
});
