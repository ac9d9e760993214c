//! The pure parts of flows: when they send, and how they count.

use std::time::Duration;

use ferrocore_traffic::{
    arrivals::{Arrivals, WINDOW},
    meter::Meter,
    pacer::{Draws, Pacer},
};
use scenario::{Flow, Metric, Size, Spread};
use serde_json::{Value, json};

const MS: Duration = Duration::from_millis(1);

fn udp(mut keys: Value) -> Flow {
    keys.as_object_mut().unwrap().extend(
        [("name", "f"), ("from", "a"), ("to", "b"), ("kind", "udp")]
            .map(|(key, value)| (key.into(), value.into())),
    );
    serde_json::from_value(keys).unwrap()
}

/// The times of the first `seconds`.
fn times(keys: Value, seed: u64, seconds: u64) -> Vec<Duration> {
    let mut pacer = Pacer::new(&udp(keys), seed).unwrap();
    let all = std::iter::repeat_with(|| (pacer.due(), pacer.advance()).0);
    all.take_while(|due| *due < Duration::from_secs(seconds)).collect()
}

#[test]
fn each_pattern_keeps_its_rate() {
    assert_eq!(times(json!({"rate": "10Mbit"}), 0, 10).len(), 12_500);
    let on_off = times(
        json!({"rate": "800kbit", "pattern": "on_off", "on_time": "1s", "off_time": "3s"}),
        0,
        8,
    );
    assert_eq!((on_off.len(), on_off[99], on_off[100]), (200, 990 * MS, 4000 * MS));
    let poisson = |seed| times(json!({"rate": "8Mbit", "pattern": "poisson"}), seed, 50);
    let drawn = poisson(1);
    assert!(drawn.len().abs_diff(50_000) < 700, "{}", drawn.len());
    let long_gaps = drawn.windows(2).filter(|pair| pair[1] - pair[0] > MS).count();
    assert!((long_gaps as f64 / drawn.len() as f64 - (-1f64).exp()).abs() < 0.01);
    assert!(drawn == poisson(1) && drawn != poisson(2));
}

#[test]
fn each_distribution_has_its_median_and_is_written_as_it_was_read() {
    for (text, median) in [
        ("3kB", 3000.0),
        ("exponential 10kB", 6931.0),
        ("uniform 1kB 3kB", 2000.0),
        ("pareto 30kB 1.5", 15_874.0),
        ("lognormal 5kB 2", 5000.0),
        ("cdf 1kB:20% 2kB:40% 12kB:90% 1MB:100%", 4000.0),
    ] {
        let spread: Spread<Size> = text.parse().unwrap();
        assert_eq!(spread.to_string(), text);
        let mut draws = Draws::new(7, &Flow::default(), "test");
        let mut values = Vec::from_iter((0..40_000).map(|_| draws.next(&spread)));
        values.sort_unstable();
        assert!((values[20_000] as f64 / median - 1.0).abs() < 0.04, "{text}: {}", values[20_000]);
    }
    for bad in
        ["pareto 1kB 1", "uniform 2kB 1kB", "cdf 1kB:50%", "cdf", "normal 1kB", "exponential", "10"]
    {
        assert!(bad.parse::<Spread<Size>>().is_err(), "{bad}");
    }
}

#[test]
fn loss_survives_reordering_duplicates_and_the_window_going_round() {
    let mut meter = Meter::new(&udp(json!({})));
    let mut arrivals = Arrivals::default();
    let firsts =
        [0, 3, 1, 3].map(|number| arrivals.arrive(number, MS * (1 + number as u32), &mut meter));
    assert_eq!(firsts, [true, true, true, false]);
    let sample = meter.take_sample(MS);
    assert_eq!(
        [sample[&Metric::Loss], sample[&Metric::Received], sample[&Metric::Jitter]],
        [0.25, 3.0, 0.0025]
    );
    arrivals.give_up(8, &mut meter);
    let sample = meter.take_sample(MS);
    assert_eq!((sample[&Metric::Loss], sample.get(&Metric::Delay)), (1.0, None));
    assert!(arrivals.arrive(7, MS, &mut meter));
    assert_eq!(meter.totals(MS).0[&Metric::Loss], 0.5);
    assert!(arrivals.arrive(WINDOW + 3, MS, &mut meter));
}

#[test]
fn percentiles_and_throughput_are_of_the_whole_flow() {
    let mut meter = Meter::new(&udp(json!({})));
    for number in 1..=1000 {
        meter.add_latency(MS * number, None);
        meter.add(Metric::Throughput, 8000.0);
        meter.take_sample(MS);
    }
    let (totals, percentiles) = meter.totals(2000 * MS);
    assert_eq!((totals[&Metric::Throughput], percentiles.len(), percentiles[0]), (4e6, 101, 0.001));
    for (found, expected) in [
        (percentiles[50], 0.5),
        (totals[&Metric::DelayP99], 0.99),
        (totals[&Metric::Delay], 0.5005),
    ] {
        assert!((found / expected - 1.0).abs() < 0.002, "{found}");
    }
}
