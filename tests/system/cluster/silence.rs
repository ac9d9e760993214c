//! No call waits for ever for a member, or for etcd, that has fallen silent.

use super::*;

#[test]
fn every_call_that_needs_a_stopped_member_says_so() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(&THREE.replace("server: b", "server: b, services: [IPForward]"));
        cluster.sh("a", "corectl ping y z");
        let packets = |direction: &Value| direction["packets"].as_u64().unwrap();
        let before = cluster.json("a", "top");
        assert!(packets(&before[2]) > 0, "{before}");
        cluster.signal("b", "STOP");
        let commands =
            ["ping y x", "restart y", "service restart y IPForward", "capture y z -w /dev/null"];
        std::thread::scope(|scope| {
            for command in commands {
                let cluster = &cluster;
                scope.spawn(move || {
                    let ran = cluster.try_sh("a", &format!("timeout 10 corectl {command}"));
                    assert_eq!(ran.code, 1, "{ran:?}");
                    assert!(
                        ran.err.contains("b at 192.0.2.2:4040 does not answer")
                            || ran.err.contains("b, which is lost"),
                        "{ran:?}"
                    );
                });
            }
            scope.spawn(|| {
                assert_eq!(
                    cluster.try_sh("c", "timeout 10 vcmd -c /mnt/pycore.1/y -- true").code,
                    1
                )
            });
            let top: Value =
                serde_json::from_str(&cluster.sh("a", "timeout 10 corectl top --json")).unwrap();
            let is_unavailable = |direction: &Value| direction["unavailable"].is_string();
            let unavailable: Vec<_> = top.as_array().unwrap().iter().map(is_unavailable).collect();
            assert_eq!(unavailable, [false, false, true, true, false, false]);
            assert!(packets(&top[2]) >= packets(&before[2]), "{top}");
        });
        cluster.wait_for_log("a", "the machine b is lost");
        assert_has(
            &cluster.sh("a", "corectl top --once 2>&1"),
            "the links with a ? cannot be read: that is on b",
        );
        cluster.sh("a", "corectl move y 70 80");
        cluster.signal("b", "CONT");
        wait_for("b has the move", || cluster.json("b", "show y")["position"][0] == 70.0);
        wait_for("b is back", || cluster.try_sh("a", "corectl ping y x").code == 0);
    });
}

fn a_forced_stop_does_not_wait_for_a_silent_machine(has_etcd: bool) {
    let cluster = Cluster::start(has_etcd, "");
    for (silent, asked) in [("b", "a"), ("a", "c")] {
        cluster.up(&format!("{SERVERS}{THREE}"));
        cluster.signal(silent, "STOP");
        cluster.sh(asked, "timeout 5 corectl down --force --all");
        assert_eq!(cluster.sh(asked, "ls /mnt; corectl ls --json"), "[]");
        cluster.signal(silent, "CONT");
        cluster.wait_until_clean(&HOSTS);
        if has_etcd {
            wait_for("all are members", || {
                cluster.try_sh("a", "corectl members").out.lines().count() == 4
            });
        }
    }
}

#[test]
fn with_etcd_a_forced_stop_ends_within_five_seconds() {
    sandboxed_alone(|| a_forced_stop_does_not_wait_for_a_silent_machine(true));
}

#[test]
fn without_etcd_a_forced_stop_ends_within_five_seconds() {
    sandboxed_alone(|| a_forced_stop_does_not_wait_for_a_silent_machine(false));
}

#[test]
fn starts_that_wait_for_etcd_hold_up_no_running_session() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        cluster.cut_off(&["store"]);
        cluster.sh("a", "for i in 1 2 3 4 5; do corectl up /tmp/inner.yaml >start$i 2>&1 & done");
        wait_for("the starts have begun", || sh("pgrep -cf '^corectl up' || true") == "5");
        cluster.sh("a", "corectl --session 1 show; corectl --session 1 link set x y --delay 1ms");
        assert_eq!(cluster.sh("a", "cat start?"), "", "the starts had ended first");
        wait_for("each start has failed", || {
            cluster.sh("a", "cat start?").matches("does not answer").count() == 5
        });
        assert_eq!(cluster.json("b", "ls")[0]["id"], 1);
        cluster.sh("a", "corectl down");
        cluster.reconnect(&["store"]);
        cluster.wait_until_clean(&HOSTS);
    });
}
