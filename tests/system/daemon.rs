//! core-daemon: sessions, states, hooks, settings and shutdown.

use nix::sys::signal::Signal;

use crate::harness::*;

#[test]
fn sessions_are_separate_and_chosen_by_number() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        assert_eq!(
            sh("for n in 1 2 3 4 5 6 7 8; do corectl up examples/hello.yaml & done | sort | xargs"),
            "1 2 3 4 5 6 7 8"
        );
        assert_has(&fails(2, "corectl show"), "choose one with --session");
        sh("corectl --session 2 exec bob ip link set eth0 down");
        fails(1, "SESSION=2 corectl ping -W 100ms alice bob");
        sh("SESSION=2 corectl ping --session 3 alice bob");
        sh("corectl down --session 3; test ! -e /tmp/pycore.3; corectl ping --session 4");
        assert_has(&fails(2, "corectl down --session 3"), "there is no session 3");
        sh("corectl down --all");
        assert_eq!(sh("corectl ls --json"), "[]");
    });
}

#[test]
fn hooks_run_in_each_state_and_see_what_exists_then() {
    sandboxed(|| {
        let script = "echo $SESSION_STATE $PWD $(vcmd -c a -- sh -c \"ls *.sh\" 2>/dev/null || test -S a && echo node) >>/run/hooks";
        let states =
            ["shutdown", "runtime", "datacollect", "definition", "configuration", "instantiation"];
        let hooks: String =
            states.map(|state| format!("  - {{state: {state}, script: '{script}'}}\n")).concat();
        let file =
            scenario("hooks", &format!("nodes: {{a: {{services: [IPForward]}}}}\nhooks:\n{hooks}"));
        sh(&format!("corectl run {file} -- test -f /tmp/pycore.1/runtime_hook.sh.log"));
        let expected = "\
EventTypes.DEFINITION_STATE /tmp/pycore.1
EventTypes.CONFIGURATION_STATE /tmp/pycore.1
EventTypes.INSTANTIATION_STATE /tmp/pycore.1 node
EventTypes.RUNTIME_STATE /tmp/pycore.1 ipforward.sh node
EventTypes.DATACOLLECT_STATE /tmp/pycore.1 ipforward.sh node
EventTypes.SHUTDOWN_STATE /tmp/pycore.1 ipforward.sh node";
        assert_eq!(sh("cat /run/hooks"), expected);
    });
}

#[test]
fn a_hook_can_use_corectl_and_a_failed_stop_hook_is_a_warning() {
    sandboxed(|| {
        let _lab = Lab::start(
            "
nodes: {a: , b: }
links: [{ends: [a, b]}]
hooks:
  - {state: runtime, script: corectl ping a b >/run/pinged}
  - {state: datacollect, script: echo no luck; exit 4}
  - {state: datacollect, name: slow.sh, script: sleep 100, timeout: 50ms}
  - {state: shutdown, script: touch /run/went-on}",
        );
        assert_has(&sh("cat /run/pinged"), "3 of 3");
        let said = fails(0, "corectl down");
        assert_has(
            &said,
            "warning: the hook datacollect_hook.sh ended with exit status: 4: no luck",
        );
        assert_has(&said, "slow.sh was still running after 50ms");
        sh("test -f /run/went-on -a ! -e /tmp/pycore.1");
    });
}

#[test]
fn sigterm_stops_every_session_and_a_second_cuts_hooks_short() {
    sandboxed(|| {
        let before = footprint();
        let mut daemon = start_daemon("");
        let file =
            scenario("slow", "nodes: {a: }\nhooks: [{state: datacollect, script: sleep 1234}]");
        sh(&format!("corectl up examples/hello.yaml; corectl up {file}"));
        daemon.signal(Signal::SIGTERM);
        wait_for("the hook runs", || is_running("sleep 1234"));
        assert_has(&fails(1, "corectl up examples/hello.yaml"), "shutting down");
        assert!(daemon.end(Signal::SIGTERM).success());
        assert_eq!(footprint(), before);
        sh("test ! -e /run/core");
    });
}

