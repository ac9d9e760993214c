//! A node, a fabric or another program that is stuck holds up no call for long, and no other session.

use super::*;

const PAIR: &str = "
nodes: {a: {services: [UserDefined], configure: {UserDefined: {startup: [sleep 2001], validation: non-blocking, shutdown: [sleep 2002]}}}, b: }
links: [{ends: [a, b], delay: 1ms}]";
const PLAIN: &str = "engine: userspace\nnodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}]";

fn signal_fabric(signal: &str) {
    sh(&format!("pkill -{signal} -x core-fabric"));
}

#[test]
fn a_stopped_fabric_fails_calls_until_it_goes_on_or_is_replaced() {
    sandboxed(|| {
        let lab = Lab::start(PLAIN);
        for (repair, delay) in [("pkill -CONT -x core-fabric", 10.0), ("corectl restart", 20.0)] {
            signal_fabric("STOP");
            for command in ["top --json", "link set a b --delay 90ms", "node add c"] {
                let refusal = fails(1, &format!("timeout 10 corectl {command}"));
                assert_has(&refusal, "has been stopped by a signal; `corectl restart` replaces it");
            }
            sh(&format!("{repair}; corectl link set a b --delay {delay}ms; corectl top --json"));
            assert_within("the round trip", lab.round_trip("a b"), 2.0 * delay..=170.0);
        }
        assert_eq!(sh("pgrep -cx core-fabric"), "1");
    });
}

#[test]
fn a_stopped_node_is_named_and_can_be_replaced() {
    sandboxed(|| {
        let lab = Lab::start(&PAIR.replace(", shutdown: [sleep 2002]", ""));
        sh(&format!("kill -STOP {}", lab.pid("a")));
        assert_has(
            &fails(1, "timeout 10 corectl service restart a UserDefined"),
            "node a has been stopped by a signal",
        );
        let (status, reply) = rest("POST", "/sessions/1/nodes/a/exec", r#"{"command": ["true"]}"#);
        assert_eq!(status, 409, "{reply}");
        assert_eq!(sh("timeout 20 corectl restart"), "restarted node a");
        sh("corectl exec a -- pgrep sleep; corectl ping");
    });
}

#[test]
fn a_forced_stop_ends_within_five_seconds_whatever_is_stuck() {
    sandboxed_alone(|| {
        sh("mkdir /run/fake; printf '#!/bin/sh\\ncase $1 in pull) exec sleep 2003;; *) exit 1;; esac' >/run/fake/podman
            printf '#!/bin/sh\\n[ $2 = startup ] || exec sleep 2004' >/run/updown; chmod +x /run/fake/podman /run/updown");
        let _daemon = Background::start("env PATH=/run/fake:$PATH core-daemon 2>>/run/daemon.log");
        wait_for("the daemon listens", || try_sh("corectl ls").code == 0);
        let hooks = "hooks: [{state: datacollect, script: sleep 2005}, {state: shutdown, script: sleep 2005}]";
        sh(&format!("corectl up {}", scenario("stopped", &format!("{PAIR}\n{hooks}"))));
        sh("pkill -STOP -x 'vnoded|core-fabric'");
        let control = "nodes: {a: }\ncontrol: [{subnet: 172.16.0.0/24, script: /run/updown}]";
        sh(&format!("corectl up {}", scenario("control", control)));
        let image = scenario("image", "nodes: {a: {type: podman, image: localhost/slow}}");
        let mut start = Background::start(&format!("corectl up {image} 2>/dev/null"));
        wait_for("the image is being pulled", || is_running("sleep 2003"));
        let _polite = Background::start("corectl --session 1 down 2>/dev/null");
        wait_for("a stop is stuck in its hook", || is_running("sleep 2005"));

        // None of that holds up another session.
        sh(&format!(
            "timeout 10 corectl up {}; timeout 10 corectl --session 4 ping",
            scenario("well", PLAIN)
        ));

        let ran = try_sh("timeout 5 corectl down --force --all");
        assert_eq!(ran.code, 1, "{ran:?}");
        assert_has(&ran.err, "/run/updown ctrl0.2 shutdown");
        assert!(!start.wait().success());
        assert_eq!(sh("corectl ls --json"), "[]");
        assert_eq!(try_sh("pgrep -l 'vnoded|core-fabric|sleep'").out, "");
    });
}

#[test]
fn a_timeline_cannot_make_threads_without_bound() {
    sandboxed_alone(|| {
        let _lab = Lab::start("nodes: {a: }\ntimeline: [{every: 1ms, node: a, run: sleep 100}]");
        wait_for_log("1000 earlier runs of it have not ended");
        let clock = || json(&format!("{CURL} {API}/sessions/1/clock"))["time"].take();
        let then = clock();
        wait_for("more runs have been due", || clock() != then);
        assert!(sh("pgrep -cx sleep").parse::<u32>().unwrap() <= 1000);
        assert!(sh("ls /proc/$(pgrep -x core-daemon)/task | wc -l").parse::<u32>().unwrap() < 1100);
        assert_eq!(
            sh("grep -c 'have not ended' /run/daemon.log"),
            "2",
            "one alert, and one failed result"
        );
    });
}

#[test]
fn a_minute_of_random_calls_and_faults_hangs_nothing_and_loses_nothing() {
    sandboxed(|| {
        let soak = "import soak; soak.main(minutes=1, seed=1)";
        let said = sh(&format!("PYTHONPATH=bench /usr/bin/python3 -B -c '{soak}'"));
        assert_has(&said, "no acknowledged edit was lost");
    });
}
