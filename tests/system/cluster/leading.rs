//! Who leads a session, and that its machines never disagree about it.

use super::*;

impl Cluster {
    /// The delay of each link, as the machine itself has it and not as its leader does.
    fn own_delays(&self, host: &str) -> Vec<String> {
        let flags = "-sk --noproxy '*' --cert /tmp/cluster.pem";
        let number = HOSTS.iter().position(|own| *own == host).unwrap() + 1;
        let url = format!("https://192.0.2.{number}:4040/api/v1/sessions/1/scenario");
        let scenario: Value =
            serde_json::from_str(&self.sh(host, &format!("curl {flags} {url}"))).unwrap();
        let links = scenario["links"].as_array().into_iter().flatten();
        links.map(|link| link["delay"].as_str().unwrap_or("none").into()).collect()
    }

    #[track_caller]
    fn wait_for_delays(&self, delays: [&str; 3]) {
        for host in HOSTS {
            wait_for(&format!("{host} has {delays:?}"), || self.own_delays(host) == delays);
        }
    }
}

#[test]
fn without_etcd_only_the_starting_machine_takes_edits() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        cluster.up(&format!("{SERVERS}{THREE}"));
        cluster.cut_off(&HOSTS);
        cluster.sh("a", "corectl link set x y --delay 1ms");
        for host in ["b", "c"] {
            cluster.wait_for_log(host, "the machine a is lost");
            for command in ["link set y z --delay 2ms", "node add w", "down"] {
                let refusal = cluster.try_sh(host, &format!("corectl {command}")).err;
                assert_has(
                    &refusal,
                    "a leads the session and is lost, so it cannot be changed until that is back",
                );
            }
        }
        cluster.reconnect(&HOSTS);
        cluster.wait_for_delays(["1ms", "none", "none"]);

        cluster.restart_daemon("a");
        wait_for("c reaches a", || {
            cluster.try_sh("c", "corectl link set y z --delay 3ms").code == 0
        });
        cluster.wait_for_delays(["1ms", "3ms", "none"]);
    });
}

#[test]
fn a_leader_that_is_cut_off_takes_no_edit_and_follows_its_successor() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        cluster.sh("a", "corectl link set x y --delay 1ms");
        cluster.cut_off(&["a"]);
        let refusal = cluster.try_sh("a", "corectl link set x y --delay 9ms").err;
        assert_has(
            &refusal,
            "b and c cannot be given the change, so etcd has to note it, but etcd at",
        );
        let leader = cluster.wait_for_new_leader();
        wait_for("it takes edits", || {
            cluster.try_sh(leader, "corectl link set y z --delay 2ms").code == 0
        });
        cluster.reconnect(&["a"]);
        cluster.wait_for_delays(["1ms", "2ms", "none"]);
        cluster.sh("a", "corectl link set z x --delay 3ms; corectl ping");
        cluster.wait_for_delays(["1ms", "2ms", "3ms"]);
        cluster.sh("a", "corectl down");
        cluster.wait_until_clean(&HOSTS);
    });
}

#[test]
fn a_machine_that_has_missed_an_edit_is_not_elected() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        cluster.cut_off(&["b"]);
        cluster.sh("a", "corectl link set z x --delay 5ms");
        cluster.kill("a");
        cluster.signal("c", "STOP");
        cluster.reconnect(&["b"]);
        wait_for("only b has a lease", || {
            cluster.try_sh("b", "corectl members").out.lines().count() == 2
        });
        cluster.wait_for_log("b", "the machine a is lost");
        // A heartbeat that a's kernel has kept may still arrive, and then b tries a once more.
        wait_for("b says what it waits for", || {
            let edit = cluster.try_sh("b", "corectl link set y z --delay 2ms");
            assert_ne!(edit.code, 0);
            edit.err.contains("a member that has every change")
        });
        cluster.signal("c", "CONT");
        assert_eq!(cluster.wait_for_new_leader(), "c");
        cluster.start_daemon("a");
        cluster.wait_for_delays(["none", "none", "5ms"]);
    });
}

