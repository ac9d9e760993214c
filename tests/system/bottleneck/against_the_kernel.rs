//! Each queue management, beside the kernel's own under the same traffic.

use crate::harness::*;

/// Our options, and the same for tc. Debian 12's kernel has no dualpi2.
const ALGORITHMS: [(&str, &str); 6] = [
    ("queue: 20", "pfifo limit 20"),
    ("queue: 20, aqm: head_drop", "pfifo_head_drop limit 20"),
    ("aqm: {kind: codel, target: 40ms}", "codel target 40ms noecn"),
    ("aqm: {kind: fq_codel, target: 40ms}", "fq_codel target 40ms noecn"),
    ("aqm: {kind: pie, target: 60ms}", "pie target 60ms"),
    (
        "queue: 100kB, aqm: {kind: red, min: 5kB, max: 25kB, probability: 40%, weight: 0.25}",
        "red limit 100000 min 5000 max 25000 probability 0.4 avpkt 1000 burst 7 bandwidth 640kbit",
    ),
];
/// The links carry 80 frames a second, and are offered 100.
const FRAMES: u32 = 1400;
/// What comes before this is the time for the controllers to settle.
const SETTLED: u32 = 600;

/// The share of frames that are dropped, and the median delay of the rest in milliseconds.
fn measure(flow: &Flow) -> [f64; 2] {
    let mut arrivals = flow.run(FRAMES, 1000, ms(10), ms(1000));
    // The last ones are not followed by any that could push them out.
    let counted = SETTLED..FRAMES - 50;
    arrivals.retain(|arrival| counted.contains(&arrival.number));
    arrivals.sort_by_key(|arrival| arrival.took);
    let delay = arrivals[arrivals.len() / 2].took;
    [1.0 - arrivals.len() as f64 / counted.len() as f64, delay.as_secs_f64() * 1000.0]
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn each_algorithm_drops_and_delays_as_the_kernels_does() {
    sandboxed_alone(|| {
        let mut body = String::from("engine: userspace\nrouting: none\nmtu: 1000\nlinks:\n");
        let mut nodes = Vec::new();
        for (at, (options, _)) in ALGORITHMS.iter().enumerate() {
            body += &format!("- {{ends: [ours{at}, a{at}], rate: 640kbit, {options}}}\n");
            body += &format!("- {{ends: [theirs{at}, b{at}]}}\n");
            nodes.extend(["ours", "a", "theirs", "b"].map(|name| format!("{name}{at}: ")));
        }
        let lab = Lab::start(&format!("{body}nodes: {{{}}}", nodes.join(", ")));
        let flows = |(at, (_, qdisc)): (usize, &(_, &str))| {
            let shaper =
                "tc qdisc add dev eth0 root handle 1: tbf rate 640kbit burst 5000 limit 1mb";
            lab.sh(
                &format!("theirs{at}"),
                &format!("{shaper}; tc qdisc add dev eth0 parent 1:1 {qdisc}"),
            );
            [("ours", "a"), ("theirs", "b")]
                .map(|(from, to)| Flow::new(&lab, &format!("{from}{at}"), &format!("{to}{at}")))
        };
        let flows = Vec::from_iter(ALGORITHMS.iter().enumerate().flat_map(flows));
        let together = |flows: &[Flow]| {
            std::thread::scope(|scope| {
                let running =
                    Vec::from_iter(flows.iter().map(|flow| scope.spawn(|| measure(flow))));
                Vec::from_iter(running.into_iter().map(|thread| thread.join().unwrap()))
            })
        };
        // An emulated CPU has little to spare with all of them at once.
        let figures = Vec::from_iter(flows.chunks(ALGORITHMS.len()).flat_map(together));
        println!("{figures:.2?}");
        for ([ours, theirs], (_, qdisc)) in figures.as_chunks().0.iter().zip(ALGORITHMS) {
            assert_within(&format!("the drops beside {qdisc}"), ours[0] - theirs[0], -0.04..=0.04);
            let room = 30.0 + 0.4 * theirs[1];
            assert_within(&format!("the delay beside {qdisc}"), ours[1] - theirs[1], -room..=room);
        }
    });
}
