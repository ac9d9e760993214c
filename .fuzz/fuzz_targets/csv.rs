//! The reader of link traces: it never panics, a refusal says why, and the rows that it gives are in order.

#![no_main]

use formats::trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match trace::parse("f", bytes) {
        Err(refusal) => assert!(refusal.to_string().contains("error")),
        Ok(trace) => assert!(trace.0.is_sorted_by_key(|row| row.time)),
    }
});
