//! The readers of reception curves, TDMA schedules, tracks and satellites' elements: none of them panics.

#![no_main]

use formats::{emane, tle, track};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for (_, curve) in emane::curves::parse("f", bytes).iter().flat_map(|curves| &curves.0) {
        assert!(curve.log_success(2.0, 100) <= 1e-9);
    }
    let _ = (emane::schedule::parse("f", bytes), track::parse("f", bytes), tle::parse("f", bytes));
});