#[test]
fn the_timeline_and_mobility_go_on_under_a_new_leader() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        let script =
            "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 0 \"$node_(0) setdest 600 0 100\"\n";
        std::fs::write("/tmp/east.scen", script).unwrap();
        cluster.up(&format!(
            "{THREE}
timeline:
  - {{at: 0s, node: y, run: echo early >>notes}}
  - {{at: 6s, node: z, run: echo late >>notes}}
  - {{at: 6s, link: [y, z], set: {{delay: 4ms}}}}
mobility: [{{script: /tmp/east.scen, map: {{0: z}}, loop: false}}]"
        ));
        let notes =
            |host, node| cluster.try_sh(host, &format!("cat /mnt/pycore.1/{node}.conf/notes")).out;
        wait_for("the followers have heard of the first seconds", || {
            cluster.json("c", "show z")["position"][0].as_f64() > Some(150.0)
        });
        cluster.signal("a", "STOP");
        let leader = cluster.wait_for_new_leader();
        wait_for("the late command has run", || notes("c", "z") == "late");
        wait_for("z has arrived", || cluster.json(leader, "show z")["position"][0] == 600.0);
        wait_for("the link is slower", || {
            cluster.json(leader, "ping y z")[0]["rtt_ms"]["min"].as_f64() > Some(8.0)
        });
        assert_eq!(notes("b", "y"), "early");
        cluster.kill("a");
        cluster.start_daemon("a");
        wait_for("x is there again", || cluster.try_sh(leader, "corectl ping x z").code == 0);
        cluster.sh("a", "corectl down");
        cluster.wait_until_clean(&HOSTS);
    });
}

fn a_stop_reaches_a_member_that_was_cut_off(cluster: &Cluster) {
    cluster.up(&format!("{SERVERS}{THREE}"));
    cluster.cut_off(&["c"]);
    assert_has(&cluster.sh("a", "corectl down 2>&1"), "it removes its share when it is back");
    cluster.restart_daemon("a");
    cluster.restart_daemon("b");
    assert_has(&cluster.traces("c"), "vnoded");
    cluster.reconnect(&["c"]);
    cluster.wait_until_clean(&HOSTS);
    for host in HOSTS {
        wait_for("it is not listed", || cluster.sh(host, "corectl ls --json") == "[]");
    }
}

#[test]
fn with_etcd_a_stop_outlasts_the_daemons_that_knew_of_it() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        a_stop_reaches_a_member_that_was_cut_off(&cluster);
        let request = r#"{"key": "ZmVycm9jb3JlLw==", "range_end": "ZmVycm9jb3JlMA=="}"#;
        let keys = format!(
            "curl -sk --noproxy '*' --cert /tmp/cluster.pem -d '{request}' https://192.0.2.4:2379/v3/kv/range"
        );
        wait_for("etcd has only the members", || cluster.sh("a", &keys).contains(r#""count":"3""#));
    });
}

#[test]
fn without_etcd_a_stop_outlasts_the_daemons_that_knew_of_it() {
    sandboxed(|| a_stop_reaches_a_member_that_was_cut_off(&Cluster::start(false, "")));
}

#[test]
fn without_etcd_a_session_has_one_number_on_all_of_its_machines() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        let local = shared_scenario("local", "nodes: {mine: }");
        cluster.sh("b", &format!("corectl up {local}"));
        assert_has(&cluster.up(&format!("{SERVERS}{THREE}")), "session 2");
        for host in HOSTS {
            cluster.sh(host, "corectl --session 2 exec y -- true");
        }
        cluster.sh("b", "corectl --session 2 down; corectl --session 1 exec mine -- true");
        cluster.wait_until_clean(&["a", "c"]);

        // A session that has its number already cannot grow onto a machine where that is taken.
        cluster.sh("c", &format!("corectl up {local}"));
        let grown =
            shared_scenario("grown", &format!("{SERVERS}nodes: {{mine: , far: {{server: b}}}}"));
        assert_has(
            &cluster.try_sh("c", &format!("corectl apply {grown}")).err,
            "b has a session 1 of its own",
        );
        assert_eq!(cluster.json("b", "show")["nodes"].as_array().unwrap().len(), 1);
    });
}

#[test]
fn a_session_that_is_stopped_while_its_only_machine_is_away_stays_stopped() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up("nodes: {x: }");
        cluster.kill("a");
        cluster.sh("b", "corectl down --force");
        assert_eq!(cluster.sh("c", "corectl ls --json"), "[]");
        cluster.start_daemon("a");
        cluster.wait_until_clean(&HOSTS);
    });
}
