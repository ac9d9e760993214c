//! Queue management. Every link here sends one frame of 1,000 bytes in a millisecond.

use ferrocore_fabric::{DropCause, PacketEvent, PacketEventKind, Pipe};
use proptest::prelude::*;
use scenario::AqmKind;

use crate::{MS, drain, frame, impairment, run};

const NOT_ECT: u8 = 0;
const ECT_1: u8 = 1;
const ECT_0: u8 = 2;
const CE: u8 = 3;

fn ones_complement_sum(header: &[u8]) -> u32 {
    let words = header.chunks(2).map(|pair| u32::from(pair[0]) << 8 | u32::from(pair[1]));
    (words.sum::<u32>() - 1) % 0xffff + 1
}

/// An IPv4 UDP frame from the port `flow`, whose number is also its IP identification.
fn udp(number: u32, flow: u8, ecn: u8) -> Vec<u8> {
    let mut frame = frame(number, 1000);
    frame[12..16].copy_from_slice(&[0x08, 0, 0x45, ecn]);
    frame[18..20].copy_from_slice(&(number as u16).to_be_bytes());
    frame[23] = 17;
    frame[35] = flow;
    let checksum = !ones_complement_sum(&frame[14..34]) as u16;
    frame[24..26].copy_from_slice(&checksum.to_be_bytes());
    frame
}

fn pipe(options: &str) -> Pipe<Vec<u8>> {
    let mut pipe = Pipe::new(impairment(&format!("rate: 8Mbit, {options}")), 0, 0);
    pipe.take_log(0);
    pipe
}

/// What one flow has got through.
#[derive(Debug, Default)]
struct Outcome {
    delivered: f64,
    marked: f64,
    /// In milliseconds, less the time of sending.
    mean_delay: f64,
}

