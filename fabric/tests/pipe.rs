//! One direction of a link, on an injected clock.

use ferrocore_fabric::Pipe;
use proptest::prelude::*;
use scenario::{Impairment, format::Document};

const MS: u64 = 1_000_000;

fn impairment(options: &str) -> Impairment {
    let text = format!("version: 1\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]");
    Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap().wires()[0].directions[0]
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
            pipe.pop(due).map(|frame| (u32::from_be_bytes(*frame.last_chunk().unwrap()), due)),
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
fn a_change_keeps_frames_in_flight_and_speeds_up_those_waiting() {
    let mut pipe = Pipe::new(impairment("rate: 8kbit, delay: 10ms"), 0, 0);
    (0..3).for_each(|number| pipe.push(frame(number, 1000), 0));
    pipe.reconfigure(impairment("rate: 8Mbit, delay: 10ms"), MS);
    assert_eq!(drain(&mut pipe), [(0, 1010 * MS), (1, 1011 * MS), (2, 1012 * MS)]);
}

#[test]
fn chances_have_their_shares_and_follow_the_seed() {
    assert!((8900..9100).contains(&run("loss: 10%", 1, 10_000, 0).len()));
    assert!((10_900..11_100).contains(&run("duplicate: 10%", 1, 10_000, 0).len()));
    assert_eq!(run("loss: 100%", 1, 100, 0), []);
    assert_eq!(run("loss: 10%", 1, 500, 0), run("loss: 10%", 1, 500, 0));
    assert_ne!(run("loss: 10%", 1, 500, 0), run("loss: 10%", 2, 500, 0));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn jitter_stays_in_bounds_and_in_order(seed: u64, gap in 0..20 * MS) {
        let arrivals = run("delay: 30ms, jitter: 10ms", seed, 100, gap);
        prop_assert!(arrivals.is_sorted() && arrivals.is_sorted_by_key(|arrival| arrival.1));
        prop_assert!(arrivals.iter().all(|&(number, at)| (20 * MS..=40 * MS).contains(&(at - u64::from(number) * gap))));
    }
}
