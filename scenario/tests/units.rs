//! Quantities and addresses as text.

use proptest::prelude::*;
use scenario::*;

#[test]
fn spellings_mean_the_same() {
    for text in
        ["10Mbit", "10 Mbit/s", "10Mbps", "10mbit", "10MBit", "0.01Gbit", "1e7bps", " 10000 kb/s "]
    {
        assert_eq!(text.parse::<Rate>().unwrap().bits_per_second(), Some(10_000_000), "{text}");
    }
    for text in ["1.5ms", "1500us", "1500\u{b5}s", "1500 \u{3bc}s", ".0015s", "1500000ns", "1.5MS"]
    {
        assert_eq!(text.parse::<Time>().unwrap().nanos(), 1_500_000, "{text}");
    }
    assert_eq!("0.5 %".parse::<Probability>().unwrap().fraction(), 0.005);
    assert_eq!("02-AB-0-0-0-1".parse::<Mac>().unwrap().to_string(), "02:ab:00:00:00:01");
}

#[test]
fn what_is_ambiguous_or_impossible_is_refused_with_its_cause() {
    fn why<T: std::str::FromStr<Err = ValueError> + std::fmt::Debug>(text: &str) -> String {
        text.parse::<T>().unwrap_err().message
    }
    let cases = [
        (why::<Rate>("10"), "has no unit"),
        (why::<Rate>("10M"), "not a unit"),
        (why::<Rate>("10MB/s"), "bits or bytes"),
        (why::<Rate>("0Mbit"), "pass nothing"),
        (why::<Rate>("1e30Gbit"), "too many digits"),
        (why::<Time>("20"), "has no unit"),
        (why::<Time>("1,5ms"), "comma"),
        (why::<Time>("-1ms"), "negative"),
        (why::<Time>("1.2.3ms"), "not a time"),
        (why::<Probability>("0.5"), "has no unit"),
        (why::<Probability>("101%"), "more than 100%"),
        (why::<Queue>("0"), "cannot hold"),
        (why::<Queue>("1.5"), "cannot hold"),
        (why::<Address>("10.0.0.1"), "no prefix length"),
        (why::<Address>("10.0.0.1/33"), "bad prefix length"),
        (why::<Address>("224.0.0.1/24"), "cannot be"),
        (why::<Mac>("01:00:00:00:00:01"), "cannot be"),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn quantities_survive_being_written(number: u64, shift in 0..64, whole: u64) {
        let number = number >> shift;
        let (rate, time, chance) = (Rate::from_bits_per_second(number), Time::from_nanos(number), Probability::of(number, whole));
        let (ber, queue) = (BitErrorRate(chance), Queue::Bytes((number as u32).max(1)));
        prop_assert_eq!(ber.to_string().parse(), Ok(ber));
        prop_assert_eq!(queue.to_string().parse(), Ok(queue));
        prop_assert_eq!(rate.to_string().parse(), Ok(rate));
        prop_assert_eq!(time.to_string().parse(), Ok(time));
        prop_assert_eq!(chance.to_string().parse(), Ok(chance));
    }

    #[test]
    fn whatever_parses_means_what_it_prints(text in "[0-9.]{0,45}(e[-+]?[0-9]{1,3})? ?(ms|h|Gbit|%|\u{b5}s|\\PC{0,2})") {
        if let Ok(rate) = text.parse::<Rate>() {
            prop_assert_eq!(rate.to_string().parse(), Ok(rate));
        }
        if let Ok(time) = text.parse::<Time>() {
            prop_assert_eq!(time.to_string().parse(), Ok(time));
        }
        if let Ok(chance) = text.parse::<Probability>() {
            prop_assert!(chance <= Probability::ALWAYS);
        }
    }
}

#[test]
fn the_schema_spells_each_keyword_as_files_do() {
    let schema: serde_json::Value = serde_json::from_str(&scenario::json_schema(false)).unwrap();
    let words = |name: &str| schema["$defs"][name]["enum"].to_string();
    assert_eq!(words("Routing"), r#"["computed","services","none"]"#);
    assert_eq!(words("Family"), r#"["ipv4","ipv6"]"#);
}
