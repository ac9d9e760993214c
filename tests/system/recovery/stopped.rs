//! Sessions that are not running come through restarts and reboots.

use nix::sys::signal::Signal::SIGTERM;

use super::*;

pub(super) const FILE: &str = "/tmp/.ferrocore-session.1";

fn define_a_pair() {
    let scenario = json!({"version": 1, "name": "pair", "nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}]});
    let request = json!({"scenario": scenario, "owner": 65534, "file": "/run/pair.yaml"});
    assert_eq!(rest("POST", "/sessions", &request.to_string()).0, 201);
}

fn sessions() -> Value {
    rest("GET", "/sessions", "").1
}

#[test]
fn a_session_that_is_not_running_is_restored_after_a_restart_or_a_crash() {
    sandboxed(|| {
        let before = footprint();
        let mut daemon = start_daemon("");
        define_a_pair();
        for (signal, node) in [(SIGUSR2, "d"), (SIGKILL, "e")] {
            sh(&format!("corectl node add {node} --session 1"));
            let described = || (sessions(), rest("GET", "/sessions/1/scenario", "").1);
            let was = described();
            if signal == SIGKILL {
                wait_for("the edit is stored", || {
                    try_sh(&format!("cat {FILE}")).out.contains("\"e\":")
                });
            }
            daemon.end(signal);
            daemon = start_daemon("");
            assert_eq!(described(), was, "{signal}");
        }
        assert_eq!(sessions()[0]["owner"], "nobody");
        assert_eq!(rest("POST", "/sessions/1/start", "").0, 200);
        sh("corectl ping a b");
        wait_for("a running session has no file", || !std::path::Path::new(FILE).exists());
        assert_eq!(rest("POST", "/sessions/1/stop", "").0, 200);
        wait_for_file(FILE);
        sh("corectl down --session 1");
        daemon.end(SIGKILL);
        daemon = start_daemon("");
        assert_eq!(sessions(), json!([]));
        assert_no_alerts();
        daemon.end(SIGTERM);
        assert_eq!(footprint(), before);
    });
}

#[test]
fn without_a_state_dir_a_stop_or_a_cleanup_leaves_nothing() {
    sandboxed(|| {
        let before = footprint();
        for signal in [SIGTERM, SIGKILL] {
            let mut daemon = start_daemon("");
            define_a_pair();
            wait_for_file(FILE);
            sh(&format!("core-cleanup; test -e {FILE}"));
            daemon.end(signal);
            if signal == SIGKILL {
                sh("core-cleanup");
            }
            assert_eq!(footprint(), before, "{signal}");
        }
    });
}

#[test]
fn a_state_dir_brings_stopped_and_running_sessions_through_a_reboot() {
    sandboxed(|| {
        sh("printf '[core-daemon]\\nstate_dir = /run/state\\n' >/run/core.conf");
        assert_has(&fails(1, "core-daemon -c /run/core.conf"), "state_dir /run/state");
        sh("mkdir /run/state");
        let before = footprint();
        let mut daemon = start_daemon("-c /run/core.conf");
        define_a_pair();
        let timeline = "timeline: [{at: 0s, link: [x, y], set: {delay: 9ms}}]";
        let body =
            format!("nodes: {{x: , y: }}\nlinks: [{{ends: [x, y], delay: 1ms}}]\n{timeline}");
        sh(&format!("corectl up {}", scenario("lab", &body)));
        sh("corectl node add z --session 2");
        assert!(daemon.end(SIGTERM).success());
        sh("core-cleanup -c /run/core.conf");
        assert_eq!(footprint(), before);

        let _daemon = start_daemon("-c /run/core.conf");
        let restored = sessions();
        assert_eq!([&restored[0]["state"], &restored[1]["state"]], ["definition"; 2]);
        let lab = rest("GET", "/sessions/2/scenario", "").1;
        assert!(lab["nodes"]["z"].is_object());
        assert_eq!(lab["links"][0]["delay"], "1ms");
        assert_eq!(rest("POST", "/sessions/2/start", "").0, 200);
        sh("corectl ping x y --session 2; corectl down --session 2");
    });
}

#[test]
fn a_file_that_cannot_be_restored_is_named_kept_and_never_overwritten() {
    sandboxed(|| {
        let mut daemon = start_daemon("");
        define_a_pair();
        daemon.end(SIGUSR2);
        let name = "/tmp/.ferrocore-session";
        sh(&format!(
            "umask 077; sed 's/\"version\":1/\"version\":99/' {FILE} >{name}.2; head -c 50 {FILE} >{name}.3
            cp {FILE} {name}.4; chown nobody {name}.4; ln -s {FILE} {name}.5; cp {FILE} {name}.6.half.new
            mkdir /tmp/pycore.1"
        ));
        let kept = sh(&format!("cat {name}.[234]"));
        let _daemon = start_daemon("");
        assert_eq!(sessions().as_array().unwrap().len(), 1);
        assert_eq!(sessions()[0]["id"], 6);
        let log = sh("cat /run/daemon.log");
        assert_has(&log, "session 1 is now session 6");
        assert_has(&log, "a later release of Ferrocore wrote it");
        assert_has(&log, &format!("{name}.3 was not restored"));
        assert_eq!(sh(&format!("cat {name}.[234]")), kept);
        sh(&format!("test ! -e {FILE} -a ! -e {name}.6.half.new -a -f {name}.6"));
    });
}
