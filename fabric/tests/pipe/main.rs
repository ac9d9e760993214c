//! One direction of a link, on an injected clock.

mod capacity;
mod log;
mod queues;

use ferrocore_fabric::{Bus, Drops, Pipe};
use formats::Document;
use proptest::prelude::*;
use scenario::{Distribution, Impairment, Rate};

const MS: u64 = 1_000_000;

fn impairment(options: &str) -> Impairment {
    let text = format!("version: 1\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]");
    Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap().links()[0].directions[0]
}

fn frame(number: u32, bytes: usize) -> Vec<u8> {
    let mut frame = vec![0; bytes];
    frame[bytes - 4..].copy_from_slice(&number.to_be_bytes());
    frame
}

/// Each remaining frame's number and time of arrival.
fn drain(pipe: &mut Pipe<Vec<u8>>) -> Vec<(u32, u64)> {
    let mut arrivals = Vec::new();
    while let Some(due) = pipe.next_due() {
        arrivals.extend(
            pipe.pop(due)
                .map(|(frame, due)| (u32::from_be_bytes(*frame.last_chunk().unwrap()), due)),
        );
    }
    arrivals
}

/// Sends `count` frames of 1,000 bytes, `gap` apart.
fn run(options: &str, seed: u64, count: u32, gap: u64) -> Vec<(u32, u64)> {
    let mut pipe = Pipe::new(impairment(options), seed, 0);
    (0..count).for_each(|number| pipe.push(frame(number, 1000), u64::from(number) * gap));
    drain(&mut pipe)
}

#[test]
fn a_frame_arrives_after_its_sending_time_and_the_delay_and_not_before() {
    let mut pipe = Pipe::new(impairment("rate: 8Mbit, delay: 20ms"), 0, 0);
    pipe.push(frame(0, 1000), 5 * MS);
    assert_eq!(pipe.pop(26 * MS - 1), None);
    assert_eq!(drain(&mut pipe), [(0, 26 * MS)]);
}

#[test]
fn the_queue_holds_its_size_behind_the_frame_being_sent() {
    assert_eq!(
        run("rate: 8Mbit, delay: 1s, queue: 2", 0, 10, 0),
        [(0, 1001 * MS), (1, 1002 * MS), (2, 1003 * MS)]
    );
    assert_eq!(run("rate: 8Mbit, delay: 1s, queue: 1", 0, 500, MS).len(), 500);
}

#[test]
fn rounding_does_not_add_up() {
    assert_eq!(run("rate: 7Gbit, queue: 7000", 0, 7000, 0).last(), Some(&(6999, 8 * MS)));
}

#[test]
fn a_new_rate_acts_on_the_bits_that_remain() {
    let arrivals = |before: &str, after: &str, at| {
        let mut pipe = Pipe::new(impairment(before), 0, 0);
        (0..2).for_each(|number| pipe.push(frame(number, 1000), 0));
        pipe.reconfigure(impairment(after), 0, at);
        drain(&mut pipe).into_iter().map(|(_, at)| at as f64 / MS as f64).collect::<Vec<_>>()
    };
    let (slow, fast) = ("rate: 8kbit, delay: 10ms", "rate: 8Mbit, delay: 10ms");
    assert_eq!(arrivals(slow, fast, 500 * MS), [510.5, 511.5]);
    assert_eq!(arrivals(fast, slow, MS / 2), [510.5, 1510.5]);
    assert_eq!(arrivals(slow, "delay: 10ms", 500 * MS), [510.0, 510.0]);
    // A frame that has left keeps its time, and one being sent keeps its delay.
    assert_eq!(arrivals(fast, slow, 2 * MS), [11.0, 12.0]);
    assert_eq!(arrivals(slow, "rate: 8Mbit, delay: 1s", 500 * MS), [510.5, 1501.5]);
    assert_eq!(arrivals("rate: 8kbit, gap: 2ms", "rate: 8Mbit", 500 * MS), [500.5, 503.5]);
}

#[test]
fn a_new_rate_frees_the_line_of_a_lost_frame_sooner() {
    let mut pipe = Pipe::new(impairment("rate: 8kbit, loss: 100%"), 0, 0);
    pipe.push(frame(0, 1000), 0);
    pipe.reconfigure(impairment("rate: 8Mbit"), 0, 500 * MS);
    pipe.push(frame(1, 1000), 500 * MS);
    assert_eq!(drain(&mut pipe), [(1, 501 * MS + MS / 2)]);
}

#[test]
fn a_new_rate_on_a_bus_acts_on_the_bits_that_remain() {
    let mut bus = Bus::new(Rate::from_bits_per_second(8_000), 3);
    assert!(bus.push(1, frame(0, 1000), 0) && bus.push(2, frame(0, 1000), 0));
    bus.reconfigure(Rate::from_bits_per_second(4_000_000), 3, 500 * MS);
    let order =
        std::iter::from_fn(|| bus.pop(bus.next_due()?)).map(|(sender, _, at)| (sender, at / MS));
    assert_eq!(order.collect::<Vec<_>>(), [(1, 501), (2, 503)]);
}

#[test]
fn chances_have_their_shares_and_follow_the_seed() {
    assert!((8900..9100).contains(&run("loss: 10%", 1, 10_000, 0).len()));
    assert!((10_900..11_100).contains(&run("duplicate: 10%", 1, 10_000, 0).len()));
    assert_eq!(run("loss: 100%", 1, 100, 0), []);
    assert_eq!(run("loss: 10%", 1, 500, 0), run("loss: 10%", 1, 500, 0));
    assert_ne!(run("loss: 10%", 1, 500, 0), run("loss: 10%", 2, 500, 0));
}

