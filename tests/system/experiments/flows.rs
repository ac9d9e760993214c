//! The traffic that Ferrocore sends itself.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::harness::*;

fn flow(name: &str) -> Value {
    json("corectl flow ls --json")
        .as_array()
        .unwrap()
        .iter()
        .find(|own| own["name"] == name)
        .unwrap()
        .clone()
}

#[track_caller]
fn ended(name: &str) -> Value {
    wait_for("the flow ends", || {
        !["waiting", "running"].contains(&flow(name)["state"].as_str().unwrap())
    });
    flow(name)
}

#[test]
fn each_kind_measures_what_its_link_does() {
    sandboxed_alone(|| {
        let file = scenario(
            "kinds",
            "
duration: 2s
nodes: {a: , b: , c: , d: , e: , f: , lan: {type: switch}}
links:
  - {ends: [a, b], rate: 10Mbit, delay: 5ms, queue: 20}
  - {ends: [c, d], delay: 20ms, loss: 10%, reverse: {loss: 0%}}
  - {ends: [a, lan], delay: 10ms}
  - {ends: [e, lan]}
  - {ends: [f, lan]}
flows:
  - {name: bulk, from: a, to: b, congestion: cubic}
  - {name: voice, from: c, to: d, kind: udp, rate: 4Mbit, family: ipv6, at: 1s}
  - {name: arp, from: c, to: d, kind: ping, interval: 10ms, family: ipv6}
  - {name: cast, from: e, to: [a, f], kind: multicast, rate: 800kbit}
  - {name: web, from: f, to: a, kind: request, interval: 100ms, response_size: 1kB}
  - {name: file, from: e, to: a, size: 100kB, rate: 800kbit}
checks: [{flow: voice, loss: {above: 5%, below: 15%}}, {flow: bulk, throughput: {above: 20Mbit}}]",
        );
        let ran = try_sh(&format!("corectl run {file} --report /run/report.json"));
        assert_has(&ran.out, "pass  flow voice: loss ");
        assert_has(&ran.out, "Mbit/s is below 20 Mbit/s");
        assert_eq!(ran.code, 1);
        let flows = json("cat /run/report.json")["flows"].take();
        for (name, metric, range) in [
            ("bulk", "throughput", 8e6..=9.6e6),
            ("bulk", "delay", 0.010..=0.080),
            ("bulk", "retransmissions", 1.0..=300.0),
            ("bulk", "congestion_window", 12e3..=60e3),
            ("voice", "sent", 500.0..=500.0),
            ("voice", "delay", 0.020..=0.035),
            ("arp", "rtt", 0.040..=0.400),
            ("cast", "received", 400.0..=400.0),
            ("cast", "delay", 0.005..=0.015),
            ("web", "received", 20.0..=20.0),
            ("web", "completion_time", 0.040..=0.070),
            ("file", "completion_time", 1.0..=1.3),
        ] {
            let own = flows.as_array().unwrap().iter().find(|own| own["name"] == name).unwrap();
            assert_within(
                &format!("{name}.{metric}"),
                own["metrics"][metric].as_f64().unwrap(),
                range,
            );
        }
    });
}

#[test]
fn flows_follow_edits_outlive_the_daemon_and_say_why_they_fail() {
    sandboxed(|| {
        let before = footprint();
        let mut lab = Lab::start("
nodes: {a: , b: , c: }
links: [{ends: [a, b]}, {ends: [a, c]}]
flows: [{name: steady, from: a, to: b, kind: udp, interval: 10ms, port: 7}, {name: later, from: a, to: b, size: 1kB, manual: true}]");
        let sent = || flow("steady")["metrics"]["sent"].as_f64().unwrap_or(0.0);
        wait_for("it sends", || sent() > 0.0);
        let process = sh("pgrep -x core-flow");
        lab.replace_daemon(Signal::SIGKILL, || {});
        let so_far = sent();
        wait_for("it goes on", || sent() > so_far);
        assert_eq!(
            (sh("pgrep -x core-flow"), &flow("later")["state"]),
            (process, &json!("waiting"))
        );

        sh("corectl flow start later; corectl flow add clash a b --kind udp --rate 1Mbit --port 7");
        assert_eq!(ended("later")["metrics"]["bytes"], 1000.0);
        assert_has(&ended("clash")["error"].to_string(), "listen on port 7");
        sh("corectl flow delete steady; corectl flow start clash");
        wait_for("the port is free", || flow("clash")["metrics"]["received"].as_f64() > Some(0.0));
        assert_has(&fails(2, "corectl flow add x a b --congestion none"), "this kernel has only");

        sh(
            "corectl flow add doomed a c --kind ping; corectl flow add lost b c --duration 200ms; corectl flow add crashed a b --kind ping",
        );
        assert_has(&ended("lost")["error"].to_string(), "connect to");
        sh("corectl kill c; pkill -KILL -f '^[^ ]*core-flow.*crashed'");
        assert_has(&ended("doomed")["error"].to_string(), "node c has ended");
        assert_has(&ended("crashed")["error"].to_string(), "ended early");
        sh("corectl node delete c");
        assert_eq!(json("corectl flow ls --json").as_array().unwrap().len(), 3);
        sh("corectl down");
        drop(lab);
        wait_for("nothing is left", || footprint() == before);
    });
}
