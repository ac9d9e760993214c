//! The scenario clock, mobility, the timeline and reports.

use serde_json::{Value, json};

use crate::{harness::*, radio::row};

const PAIR: &str = "nodes: {a: {}, b: {}}\nlinks: [{ends: [a, b]}]";

fn clock() -> Value {
    json("corectl clock --json")
}

fn seconds() -> f64 {
    clock()["nanoseconds"].as_f64().unwrap() / 1e9
}

fn x(node: &str) -> f64 {
    json(&format!("corectl show {node} --json"))["position"][0].as_f64().unwrap()
}

#[test]
fn two_runs_have_the_same_contacts_even_if_one_is_held_up() {
    sandboxed(|| {
        let names = ["a", "b", "c", "d", "e", "f"].map(|name| (name, 0));
        let file = scenario(
            "walk",
            &format!(
                "seed: 3
duration: 1.5s
hooks: [{{state: runtime, script: corectl clock pause}}]
mobility: [{{random_waypoint: {{area: [600, 600], speed: [500, 900]}}, refresh: 10ms}}]
{}",
                row("type: wlan", "type: mdr", &names)
            ),
        );
        let daemon = start_daemon("");
        let run = |is_held_up: bool| {
            sh(&format!("corectl up {file}"));
            let mut listener = Background::start("corectl events >/run/events");
            wait_for("it listens", || sh("corectl move air 1 1; cat /run/events").contains("air"));
            assert_eq!(clock()["time"], "0s");
            sh("corectl clock resume");
            if is_held_up {
                sh(&format!("kill -STOP {0}; sleep 0.5; kill -CONT {0}", daemon.0.id()));
            }
            wait_for("the time is over", || clock()["mobility_lag"]["count"] == 151);
            assert_eq!((&clock()["time"], &clock()["left"]), (&json!("1.5s"), &json!("0s")));
            sh("corectl down");
            listener.wait();
            sh(r#"grep '"type":"contacts"' /run/events"#)
        };
        let first = run(false);
        assert!(first.lines().count() > 10, "{first}");
        assert_same_lines(&run(true), &first);
        assert_has(&sh("cat /run/events"), "behind the scenario clock");
    });
}

#[test]
fn a_script_starts_pauses_and_stops_and_runs_its_own_scripts() {
    sandboxed(|| {
        sh(
            r#"printf '$node_(0) set X_ 5\n$ns_ at 0 "$node_(0) setdest 1005 0 10"\n' >/run/walk.scen
            echo 'echo $1 $SESSION >>/run/said' >"/run/it's.sh""#,
        );
        let _lab = Lab::start(&format!(
            r#"mobility:
  - {{name: walk, script: walk.scen, map: {{0: a}}, manual: true, on_start: "it's.sh", on_pause: "it's.sh", on_stop: "it's.sh"}}
{}"#,
            row("type: wlan", "", &[("a", 0), ("b", 0)])
        ));
        let ask = |action: &str, said: &str| {
            sh(&format!("corectl mobility {action}"));
            wait_for(said, || try_sh("tail -1 /run/said").out == format!("{said} 1"));
        };
        assert_eq!((x("a"), &clock()["mobility"][0]["state"]), (0.0, &json!("stopped")));
        ask("start walk", "run");
        wait_for("a walks", || x("a") > 6.0);
        ask("pause", "pause");
        let (held, then) = (x("a"), seconds());
        wait_for("time passes", || seconds() > then + 0.2);
        sh("corectl node add c");
        assert_eq!(x("a"), held);
        ask("start", "unpause");
        wait_for("a walks on", || x("a") > held);
        ask("stop", "stop");
        assert_eq!(x("a"), 5.0);
        assert_has(&fails(2, "corectl mobility start wlak"), "did you mean `walk`?");
    });
}

#[test]
fn a_paused_clock_holds_the_timeline() {
    sandboxed(|| {
        let lab = Lab::start(&format!(
            "{PAIR}
hooks: [{{state: runtime, script: corectl clock pause}}]
timeline: [{{every: 100ms, until: 300ms, node: a, run: echo tick}}, {{at: 1h, move: a, to: [1, 1]}}]"
        ));
        assert_eq!(sh("sleep 0.2; corectl clock"), "0s, paused, 3600s left");
        assert_eq!(lab.sh("a", "ls | grep timeline || true"), "");
        sh("corectl clock resume");
        wait_for("its time has passed", || seconds() > 0.6);
        wait_for("it has run", || lab.sh("a", "cat timeline-1.log") == ["tick"; 4].join("\n"));
        let held = json("corectl clock pause --json")["time"].take();
        assert_eq!(json("sleep 0.1; corectl clock --json")["time"], held);
    });
}

on_both_engines!(a_trace_and_the_timeline_change_a_link);

fn a_trace_and_the_timeline_change_a_link(engine: &str) {
    sh(r"printf 'time (ms);delay;loss\r\n0;50ms;100%%\r\n100;20,5ms;0%%\r\n' >/run/trace.csv");
    let lab = Lab::start(&format!(
        "engine: {engine}\n{PAIR}
timeline:
  - {{link: [a, b], trace: trace.csv}}
  - {{at: 200ms, link: [b, a], from: b, set: {{delay: 40ms}}}}"
    ));
    wait_for("it has ended", || rest("GET", "/sessions/1/timeline", "").1["ended"] == true);
    assert_within("the round trip", lab.round_trip("a b"), 60.5..=75.0);
    assert_eq!(json("corectl show --json")["links"][0]["engine"], engine);
}

#[test]
fn what_the_timeline_does_is_not_saved_and_ends_with_the_run() {
    sandboxed(|| {
        let timeline = "timeline: [{at: 0s, link: [a, b], down: true, set: {loss: 5%}}, {at: 0s, move: a, to: [7, 7]}]";
        let _lab = Lab::start(&format!("{PAIR}\n{timeline}"));
        let is_down = || json("corectl show --json")["links"][0]["down"] == true;
        wait_for("the link is down", is_down);
        let saved = rest("GET", "/sessions/1/scenario", "").1;
        assert!(
            saved["links"][0].get("down").is_none()
                && saved["nodes"]["a"].get("position").is_none()
        );
        assert_eq!(sh("corectl apply /run/lab.yaml"), "nothing to change");
        assert!(is_down() && x("a") == 7.0);
        rest("POST", "/sessions/1/stop", "");
        assert!(!is_down() && x("a") == 0.0);
        assert_has(&fails(1, "corectl clock"), "not running");
        rest("POST", "/sessions/1/start", "");
        wait_for("the link is down again", is_down);
        assert_has(&sh("corectl link delete a b"), "~ scenario: timeline");
    });
}

#[test]
fn a_scenario_is_a_test_with_reports() {
    sandboxed(|| {
        sh("mkdir -p /run/services/Flag; cd /run/services/Flag
            printf 'version: 1\nname: Flag\nstartup: [touch up]\nshutdown: [rm up]\n' >service.yaml");
        let file = scenario(
            "test",
            r#"nodes: {a: {services: [Flag]}, b: {}}
links: [{ends: [a, b]}]
checks: [{node: a, run: "true"}]
timeline:
  - {at: 0s, node: a, stop: Flag}
  - {at: 0s, check: {name: stopped, node: a, run: "! test -e up", within: 20s}}
  - {at: 1s, node: a, start: Flag}
  - {at: 1s, check: {name: started, node: a, run: test -e up, within: 20s}}
  - {at: 1s, run: corectl link set a b --delay 1ms >/run/said}
  - {at: 1s, node: b, run: "sleep 0.3; printf '<a> & \\033 \"b\"'; exit 3"}
  - {at: 1s, node: b, run: sleep 900, timeout: 100ms}
  - {at: 1s, node: b, run: "sleep 900 &"}"#,
        );
        let before = footprint();
        let ran = try_sh(&format!("corectl run {file} --report /run/r.json --junit /run/j.xml"));
        assert_eq!((ran.code, footprint()), (1, before));
        assert_has(&ran.out, "pass  at 1s, started: exit status 0");
        assert_has(&ran.out, "FAIL  at 1s, b: sleep 900: still running after 100ms");
        assert_has(&ran.out, "3 of 5 checks passed");
        assert_has(&sh("cat /run/said"), "delay");
        let report = json("cat /run/r.json");
        assert_eq!(
            (&report["passed"], report["results"].as_array().unwrap().len()),
            (&json!(false), 5)
        );
        let read = |what: &str| {
            sh(&format!(
                "python3 -c \"import xml.etree.ElementTree as e; r = e.parse('/run/j.xml').getroot(); print({what})\""
            ))
        };
        assert_eq!(read("r[0].get('tests'), r[0].get('failures'), len(r[0])"), "5 2 5");
        assert_has(
            &read("[f.text for f in r.iter('failure')]"),
            "exit status 3: <a> & \u{fffd} \"b\"",
        );

        let broken = scenario(
            "broken",
            &format!(
                "{PAIR}\nchecks: [{{ping: [a, b]}}]\nhooks: [{{state: runtime, script: exit 1}}]"
            ),
        );
        fails(1, &format!("corectl run {broken} --junit /run/j.xml"));
        assert_has(&read("r.find('.//error').text"), "the hook runtime_hook.sh ended");
        assert_has(&fails(2, &format!("corectl run {file} --junit /run/no/j.xml")), "cannot write");
    });
}

#[test]
fn a_run_with_a_duration_ends_by_itself_and_leaves_its_commands_behind() {
    sandboxed(|| {
        let timeline = "timeline: [{at: 0s, run: sleep 901}, {every: 10ms, run: 'true'}, {at: 0s, node: a, run: sleep 902}]";
        let file = scenario("short", &format!("{PAIR}\nduration: 1s\n{timeline}"));
        assert_eq!(sh(&format!("corectl run {file}")), "");
        assert!(!is_running("sleep 901") && !is_running("sleep 902"));
    });
}

#[test]
fn mistakes_in_other_files_show_before_anything_runs() {
    sandboxed(|| {
        sh(r"printf 'time,delay\n0,1ms\n2s,fast\n' >/run/bad.csv");
        let refusal = |rest: &str| {
            fails(2, &format!("corectl check {}", scenario("bad", &format!("{PAIR}\n{rest}"))))
        };
        assert_has(
            &refusal("timeline: [{link: [a, b], trace: bad.csv}]"),
            "/run/bad.csv, line 3: `fast` is not a time",
        );
        assert_has(&refusal("timeline: [{at: 1s, node: a, stop: SSH}]"), "a has no service `SSH`");
        assert_has(&refusal("mobility: [{script: none.scen}]"), "there is no file /run/none.scen");
        assert_has(
            &fails(0, "corectl run /run/bad.yaml --skip-missing -- true"),
            "going on without it",
        );
    });
}