#[test]
fn settings_take_effect_or_are_reported() {
    sandboxed(|| {
        let root = format!("/tmp/{}", "a-long-folder-name/".repeat(6));
        sh(&format!(
            "mkdir -p {root}; printf '[core-daemon]\\nsession_root = {root}\\nemane_realtime = True\\n' >/run/core.conf"
        ));
        let logging = r#"{"handlers": {"f": {"filename": "/run/core.log"}}, "loggers": {"core": {"level": "WARNING", "handlers": ["f"]}}}"#;
        std::fs::write("/run/logging.conf", logging).unwrap();
        let _daemon = start_daemon("-c /run/core.conf -l /run/logging.conf --ovs");
        sh(&format!("corectl up examples/hello.yaml; vcmd -c {root}pycore.1/bob -- true"));
        let log = sh("cat /run/core.log");
        assert_has(&log, "no effect: emane_realtime");
        assert_has(&log, "--ovs has no effect");
        assert!(!log.contains("INFO"), "{log}");
        assert_has(&fails(1, "core-daemon"), "another process listens there");
        assert_has(&fails(1, "core-daemon -c /run/absent.conf"), "/run/absent.conf");
    });
}

#[test]
fn a_preserved_folder_outlives_its_session_and_cleanup() {
    sandboxed(|| {
        let file = scenario("keep", "preserve_dir: true\nnodes: {a: }");
        sh(&format!("corectl run {file} -- corectl exec a touch /var/log/result; core-cleanup"));
        assert_eq!(
            sh("ls -A /tmp/pycore.1 /tmp/pycore.1/a.conf/var.log | xargs"),
            "/tmp/pycore.1: a.conf a.log /tmp/pycore.1/a.conf/var.log: result"
        );
        assert_eq!(sh("corectl run examples/hello.yaml -- printenv SESSION"), "2");
    });
}

#[test]
fn a_hang_up_under_nohup_stops_nothing() {
    sandboxed(|| {
        let daemon = Background::start("nohup core-daemon 2>/dev/null");
        wait_for("it listens", || try_sh("corectl ls").code == 0);
        sh("corectl up examples/hello.yaml");
        daemon.signal(Signal::SIGHUP);
        sh("corectl ping");
    });
}

#[test]
fn a_dead_node_or_fabric_raises_an_alert_and_is_named_in_errors() {
    sandboxed(|| {
        let lab = Lab::open("examples/hello.yaml");
        sh(&format!("corectl node delete carol; kill {}", lab.pid("bob")));
        wait_for("the alert", || sh("cat /run/daemon.log").contains("node bob has ended"));
        assert_has(&fails(1, "corectl ping bob alice"), "bob has ended");
        sh(
            "corectl node delete bob; corectl node add bob; corectl link add bob lan; corectl ping bob alice",
        );
        sh(&format!("kill {}", json("corectl show --json")["fabric_pid"]));
        wait_for("the alert", || {
            sh("cat /run/daemon.log").contains("core-fabric process has ended")
        });
        assert_has(&fails(1, "corectl ping"), "core-fabric process has ended");
        assert_eq!(sh("corectl down; grep -c 'has ended' /run/daemon.log"), "2");
    });
}

#[test]
fn force_cuts_a_hung_stop_short_and_a_stopped_session_keeps_its_number() {
    sandboxed(|| {
        let _lab = Lab::start(
            "hooks: [{state: shutdown, script: \"#!/bin/bash\\n[[ -e /run/hang ]] && sleep 1234\"}]",
        );
        rest("POST", "/sessions/1/stop", "");
        assert_eq!(sh("corectl run examples/hello.yaml -- printenv SESSION; touch /run/hang"), "2");
        assert_eq!(rest("POST", "/sessions/1/start", "").0, 200);
        let mut down = Background::start("corectl down");
        wait_for("the hook hangs", || is_running("sleep 1234"));
        sh("corectl down --force");
        assert!(down.wait().success());
    });
}
