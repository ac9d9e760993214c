//! Queue management, ECN and the policer, with real TCP and UDP.

use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::*;

/// The mean sojourn time from a to b, in milliseconds, while `traffic` runs.
fn mean_sojourn(traffic: impl FnOnce()) -> f64 {
    let read = || {
        let now = counters("a", "b");
        ["total_sojourn_ns", "dequeued"].map(|key| now[key].as_f64().unwrap())
    };
    let before = read();
    traffic();
    let after = read();
    (after[0] - before[0]) / (after[1] - before[1]) / 1e6
}

#[test]
fn codel_keeps_the_queue_of_a_tcp_flow_short_by_marks_alone() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "types: {sender: {sysctl: {net.ipv4.tcp_congestion_control: reno, net.ipv4.tcp_ecn: 1}}}
nodes: {a: {type: sender}, b: }
links: [{ends: [a, b], rate: 10Mbit, delay: 5ms, queue: 100ms}]",
        );
        assert_within(
            "the sojourn in a FIFO",
            mean_sojourn(|| _ = lab.iperf("a", "b", 2)),
            40.0..=100.0,
        );
        let fifo = counters("a", "b");
        assert_within("its worst", fifo["worst_sojourn_ms"].as_f64().unwrap(), 95.0..=102.0);
        assert!(fifo["drops"]["queue"] != 0 && fifo["marked"] == 0, "{fifo}");

        sh("corectl link set a b --aqm codel,target=3ms --ecn --queue 1000");
        lab.replace_daemon(Signal::SIGKILL, || {});
        let link = &rest("GET", "/sessions/1/scenario", "").1["links"][0];
        assert_eq!(link["aqm"], json!({"kind": "codel", "target": "3ms"}));
        assert_within(
            "the sojourn under CoDel",
            mean_sojourn(|| _ = lab.iperf("a", "b", 3)),
            0.1..=35.0,
        );
        let codel = counters("a", "b");
        assert!(
            codel["marked"] != 0 && codel["drops"]["queue"] == fifo["drops"]["queue"],
            "{codel}"
        );
        let received = lab.sh("b", "nstat -as | awk '/InCEPkts/ {print $2}'");
        assert_eq!(received, codel["marked"].to_string());
        assert_has(
            &sh(&format!("{CURL} localhost/metrics")),
            "ferrocore_link_marked_total{session",
        );
    });
}

#[test]
fn a_policer_drops_beyond_its_burst_in_one_direction_until_it_is_taken_away() {
    sandboxed(|| {
        let lab = pair("auto", "police: {rate: 8kbit, burst: 20kB}, reverse: {police: none}");
        let arrived =
            |from, to| Flow::new(&lab, from, to).run(100, 1000, Duration::ZERO, ms(300)).len();
        assert_within("the frames that pass", arrived("a", "b"), 19..=21);
        assert_within(
            "its drops",
            counters("a", "b")["drops"]["police"].as_u64().unwrap(),
            79..=100,
        );
        assert_eq!(arrived("b", "a"), 100);
        sh("corectl link set a b --police none");
        assert_eq!(arrived("a", "b"), 100);
    });
}

#[test]
fn a_run_says_how_late_its_frames_were() {
    sandboxed(|| {
        let body = "engine: userspace\nnodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}]
checks: [{ping: [a, b], count: 5}]";
        let run = format!(
            "corectl run {} --report /run/r.json --junit /run/r.xml",
            scenario("late", body)
        );
        assert_has(&fails(0, &run), " frames: median ");
        let lateness = &json("cat /run/r.json")["lateness"];
        let figures =
            ["median_ms", "p99_ms", "worst_ms"].map(|key| lateness[key].as_f64().unwrap());
        assert!(figures[0] > 0.0 && figures.is_sorted(), "{lateness}");
        assert_has(
            &sh("cat /run/r.xml"),
            &format!(r#"<property name="lateness.p99_ms" value="{}"/>"#, figures[1]),
        );
        assert!(lateness["frames"].as_u64() >= Some(10), "{lateness}");
    });
}