#[test]
fn overhead_and_gap_add_to_a_frames_time() {
    assert_eq!(run("rate: 8Mbit, overhead: 500", 0, 2, 0), [(0, 1_500_000), (1, 3_000_000)]);
    assert_eq!(run("rate: 8Mbit, overhead: -14", 0, 1, 0), [(0, 986_000)]);
    assert_eq!(run("rate: 8Mbit, gap: 2ms", 0, 2, 0), [(0, MS), (1, 4 * MS)]);
    assert_eq!(run("gap: 2ms", 0, 3, 0), [(0, 0), (1, 2 * MS), (2, 4 * MS)]);
}

#[test]
fn each_drop_is_counted_under_its_cause() {
    let drops = |options| {
        let mut pipe = Pipe::new(impairment(options), 0, 0);
        (0..10).for_each(|number| pipe.push(frame(number, 1000), 0));
        drain(&mut pipe);
        pipe.drops()
    };
    let none = Drops::default();
    assert_eq!(drops("rate: 1Mbit, queue: 2999B"), Drops { queue: 7, ..none });
    assert_eq!(drops("rate: 1Mbit, queue: 3kB, loss: 100%"), Drops { queue: 6, loss: 4, ..none });
    assert_eq!(drops("ber: 1"), Drops { bit_errors: 10, ..none });
    assert_eq!(drops("mtu: 985, reverse: {mtu: 1500}"), Drops { too_big: 10, ..none });
    assert_eq!(drops("mtu: 986, reverse: {mtu: 1500}"), none);
}

#[test]
fn a_lost_frame_has_used_the_line() {
    assert!(
        run("rate: 8Mbit, loss: 50%", 3, 60, 0)
            .iter()
            .all(|&(number, at)| at == u64::from(number + 1) * MS)
    );
}

#[test]
fn a_frames_fate_does_not_depend_on_the_queue() {
    let (free, crowded) =
        (run("loss: 30%", 5, 500, 0), run("loss: 30%, rate: 8Mbit, queue: 1", 5, 500, MS / 2));
    assert!(
        crowded.len() > 100
            && crowded.iter().all(|(number, _)| free.iter().any(|arrival| arrival.0 == *number))
    );
}

#[test]
fn a_burst_judges_a_frame_by_the_state_that_it_finds() {
    let numbers =
        |options| run(options, 0, 8, 0).into_iter().map(|arrival| arrival.0).collect::<Vec<_>>();
    assert_eq!(numbers("burst_start: 100%, burst_end: 100%"), [0, 2, 4, 6]);
    assert_eq!(
        numbers("burst_start: 100%, burst_end: 100%, loss: 100%, burst_loss: 0%"),
        [1, 3, 5, 7]
    );
}

#[test]
fn a_reordered_frame_skips_exactly_the_delay() {
    let arrivals = run("delay: 10ms, reorder: 30%", 1, 1000, MS);
    let delays: Vec<u64> =
        arrivals.iter().map(|&(number, at)| at - u64::from(number) * MS).collect();
    assert!(delays.iter().all(|delay| [0, 10 * MS].contains(delay)));
    assert!((250..350).contains(&delays.iter().filter(|&&delay| delay == 0).count()));
}

#[test]
fn the_distributions_have_the_right_spread() {
    for (distribution, expected) in
        [(Distribution::Uniform, 3f64.sqrt().recip()), (Distribution::Normal, 1.0)]
    {
        let scaled = || {
            distribution
                .samples()
                .iter()
                .map(|&sample| f64::from(sample) / Distribution::SCALE as f64)
        };
        let deviation = (scaled().map(|x| x * x).sum::<f64>() / scaled().count() as f64).sqrt();
        assert!(
            scaled().sum::<f64>() == 0.0 && (deviation - expected).abs() < 0.001,
            "{deviation}"
        );
    }
}

#[test]
fn senders_on_a_bus_take_turns() {
    let mut bus = Bus::new(Rate::from_bits_per_second(8_000_000), 3);
    let accepted: Vec<bool> =
        [1, 1, 1, 1, 1, 2, 2].map(|sender| bus.push(sender, frame(0, 1000), 5 * MS)).into();
    assert_eq!(accepted, [true, true, true, true, false, true, true]);
    let order =
        std::iter::from_fn(|| bus.pop(bus.next_due()?)).map(|(sender, _, at)| (sender, at / MS));
    assert_eq!(order.collect::<Vec<_>>(), [(1, 6), (1, 7), (2, 8), (1, 9), (2, 10), (1, 11)]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_bits_sent_are_the_integral_of_the_rate(
        steps in prop::collection::vec((1..2000u64, 1..100u64), 1..20),
    ) {
        let rate = |kbit: u64| impairment(&format!("rate: {kbit}kbit, queue: 1000"));
        let mut pipe = Pipe::new(rate(1), 0, 0);
        (0..600).for_each(|number| pipe.push(frame(number, 1000), 0));
        let (mut now, mut bits) = (0, 0);
        for (kbit, millis) in steps {
            pipe.reconfigure(rate(kbit), 0, now);
            (now, bits) = (now + millis * MS, bits + kbit * millis);
        }
        let arrived = std::iter::from_fn(|| pipe.pop(now)).count() as u64;
        prop_assert!(((bits - 1) / 8000..=(bits + 1) / 8000).contains(&arrived));
    }

    #[test]
    fn jitter_stays_in_bounds_and_in_order(seed: u64, gap in 0..20 * MS) {
        let arrivals = run("delay: 30ms, jitter: 10ms", seed, 100, gap);
        prop_assert!(arrivals.is_sorted() && arrivals.is_sorted_by_key(|arrival| arrival.1));
        prop_assert!(arrivals.iter().all(|&(number, at)| (20 * MS..=40 * MS).contains(&(at - u64::from(number) * gap))));
    }
}
