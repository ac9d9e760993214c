//! `run --record` and `sweep`.

use nix::sys::signal::Signal;

use crate::harness::*;

/// The cells of one column of a CSV file that has no quotes before it.
fn column(file: &str, name: &str) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let at = text.lines().next().unwrap().split(',').position(|own| own == name).unwrap();
    text.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().into()).collect()
}

#[test]
fn a_recording_has_every_series_and_all_that_repeats_it() {
    sandboxed(|| {
        sh("printf 'time,delay\\n0s,1ms\\n' >/run/slow.csv");
        let file = scenario(
            "study",
            r#"
parameters: {word: plain}
duration: 1.5s
nodes:
  a: {type: router}
  b: {type: router}
  air: {type: wlan, range: 100}
links: [{ends: [a, b], rate: 1Mbit, queue: 5}, {ends: [a, air]}, {ends: [b, air]}]
flows: [{name: flood, from: a, to: b, kind: udp, rate: 2Mbit, address: 10.0.0.2}]
timeline:
  - {link: [a, b], trace: slow.csv}
  - {at: 0s, node: b, run: "echo ${{ word }} >/var/log/said"}
  - {at: 500ms, move: b, to: [500, 0]}
  - {at: 1s, node: a, run: ip route add 192.0.2.0/24 via 10.0.0.2}
record:
  files: [{node: b, path: /var/log/said}]
  numbers: [{name: size, node: b, run: "echo bytes=$(wc -c </var/log/said)"}, {name: one, node: a, run: echo 1, every: 200ms}]"#,
        );
        sh(&format!("corectl run {file} --record /run/out --seed 9 --set 'word=$(a); b'"));
        assert_eq!(sh("cat /run/out/files/b/var/log/said"), "$(a); b");
        for (name, cell) in [
            ("seed", "9"),
            ("passed", "TRUE"),
            ("flood.sent", "375"),
            ("size.bytes", "8"),
            ("one", "1"),
        ] {
            assert_eq!(column("/run/out/results.csv", name), [cell]);
        }
        assert_eq!(column("/run/out/flows.csv", "time").last().unwrap(), "1.5");
        assert!(column("/run/out/links.csv", "drops_queue").iter().any(|cell| cell != "0"));
        assert!(column("/run/out/nodes.csv", "node").contains(&"b".into()));
        assert_eq!(column("/run/out/contacts.csv", "linked"), ["TRUE", "FALSE"]);
        assert_has(&sh("cat /run/out/routes.csv"), ",a,set,192.0.2.0/24,10.0.0.2");
        assert_has(&sh("cat /run/out/events.csv"), "0.5,timeline,");
        assert_eq!(column("/run/out/results.csv", "routes.convergence_2").len(), 1);
        assert_has(&sh("cat /run/out/report.html"), "Queueing delay (ms)");
        assert_has(
            &sh("rm /run/slow.csv; mv /run/out /run/moved; corectl check /run/moved/scenario.yaml"),
            "ok",
        );
        assert_has(
            &fails(2, "corectl run examples/hello.yaml --record /run/moved"),
            "is not empty",
        );
    });
}

const STUDY: &str = r#"
parameters: {delay: 1ms, status: 0}
nodes: {a: , b: }
links: [{ends: [a, b], delay: "${{ delay }}"}]
engine: userspace
hooks: [{state: runtime, script: "while [ ${{ seed }} = 2 -a -e /run/hold ]; do touch /run/held; sleep 0.1; done; exit ${{ status }}"}]
flows: [{name: probe, from: a, to: b, kind: ping, interval: 50ms, duration: 200ms}]
record: {numbers: [{name: level, node: a, run: cat /tmp/level}]}"#;

#[test]
fn a_sweep_goes_on_past_failures_and_interruptions_and_can_be_repeated() {
    sandboxed(|| {
        sh("echo 1 >/tmp/level; touch /run/hold");
        let before = footprint();
        let file = scenario("study", STUDY);
        let sweep =
            format!("corectl sweep {file} --set delay=1ms,2ms --set status=0,1 -o /run/out -j 1");
        assert_has(&fails(2, &sweep.replace("2ms", "soon")), "`soon` is not a time");
        sh("test ! -e /run/out");
        for signal in [Signal::SIGINT, Signal::SIGKILL] {
            let mut running = Background::start(&sweep);
            wait_for_file("/run/held");
            assert_has(&fails(2, &sweep), "another sweep is running");
            assert!(!running.end(signal).success());
            wait_for("nothing is left", || footprint() == before);
            assert_eq!(column("/run/out/results.csv", "run"), ["1", "2"]);
            sh("rm /run/held");
        }
        let first = sh("cat /run/out/runs/001/run.json; rm /run/hold");
        assert_has(&fails(2, &sweep.replace("2ms", "3ms")), "another scenario, other values");
        assert_has(&fails(1, &sweep), "run 4 of 4 (delay=2ms, status=1) has failed");
        assert_eq!(sh("cat /run/out/runs/001/run.json"), first);
        assert_eq!(column("/run/out/results.csv", "passed"), ["TRUE", "FALSE", "TRUE", "FALSE"]);
        assert_eq!(column("/run/out/results.csv", "seed"), ["0", "1", "2", "3"]);
        assert_eq!(column("/run/out/results.csv", "probe.sent"), ["4", "", "4", ""]);

        let again = json(&format!(
            "rm {file}; echo 2 >/tmp/level; corectl sweep --again /run/out --json -j 1"
        ));
        let moved = Vec::from_iter(
            again["moved"].as_array().unwrap().iter().map(|own| own["metric"].as_str().unwrap()),
        );
        assert!(
            moved.iter().filter(|own| **own == "level").count() == 2
                && !moved.contains(&"probe.sent"),
            "{moved:?}"
        );
        assert_eq!(footprint(), before);
    });
}

#[test]
fn runs_that_were_late_side_by_side_are_repeated_alone() {
    sandboxed_alone(|| {
        // Each of the two waits for the other, so they do overlap, however long the machine is busy.
        let file = scenario(
            "pair",
            r#"
parameters: {}
engine: userspace
nodes: {a: , b: }
links: [{ends: [a, b], delay: 1ms}]
checks: [{node: a, run: "touch /tmp/${{ seed }}; test -e /tmp/0 -a -e /tmp/1", within: 200s}, {ping: [a, b]}]"#,
        );
        sh(&format!("corectl sweep {file} --repeat 2 --tolerance 1ns -o /run/out"));
        assert_eq!(column("/run/out/results.csv", "rerun"), ["TRUE", "TRUE"]);
        assert_eq!(column("/run/out/results.csv", "late"), ["TRUE", "TRUE"]);
        let shared = ["001.late", "001"]
            .map(|run| json(&format!("cat /run/out/runs/{run}/run.json"))["shared"].take());
        assert_eq!(shared, [true, false]);
    });
}

#[test]
fn each_study_runs_briefly() {
    sandboxed(|| {
        for (study, more) in [
            ("bufferbloat", ""),
            ("mathis", "--set loss=0%"),
            ("bbr-cubic", ""),
            ("olsr-babel", "--set settling=0s"),
        ] {
            let said = sh(&format!(
                "corectl sweep examples/studies/{study}.yaml --set duration=700ms {more} -o /run/{study}"
            ));
            assert_has(&said, "1 of 1 run passed");
        }
    });
}
