//! A new daemon goes on with the last one's sessions.

use super::*;

const SERVED: &str = "
nodes:
  a: {services: [UserDefined], configure: {UserDefined: {startup: [sleep 2001], shutdown: [touch /tmp/stopped], validation: non-blocking}}}
  b: {}
links: [{ends: [a, b], delay: 2ms}]
hooks: [{state: runtime, script: sleep 2002 &}, {state: shutdown, script: touch /tmp/ended}]";

#[test]
fn traffic_shells_and_services_go_on_through_a_crash_and_an_upgrade() {
    sandboxed(|| {
        let before = footprint();
        let mut lab = Lab::start(SERVED);
        sh("corectl link set a b --delay 3ms; corectl node add c; corectl link add b c");
        let shown = || sh("corectl show --json; corectl ls --json; ps -o pid= -C sleep");
        let (view, state) = (shown(), kernel_state(&mut Client::connect()));
        let mut shell = Background::start(
            "corectl exec a -- sh -c 'ping -q -i 0.01 -w 200 b >/run/pings; exit 7'",
        );
        wait_for("it pings", || !sh("pgrep ping || true").is_empty());
        for signal in [SIGKILL, SIGUSR2, SIGKILL] {
            lab.replace_daemon(signal, || drop(sh("vcmd -c /tmp/pycore.1/b -- ping -c1 c")));
            assert_eq!(shown(), view);
        }
        lab.sh("a", "kill -INT $(pgrep ping)");
        assert_eq!(shell.wait().code(), Some(7));
        let report = lab.sh("a", "grep -o '[0-9]* packets transmitted, [0-9]*' /run/pings");
        let counts: Vec<u32> = report.split(' ').filter_map(|word| word.parse().ok()).collect();
        assert!(
            counts[0] > 10 && counts[0] - counts[1] <= 1,
            "only the last may be on its way: {report}"
        );
        assert_same_lines(&kernel_state(&mut Client::connect()), &state);
        assert_has(&sh("core-cleanup"), "is in use");

        sh(
            "corectl link set a b --delay 20ms; corectl node add d; corectl service stop a UserDefined; rm /tmp/stopped",
        );
        assert!(lab.round_trip("a b") > 40.0 && !is_running("sleep 2001"));
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(json("corectl show a --json")["started"], json!([]));
        sh("corectl service start a UserDefined");
        lab.replace_daemon(SIGKILL, || {});
        drop(lab);
        sh("rm /tmp/stopped /tmp/ended");
        wait_for("all is as before", || footprint() == before);
    });
}

#[test]
fn mobility_and_the_timeline_go_on_and_nothing_happens_twice() {
    sandboxed(|| {
        std::fs::write(
            "/run/walk.scen",
            "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 0 \"$node_(0) setdest 300 0 100\"",
        )
        .unwrap();
        let mut lab = Lab::start(
            "
nodes: {a: , b: , air: {type: wlan, range: 100}, c: {position: [350, 0]}}
links: [{ends: [a, air]}, {ends: [b, air]}, {ends: [c, air]}]
mobility: [{script: walk.scen, map: {0: b}, loop: false}]
timeline:
  - {at: 0s, link: [a, air], set: {delay: 1ms}}
  - {every: 100ms, until: 2.9s, node: a, run: echo >>count}
  - {at: 4s, check: {ping: [b, c]}}",
        );
        sh("corectl move a 0 9");
        let x = || json("corectl show b --json")["position"][0].as_f64().unwrap();
        wait_for("b walks", || x() > 30.0);
        sh("corectl clock pause");
        let (clock, scenario) = (
            || json("corectl clock --json")["nanoseconds"].take(),
            || rest("GET", "/sessions/1/scenario", "").1,
        );
        let paused = (clock(), x(), scenario());
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!((clock(), x(), scenario()), paused);
        sh("corectl clock resume");
        lab.replace_daemon(SIGUSR2, || std::thread::sleep(ms(300)));
        let timeline = || rest("GET", "/sessions/1/timeline", "").1;
        wait_for("the timeline ends", || timeline()["ended"] == true);
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!((x(), &timeline()["results"][0]["passed"]), (300.0, &json!(true)));
        assert_eq!(lab.sh("a", "wc -l <count"), "30");
        assert_eq!(json("corectl show a --json")["position"][1], 9.0);
        fails(1, "corectl ping a b -W 200ms");
    });
}

#[test]
fn a_session_from_a_later_release_is_left_alone() {
    sandboxed(|| {
        let mut lab = Lab::start("nodes: {a: , b: }\nlinks: [{ends: [a, b]}]");
        let rewrite = |from, to| {
            drop(sh(&format!(
                "sed -i '1s/\"version\":{from}/\"version\":{to}/' /tmp/pycore.1/.ferrocore/journal /tmp/pycore.1/.ferrocore/record.json"
            )))
        };
        lab.replace_daemon(SIGKILL, || rewrite("", "99"));
        wait_for_log("a later release of Ferrocore wrote it");
        assert_eq!(sh("corectl ls --json"), "[]");
        assert_has(&fails(1, "core-cleanup"), "a later release");
        lab.sh("a", "ping -c1 b");
        lab.replace_daemon(SIGUSR2, || rewrite("99", ""));
        sh("corectl ping a b");
    });
}

