//! Outages, packet traces, the policer, and queues that are sized by the link's capacity.

use std::{collections::VecDeque, sync::Arc};

use ferrocore_fabric::Pipe;
use proptest::prelude::*;
use scenario::schedule::PacketTrace;

use crate::{MS, drain, frame, impairment, run};

pub fn playing(times: &[u32], options: &str) -> Pipe<Vec<u8>> {
    let mut pipe = Pipe::new(impairment(&format!("packet_trace: t, {options}")), 0, 0);
    pipe.play(Arc::new(PacketTrace::new(times.into()).unwrap()), 0);
    pipe
}

/// The milliseconds at which IP packets of these sizes arrive, if all are sent at `at`.
fn deliveries(times: &[u32], sizes: &[usize], at: u64) -> Vec<u64> {
    let mut pipe = playing(times, "");
    sizes.iter().for_each(|size| pipe.push(frame(0, size + 14), at));
    drain(&mut pipe).into_iter().map(|(_, at)| at / MS).collect()
}

#[test]
fn an_opportunity_delivers_1500_bytes_of_ip_packets() {
    assert_eq!(deliveries(&[1], &[1500; 3], 0), [1, 2, 3]);
    assert_eq!(deliveries(&[5, 5, 8], &[1500; 4], 0), [5, 5, 8, 13]);
    assert_eq!(deliveries(&[5], &[500; 4], 0), [5, 5, 5, 10]);
    assert_eq!(deliveries(&[5], &[1000; 3], 0), [5, 10, 10]);
    // The last line of one round and a first line of 0 are the same moment.
    assert_eq!(deliveries(&[0, 4], &[1500; 4], 1), [4, 4, 8, 8]);
}

#[test]
fn an_opportunity_with_nothing_to_send_is_lost() {
    assert_eq!(deliveries(&[1, 1, 1, 10], &[1500; 2], 1000 * MS + 2 * MS), [1010, 1011]);
    let mut pipe = playing(&[5], "");
    pipe.push(frame(0, 114), 0);
    pipe.push(frame(1, 114), 5 * MS + 1);
    assert_eq!(drain(&mut pipe), [(0, 5 * MS), (1, 10 * MS)]);
}

#[test]
fn a_trace_plays_on_through_other_changes_and_gives_way_to_a_rate() {
    let mut pipe = playing(&[10], "");
    (0..3).for_each(|number| pipe.push(frame(number, 1014), 0));
    pipe.reconfigure(impairment("packet_trace: t, delay: 1ms"), 0, 5 * MS);
    // Half of the second packet went with the first.
    pipe.reconfigure(impairment("rate: 8Mbit, delay: 1ms"), 0, 15 * MS);
    assert_eq!(drain(&mut pipe), [(0, 11 * MS), (1, 16_500_000), (2, 17_500_000)]);
    let mut pipe = playing(&[10], "");
    pipe.push(frame(0, 1014), 0);
    pipe.rewind(7 * MS);
    assert_eq!(drain(&mut pipe), [(0, 17 * MS)]);
}

#[test]
fn an_outage_holds_frames_and_the_bits_that_remain() {
    let working = impairment("rate: 8Mbit, delay: 10ms, queue: 3ms");
    let mut pipe = Pipe::new(working, 0, 0);
    pipe.push(frame(0, 1000), 0);
    pipe.reconfigure(impairment("rate: outage, delay: 10ms, queue: 3ms"), 0, MS / 4);
    (1..10).for_each(|number| pipe.push(frame(number, 1000), 5 * MS));
    assert_eq!((pipe.next_due(), pipe.drops().queue), (None, 6));
    pipe.reconfigure(working, 0, 1000 * MS);
    let times = Vec::from_iter((0..4).map(|n| (n, u64::from(n) * MS + 1010 * MS + 3 * MS / 4)));
    assert_eq!(drain(&mut pipe), times);
}

#[test]
fn a_queue_can_be_a_time_or_a_multiple_of_the_bandwidth_delay_product() {
    let waiting = |options| run(options, 0, 1000, 0).len() - 1;
    assert_eq!(waiting("rate: 8Mbit, queue: 50ms"), 50);
    assert_eq!(waiting("rate: 8Mbit, delay: 10ms, queue: 2bdp"), 40);
    assert_eq!(waiting("rate: 8Mbit, delay: 10ms, queue: 0.5bdp, reverse: {delay: 50ms}"), 30);
    assert_eq!(waiting("rate: 8Mbit, queue: 1us"), 1);
    assert_eq!(waiting("gap: 2ms, queue: 10ms"), 5);
    let mut pipe = playing(&[1], "queue: 20ms");
    (0..100).for_each(|number| pipe.push(frame(number, 1000), 0));
    assert_eq!(drain(&mut pipe).len(), 30);
}

#[test]
fn a_policer_passes_its_burst_and_then_its_rate_and_delays_nothing() {
    let passed = run("police: {rate: 800kbit, burst: 5kB}", 0, 1001, MS);
    assert_eq!(passed.len(), 5 + 100);
    assert!(passed.iter().all(|&(number, at)| at == u64::from(number) * MS));
    let mut pipe = Pipe::new(impairment("police: {rate: 800kbit, burst: 5kB}"), 0, 0);
    for at in [0, 60_000 * MS] {
        (0..10).for_each(|number| pipe.push(frame(number, 1000), at));
    }
    assert_eq!(pipe.drops().police, 10);
}

/// Spends one opportunity after another on `packets`, each a time of arrival and a size.
fn one_opportunity_at_a_time(times: &[u32], packets: &[(u64, usize)]) -> Vec<u64> {
    let mut left = VecDeque::from_iter(packets.iter().copied());
    let mut delivered = Vec::new();
    let period = u64::from(times[times.len() - 1]);
    for time in
        (0..).flat_map(|round| times.iter().map(move |at| (round * period + u64::from(*at)) * MS))
    {
        let mut room = 1500;
        while let Some((_, size)) = left.front_mut().filter(|(since, _)| *since <= time && room > 0)
        {
            let part = room.min(*size);
            room -= part;
            *size -= part;
            delivered.extend(left.pop_front_if(|(_, size)| *size == 0).map(|_| time));
        }
        if left.is_empty() {
            break;
        }
    }
    delivered
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_trace_delivers_as_if_each_opportunity_were_spent_in_turn(
        mut times in prop::collection::vec(0..30u32, 0..20),
        mut packets in prop::collection::vec((0..200 * MS, 20..4000usize), 1..60),
    ) {
        times.push(7);
        times.sort_unstable();
        packets.sort_unstable();
        let mut pipe = playing(&times, "queue: 100");
        packets.iter().for_each(|&(at, size)| pipe.push(frame(0, size + 14), at));
        let delivered = Vec::from_iter(drain(&mut pipe).into_iter().map(|(_, at)| at));
        prop_assert_eq!(delivered, one_opportunity_at_a_time(&times, &packets));
    }
}
