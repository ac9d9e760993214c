//! `corectl run`, and the commands that report.

use nix::sys::signal::Signal;

use crate::harness::*;

#[test]
fn the_commands_status_and_output_are_the_runs_own() {
    sandboxed(|| {
        let ran = try_sh(
            "corectl run examples/hello.yaml -- sh -c 'echo $SESSION $SESSION_DIR; test -S $CORE_SOCKET && exit 42'",
        );
        assert_eq!((ran.code, ran.out.as_str()), (42, "1 /tmp/pycore.1"));
        assert_has(
            &fails(127, "corectl run examples/hello.yaml -- nonesuch"),
            "cannot run nonesuch",
        );
        fails(9, "corectl run examples/hello.yaml -- corectl exec bob -- sh -c 'exit 9'");
        assert_eq!(
            sh("echo piped | corectl run examples/hello.yaml -- corectl exec bob cat"),
            "piped"
        );
    });
}

#[test]
fn each_kind_of_check_can_pass_and_fail() {
    sandboxed(|| {
        let file = scenario(
            "checks",
            "
nodes: {a: , b: , c: }
links: [{ends: [a, b], delay: 10ms}, {ends: [a, c], loss: 100%}]
checks:
  - {ping: [a, b], rtt: {above: 20ms}, loss: {below: 0%}, count: 3}
  - {ping: [a, c], reachable: false, timeout: 100ms}
  - {node: b, run: hostname, output: b}
  - {ping: [a, b], rtt: {below: 5ms}}
  - {ping: [a, b], loss: {above: 50%}, count: 3}
  - {ping: [a, b], reachable: false}
  - {ping: [a, c], timeout: 100ms}
  - {node: b, run: hostname, output: z}
  - {node: b, run: 'echo why >&2; exit 3'}
  - {node: b, run: sleep 100, timeout: 100ms}",
        );
        let results = json(&format!("corectl run --json {file}"));
        let results = results.as_array().unwrap();
        assert!(results[..3].iter().all(|result| result["passed"] == true), "{results:?}");
        let details = [
            "is above 5ms",
            "is below 50%",
            "should be unreachable",
            "0 of 5",
            "did not print",
            "status 3: why",
            "after 100ms",
        ];
        assert_eq!(results.len(), 3 + details.len());
        for (result, detail) in results[3..].iter().zip(details) {
            assert_eq!(result["passed"], false);
            assert_has(&result["detail"].to_string(), detail);
        }
        let ran = try_sh(&format!("corectl run {file}"));
        assert_eq!(ran.code, 1);
        assert_has(&ran.out, "3 of 10 checks passed");
    });
}

#[test]
fn with_nothing_to_do_it_stays_and_serves_until_stopped() {
    sandboxed(|| {
        let file = scenario("idle", "nodes: {a: , b: }\nlinks: [{ends: [a, b]}]");
        for stop in ["kill -INT $pid", "corectl down"] {
            let mut run = Background::start(&format!("corectl run {file} 2>/run/said"));
            wait_for("it says how to connect", || try_sh("grep export /run/said").code == 0);
            sh(&format!(
                "pid={}; eval $(grep export /run/said); rm /run/said; corectl ping; {stop}",
                run.0.id()
            ));
            assert!(run.wait().success());
        }
    });
}

#[test]
fn a_signal_reaches_the_command() {
    sandboxed(|| {
        let mut run =
            Background::start("corectl run examples/hello.yaml -- sh -c 'sleep 1234; true'");
        wait_for("the command runs", || is_running("sleep 1234"));
        assert_eq!(run.end(Signal::SIGTERM).code(), Some(143));
        assert!(!is_running("sleep 1234"));
    });
}

#[test]
fn eight_copies_run_at_once() {
    sandboxed(|| {
        let before = footprint();
        // Each waits, with its network up, until all eight have theirs.
        let meet = "touch /run/up.$SESSION; until [ $(ls /run/up.* | wc -l) = 8 ]; do sleep 0.05; done; corectl ping";
        let runs: Vec<_> = (0..8)
            .map(|_| {
                Background::start(&format!("corectl run examples/hello.yaml -- sh -c '{meet}'"))
            })
            .collect();
        assert!(runs.into_iter().all(|mut run| run.wait().success()));
        assert_eq!(footprint(), before);
    });
}

#[test]
fn tables_show_the_session() {
    sandboxed(|| {
        let _lab = Lab::open("examples/hello.yaml");
        assert_has(&sh("corectl ls"), "1   hello  runtime  6      5      root   /tmp/pycore.1");
        let shown = sh("corectl show");
        assert_has(&shown, "10.0.0.2/24 fd00::2/64");
        assert_has(&shown, "rate 10Mbit, delay 20ms");
        assert_has(&sh("corectl ping"), "20 of 20 pairs answered");
        assert_has(
            &sh("corectl ping alice carol"),
            "alice -> carol (10.0.2.2): 3 of 3 answered, round trip",
        );
        assert_has(&fails(2, "corectl ping alice carl"), "did you mean `carol`?");
        assert_has(&fails(2, "corectl shell lan"), "lan is a switch");
    });
}

#[test]
fn doctor_reports_what_is_there_and_what_is_not() {
    sandboxed(|| {
        let status = |report: &serde_json::Value, name: &str| {
            report.as_array().unwrap().iter().find(|finding| finding["name"] == name).unwrap()["status"].clone()
        };
        sh("corectl doctor");
        let report = json("corectl doctor --json");
        assert_eq!([status(&report, "veth"), status(&report, "core-daemon")], ["ok", "note"]);
        let alone = "mkdir -p /run/alone; cp /run/bin/corectl /run/alone; PATH=/usr/bin:/bin /run/alone/corectl doctor --json";
        if !std::path::Path::new("/usr/local/bin/vnoded").exists() {
            assert_eq!(status(&json(alone), "vnoded"), "missing");
        }
    });
}

#[test]
fn a_ping_check_tries_every_address_of_a_node() {
    sandboxed(|| {
        let run = |check: &str| {
            let links = "links: [{ends: [a, b], down: true}, {ends: [a, b]}]";
            let file = scenario(
                "two",
                &format!("nodes: {{a: {{}}, b: {{}}}}\n{links}\nchecks: [{check}]"),
            );
            try_sh(&format!("corectl run {file}"))
        };
        assert_eq!(run("{ping: [a, b]}").code, 0);
        let unreachable = "{ping: [a, b], reachable: false}";
        let without_ipv4 = format!("{{node: a, run: ip -4 address flush eth1}}, {unreachable}");
        for (checks, answering) in [(unreachable, "10.0.1.2"), (&without_ipv4, "fd00:0:0:1::2")] {
            let ran = run(checks);
            assert_eq!(ran.code, 1);
            assert_has(&(ran.out + &ran.err), &format!("and {answering} answers"));
        }
    });
}
