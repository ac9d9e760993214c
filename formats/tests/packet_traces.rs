//! Reading Mahimahi's packet traces.

use formats::packet_trace::parse;
use proptest::prelude::*;

#[test]
fn what_is_no_trace_is_refused_at_its_line() {
    for (text, cause) in [
        ("", "no time above 0"),
        ("0\n0\n", "no time above 0"),
        ("1\n\n2.5\n", "f:3:1"),
        ("4\n3\n", "3 comes after 4"),
        ("-1\n", "`-1` is not a time"),
        ("1,2\n", "`1,2` is not a time"),
        ("1700000000000\n", "is not a time"),
    ] {
        let said = parse("f", text.as_bytes()).unwrap_err().to_string();
        assert!(said.contains(cause), "{text:?}: {said}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn times_are_read_however_the_lines_end(
        mut times in prop::collection::vec(1..=u32::MAX, 1..40),
        start in prop::sample::select(&["", "\u{feff}", "# from the bus\n"][..]),
        end in prop::sample::select(&["\n", "\r\n", "\r", " \n\n"][..]),
    ) {
        times.sort_unstable();
        let text = format!("{start}{}", Vec::from_iter(times.iter().map(u32::to_string)).join(end));
        let trace = parse("f", text.as_bytes()).unwrap();
        prop_assert_eq!(trace.millis(), times);
    }
}
