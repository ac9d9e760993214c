//! The reader of packet traces: it never panics, and a trace that it gives finds each of its own opportunities.

#![no_main]

use formats::packet_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(trace) = packet_trace::parse("f", bytes) else { return };
    for opportunity in 0..2 * trace.millis().len() as u64 {
        let time = trace.time_of(opportunity);
        assert!((trace.count_before(time)..trace.count_before(time + 1)).contains(&opportunity));
    }
});