#[test]
fn a_daemon_that_cannot_take_a_session_over_harms_none_of_it() {
    sandboxed(|| {
        let mut lab = Lab::start(SERVED);
        let handicapped = |command: &str| {
            // Or what the last daemon said could be taken for this one's words.
            sh(": >/run/daemon.log");
            let mut daemon = Background::start(&format!("{command} 2>/run/daemon.log"));
            wait_for("it has tried, or failed to start", || {
                daemon.0.try_wait().unwrap().is_some()
                    || sh("cat /run/daemon.log").contains("Ferrocore 0")
            });
            if daemon.0.try_wait().unwrap().is_none() {
                daemon.end(SIGUSR2);
            }
            sh("vcmd -c /tmp/pycore.1/a -- ping -c1 b; pgrep -fx 'sleep 2002'");
        };
        lab.replace_daemon(SIGKILL, || {
            (78..110).for_each(|files| handicapped(&format!("prlimit --nofile={files} core-daemon")));
            sh("cp /run/bin/core-daemon /run/alone");
            handicapped("env PATH=/usr/bin /run/alone");
            wait_for_log("cannot find vnoded");
            sh("ln -s /tmp /run/link; printf '[core-daemon]\\nsession_root=/run/link' >/run/core.conf");
            handicapped("core-daemon -c /run/core.conf");
            wait_for_log("adopted the session in /run/link");
        });
        sh("corectl ping a b");
    });
}

#[test]
fn an_upgrade_waits_for_checks_and_not_for_a_start_and_a_crash_fails_them() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes: {a: }\ntimeline:
  - {at: 0s, check: {node: a, run: 'until test -e go; do sleep 0.05; done'}}
  - {at: 1.5s, check: {node: a, run: sleep 2004}}",
        );
        sh("corectl clock pause");
        let slow = scenario("slow", "hooks: [{state: runtime, script: sleep 2005}]");
        let _start = Background::start(&format!("corectl up {slow}"));
        wait_for("its hook runs", || is_running("sleep 2005"));
        let _go = Background::start(
            "sh -c 'until grep -q leaving /run/daemon.log; do sleep 0.05; done; touch /tmp/pycore.1/a.conf/go'",
        );
        lab.replace_daemon(SIGUSR2, || assert!(!is_running("sleep 2005")));
        sh("corectl clock resume");
        wait_for("the second check runs", || is_running("sleep 2004"));
        lab.replace_daemon(SIGKILL, || {});
        let results = rest("GET", "/sessions/1/timeline", "").1["results"].take();
        assert_eq!(
            (&results[0]["passed"], &results[1]["detail"]),
            (&json!(true), &json!("the daemon ended before it did"))
        );
    });
}

#[test]
fn the_clock_stands_while_an_upgrade_waits() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes: {a: }\ntimeline:
  - {at: 0s, check: {node: a, run: sleep 3}}
  - {at: 2s, node: a, run: 'date +%s.%N >>times'}
  - {at: 2.9s, node: a, run: 'date +%s.%N >>times'}",
        );
        wait_for("the check runs", || is_running("sleep 3"));
        lab.replace_daemon(SIGUSR2, || {});
        wait_for("it ends", || rest("GET", "/sessions/1/timeline", "").1["ended"] == true);
        let times: Vec<f64> = lab.sh("a", "cat times").lines().flat_map(str::parse).collect();
        assert!(times.len() == 2 && times[1] - times[0] > 0.3, "they came at {times:?}");
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn links_keep_their_engine_when_the_kernel_has_gained_netem() {
    sandboxed(|| {
        let mut lab =
            Lab::start("engine: userspace\nnodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}]");
        // This is what a kernel without netem would have made of `auto`.
        let edit =
            r#"1s/"has_netem":true/"has_netem":false/; 1s/"engine":"userspace"/"engine":"auto"/"#;
        lab.replace_daemon(SIGKILL, || {
            sh(&format!("sed -i '{edit}' /tmp/pycore.1/.ferrocore/journal"));
        });
        let (status, adopted) = rest("GET", "/sessions/1/scenario", "");
        assert_eq!((status, adopted.get("engine")), (200, None));
        sh("corectl link set a b --delay 20ms");
        assert!(lab.round_trip("a b") >= 40.0);
    });
}

#[test]
fn what_the_host_has_lent_is_given_back_by_the_next_daemon() {
    sandboxed(|| {
        let before = footprint();
        let mut lab = Lab::start(
            "nodes: {a: , t0: {type: tap}}\nlinks: [{ends: [a, t0]}]\ncontrol: [{subnet: 172.16.0.0/24}]",
        );
        lab.replace_daemon(SIGKILL, || {});
        sh("ping -c1 172.16.0.1; ip link show t0");
        drop(lab);
        wait_for("all is as before", || footprint() == before);
    });
}

#[test]
fn the_daemon_tells_systemd_when_it_is_ready() {
    sandboxed(|| {
        let systemd = std::os::unix::net::UnixDatagram::bind("/run/notify").unwrap();
        systemd.set_read_timeout(Some(PATIENCE)).unwrap();
        let (mut daemon, mut said) =
            (Background::start("env NOTIFY_SOCKET=/run/notify core-daemon"), [0; 64]);
        let length = systemd.recv(&mut said).unwrap();
        assert_eq!((&said[..length], &*sh("corectl ls --json")), (&b"READY=1\n"[..], "[]"));
        assert!(daemon.end(SIGUSR2).success());
    });
}