/// Offers each flow, an ECN field and the microseconds between its frames, for 30 s. Gives its shares of the
/// link's frames in the second half.
fn offer<const N: usize>(options: &str, flows: [(u8, u32); N]) -> [Outcome; N] {
    let mut pipe = pipe(options);
    pipe.end_log();
    let mut outcomes = flows.map(|_| Outcome::default());
    for micros in (0..30_000_000).step_by(50) {
        let now = u64::from(micros) * 1000;
        for (flow, (ecn, _)) in flows.iter().enumerate().filter(|(_, (_, gap))| micros % gap == 0) {
            pipe.push(udp(micros, flow as u8, *ecn), now);
        }
        while let Some((frame, at)) = pipe.pop(now) {
            let sent = u64::from(u32::from_be_bytes(*frame.last_chunk().unwrap())) * 1000;
            let outcome = &mut outcomes[usize::from(frame[35])];
            if at >= 15_000 * MS {
                outcome.delivered += 1.0;
                outcome.marked += f64::from(frame[15] == CE);
                outcome.mean_delay += (at - sent - MS) as f64 / MS as f64;
            }
        }
    }
    outcomes.map(|own| Outcome {
        delivered: own.delivered / 15_000.0,
        marked: own.marked / own.delivered,
        mean_delay: own.mean_delay / own.delivered,
    })
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

fn times_of(log: &[PacketEvent], kind: PacketEventKind) -> Vec<u64> {
    log.iter().filter(|event| event.kind == kind).map(|event| event.time / MS).collect()
}

#[test]
fn head_drop_keeps_the_newest() {
    let numbers =
        run("rate: 8Mbit, queue: 2, aqm: head_drop", 0, 10, 0).into_iter().map(|own| own.0);
    assert_eq!(Vec::from_iter(numbers), [0, 8, 9]);
}

#[test]
fn codel_signals_after_an_interval_and_then_by_the_inverse_square_root() {
    // The delay reaches 5 ms at 5 ms. Then come 100, 100/√1, 100/√2, 100/√3 and 100/√4 ms, to the next frame.
    let expected = [105, 205, 276, 334, 384];
    for (options, ecn, kind) in [
        ("aqm: codel", ECT_0, PacketEventKind::Drop(DropCause::Aqm)),
        ("aqm: codel, ecn: true", NOT_ECT, PacketEventKind::Drop(DropCause::Aqm)),
        ("aqm: codel, ecn: true", ECT_0, PacketEventKind::Mark),
        ("aqm: fq_codel, ecn: true", ECT_1, PacketEventKind::Mark),
    ] {
        let mut pipe = pipe(options);
        (0..500).for_each(|number| pipe.push(udp(number, 0, ecn), 0));
        assert_eq!(times_of(&pipe.take_log(400 * MS), kind), expected, "{options}");
    }
}

#[test]
fn codel_lets_a_burst_pass_and_takes_up_a_recent_rate_of_signals() {
    let mut pipe = pipe("aqm: codel");
    let drops = |pipe: &mut Pipe<Vec<u8>>, count, at| {
        (0..count).for_each(|number| pipe.push(udp(number, 0, NOT_ECT), at * MS));
        times_of(&pipe.take_log((at + 450) * MS), PacketEventKind::Drop(DropCause::Aqm))
    };
    assert!(drops(&mut pipe, 100, 0).is_empty());
    assert_eq!(drops(&mut pipe, 400, 500).len(), 5);
    // The last episode raised the count by 4, so the second drop comes after 100/√4 ms.
    assert_eq!(drops(&mut pipe, 200, 1000)[..2], [1105, 1155]);
    assert_eq!(drops(&mut pipe, 250, 5000)[..2], [5105, 5205]);
}

#[test]
fn fq_codel_shares_equally_and_lets_a_sparse_flow_go_first() {
    let [heavy, lighter, sparse] =
        offer("aqm: fq_codel", [(NOT_ECT, 250), (NOT_ECT, 1500), (NOT_ECT, 50_000)]);
    assert_near(heavy.delivered, 0.49, 0.005);
    assert_near(lighter.delivered, 0.49, 0.005);
    assert_near(sparse.delivered, 0.02, 0.0001);
    assert_near(sparse.mean_delay, 0.5, 0.5);
    let [heavy, _] = offer("aqm: {kind: fq_codel, flows: 1}", [(NOT_ECT, 250), (NOT_ECT, 1500)]);
    assert!(heavy.delivered > 0.75, "{heavy:?}");
}

#[test]
fn pie_and_dualpi2_hold_the_delay_at_their_targets() {
    for (aqm, target) in [
        ("pie", 15.0),
        ("{kind: pie, target: 40ms}", 40.0),
        ("dualpi2", 15.0),
        ("{kind: dualpi2, target: 40ms}", 40.0),
    ] {
        let [flow] = offer(&format!("aqm: {aqm}"), [(NOT_ECT, 800)]);
        assert_near(flow.mean_delay, target, 2.0);
        assert_near(flow.delivered, 1.0, 0.005);
    }
}

#[test]
fn pie_lets_a_burst_pass_and_marks_only_while_the_probability_is_low() {
    let mut pipe = pipe("aqm: pie, ecn: true");
    (0..4000).for_each(|number| pipe.push(udp(number, 0, ECT_0), u64::from(number) * MS / 2));
    let log = pipe.take_log(2000 * MS);
    let marks = times_of(&log, PacketEventKind::Mark);
    let drops = times_of(&log, PacketEventKind::Drop(DropCause::Aqm));
    assert!(marks[0] >= 150 && marks.iter().all(|mark| *mark <= drops[0]), "{marks:?} {drops:?}");
}

#[test]
fn red_settles_where_its_probability_drops_the_excess() {
    // Evenly spread signals come at twice the base probability. So dropping a fifth takes a base near 1/9.
    let [flow] = offer(
        "queue: 200, aqm: {kind: red, min: 20, max: 110, probability: 30%}",
        [(NOT_ECT, 800)],
    );
    assert_near(flow.mean_delay, 20.0 + 90.0 / 9.0 / 0.3, 3.0);
    let [flow] = offer("queue: 240ms, aqm: red", [(NOT_ECT, 950)]);
    assert_near(flow.mean_delay, 20.0 + 40.0 * 0.0256 / 0.1, 3.0);
}

#[test]
fn red_with_one_threshold_and_no_averaging_marks_at_a_step() {
    let mut pipe = pipe("aqm: {kind: red, min: 3, max: 3, weight: 1}, ecn: true");
    (0..7).for_each(|number| pipe.push(udp(number, 0, ECT_0), 0));
    let fields = std::iter::from_fn(|| pipe.pop(1000 * MS)).map(|(frame, _)| frame[15]);
    assert_eq!(Vec::from_iter(fields), [ECT_0, ECT_0, ECT_0, ECT_0, CE, CE, CE]);
}

#[test]
fn dualpi2_keeps_l4s_quick_and_marks_it_at_twice_the_root_of_the_classic_probability() {
    // The classic flow offers 1/1.05 of the link, of which 0.9 is left for it.
    let [l4s, classic] = offer("aqm: dualpi2", [(ECT_1, 10_000), (NOT_ECT, 1050)]);
    assert_near(l4s.delivered, 0.1, 0.0001);
    assert_near(l4s.mean_delay, 1.0, 0.5);
    assert_near(l4s.marked, 2.0 * (1.0 - classic.delivered * 1.05).sqrt(), 0.02);
}

#[test]
fn dualpi2_drops_from_an_l4s_flow_that_does_not_respond() {
    let [flood] = offer("aqm: dualpi2", [(ECT_1, 500)]);
    assert_near(flood.mean_delay, 15.0, 2.0);
    assert_near(flood.marked, 1.0, 0.0);
}

#[test]
fn a_mark_keeps_the_ipv4_checksum_right_and_is_found_behind_a_vlan_tag_and_in_ipv6() {
    let mut pipe = pipe("aqm: {kind: red, min: 1B, max: 1B, weight: 1}, ecn: true, queue: 100000");
    let mut marked = |frame: Vec<u8>| {
        pipe.push(frame.clone(), 0);
        frame
    };
    (0..=65_537).for_each(|number| drop(marked(udp(number, 0, ECT_1 + (number % 3) as u8))));
    let plain = udp(0, 0, ECT_0);
    let mut tagged = marked([&plain[..12], &[0x81, 0, 0, 7], &plain[12..]].concat());
    let mut ipv6 = marked([&plain[..12], &[0x86, 0xdd, 0x6b, 0x9f], &plain[16..]].concat());
    let frames = Vec::from_iter(std::iter::from_fn(|| pipe.pop(100_000 * MS)).map(|own| own.0));
    for frame in &frames[2..=65_537] {
        assert_eq!((frame[15], ones_complement_sum(&frame[14..34])), (CE, 0xffff));
    }
    tagged[18..38].copy_from_slice(&udp(0, 0, CE)[14..34]);
    ipv6[15] = 0xbf;
    assert_eq!(frames[65_538..], [tagged, ipv6]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn every_frame_is_delivered_or_counted_and_a_flow_stays_in_order_whatever_is_changed(
        steps in prop::collection::vec(
            (prop::sample::select(AqmKind::ALL), 1..300u32, 0..400u32, 0..2 * MS, any::<bool>()),
            1..6,
        ),
        junk in prop::collection::vec(any::<u8>(), 0..60),
    ) {
        let mut pipe = pipe("");
        let (mut now, mut sent) = (0, 0);
        for (kind, room, count, gap, ecn) in steps {
            pipe.reconfigure(impairment(&format!("rate: 8Mbit, aqm: {kind}, queue: {room}, ecn: {ecn}")), 0, now);
            pipe.push([&junk[..], &u32::MAX.to_be_bytes()].concat(), now);
            for _ in 0..count {
                now += gap;
                pipe.push(udp(sent, (sent % 4) as u8, (sent % 4) as u8), now);
                sent += 1;
            }
        }
        let arrivals = drain(&mut pipe);
        let log = pipe.take_log(now + 10_000 * MS);
        let dropped = pipe.drops().queue + pipe.drops().aqm;
        prop_assert_eq!(arrivals.len() + dropped as usize, times_of(&log, PacketEventKind::Arrival).len());
        prop_assert!(log.is_sorted_by_key(|event| event.time));
        for flow in 0..4 {
            prop_assert!(arrivals.iter().filter(|own| own.0 != u32::MAX && own.0 % 4 == flow).is_sorted());
        }
    }
}
