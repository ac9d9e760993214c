//! What happens when a part of a cluster fails.

use super::*;

#[test]
fn a_lost_member_is_named_and_rebuilt_and_so_is_a_lost_leader() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        cluster.kill("b");
        cluster.wait_for_log("a", "the machine b is lost, with its nodes y.");
        cluster.sh("a", "corectl link set x z --delay 1ms; corectl ping x z");
        assert_has(&cluster.try_sh("a", "corectl ping y x").err, "on b, which is lost");
        assert_has(&cluster.try_sh("a", "corectl exec y -- true").err, "its machine b is lost");
        cluster.sh("b", "core-cleanup -c /run/core.conf");
        cluster.start_daemon("b");
        wait_for("y is there again", || cluster.try_sh("a", "corectl ping y x").code == 0);

        cluster.kill("a");
        cluster.wait_for_new_leader();
        wait_for("the other follows it", || {
            cluster.try_sh("c", "corectl link set y z --delay 2ms").code == 0
        });
        cluster.sh("c", "corectl ping z y; corectl down");
        cluster.start_daemon("a");
        cluster.wait_until_clean(&HOSTS);
        assert_eq!(cluster.sh("a", "corectl ls --json"), "[]");
    });
}

#[test]
fn a_member_and_a_leader_adopt_their_shares() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        let radios = THREE.replace("nodes: {", "nodes: {air: {type: wlan}, ");
        cluster.up(&radios.replace("links: [", "links: [{ends: [x, air]}, {ends: [y, air]}, "));
        let pids = || sh("ps -o pid= -C vnoded,core-fabric");
        let before = pids();
        for host in ["b", "a"] {
            cluster.kill(host);
            cluster.start_daemon(host);
            // An edit alone proves too little: it is also taken while b counts as lost.
            wait_for("the session takes edits, and b is back", || {
                cluster.try_sh("c", "corectl link set x y --delay 1ms").code == 0
                    && cluster.try_sh("a", "corectl exec y -- true").code == 0
            });
            cluster.sh("a", "corectl exec y -- ping -c1 x; corectl link set x y --delay 0ms");
        }
        assert_eq!(pids(), before);
        assert_eq!(cluster.sh("a", "corectl restart y"), "restarted node y");
        cluster.sh("b", "kill -9 $(pgrep core-fabric)");
        cluster.wait_for_log("b", "core-fabric process has ended");
        cluster.sh("a", "corectl restart x");
        assert_eq!(cluster.json("a", "restart")["fabric"], true);
        cluster.sh("b", "corectl ping; corectl down");
        cluster.wait_until_clean(&HOSTS);
    });
}

#[test]
fn a_member_that_is_cut_off_is_adopted_or_cleans_up_when_it_is_back() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        let pid = cluster.json("a", "show z")["pid"].take();
        sh("corectl link set c lan --loss 100%");
        cluster.wait_for_log("a", "the machine c is lost, with its nodes z.");
        cluster.sh("a", "corectl link set z x --delay 7ms; corectl ping x y");
        sh("corectl link set c lan --loss 0%");
        cluster.wait_for_log("a", "the machine c is back, with its nodes as they were");
        wait_for("c has the edit", || {
            let pinged =
                serde_json::from_str::<Value>(&cluster.try_sh("a", "corectl ping z x --json").out);
            pinged.is_ok_and(|pinged| pinged[0]["rtt_ms"]["min"].as_f64() > Some(10.0))
        });
        assert_eq!(cluster.json("a", "show z")["pid"], pid);

        cluster.sh("a", ": >log");
        sh("corectl link down c lan");
        cluster.wait_for_log("a", "the machine c is lost");
        cluster.sh("a", "corectl down");
        sh("corectl link up c lan");
        cluster.wait_until_clean(&HOSTS);
    });
}

#[test]
fn without_etcd_a_session_runs_changes_and_stops() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.up(THREE);
        cluster.kill("store");
        cluster.sh("b", "corectl link set x y --delay 1ms; corectl ping");
        assert_has(
            &cluster.try_sh("a", "corectl up /tmp/inner.yaml").err,
            "etcd at https://192.0.2.4:2379 does not answer",
        );
        cluster.sh("c", "corectl down");
        cluster.wait_until_clean(&["b", "c"]);
        assert_eq!(cluster.sh("a", "ls /mnt"), "");
        cluster.start_etcd();
        cluster.wait_until_clean(&["a"]);
        wait_for("the record has gone", || cluster.sh("b", "corectl ls --json") == "[]");
        cluster.up(THREE);
    });
}

#[test]
fn a_start_that_fails_on_one_machine_is_undone_on_all() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        let failing = THREE.replace("server: c", "server: c, services: [UserDefined], configure: {UserDefined: {startup: [exit 3], validation: blocking}}");
        for (body, cause) in [
            (failing, "on c: node z, service UserDefined"),
            (THREE.replace("server: c", "server: d"), "the server `d` is not known"),
        ] {
            std::fs::write("/tmp/inner.yaml", format!("version: 1\n{body}")).unwrap();
            assert_has(&cluster.try_sh("a", "corectl up /tmp/inner.yaml").err, cause);
            cluster.wait_until_clean(&HOSTS);
        }
    });
}

#[test]
fn a_daemon_without_the_credentials_cannot_join() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        cluster.sh("c", "kill $(cat /run/pid); while test -e /run/core; do sleep 0.05; done");
        assert_has(
            &cluster
                .try_sh(
                    "c",
                    "grep -v credentials /run/core.conf >bare.conf; core-daemon -c bare.conf",
                )
                .err,
            "cluster_credentials",
        );
        sh("rm /tmp/cluster.pem; corectl credentials /tmp/cluster.pem");
        cluster.start_daemon("c");
        assert_eq!(cluster.json("a", "members").as_array().unwrap().len(), 2);
        std::fs::write(
            "/tmp/inner.yaml",
            "version: 1\nservers: {far: 192.0.2.3}\nnodes: {x: {server: far}}",
        )
        .unwrap();
        assert_has(&cluster.try_sh("a", "corectl up /tmp/inner.yaml").err, "certificate");
        for flags in ["", "--cert /tmp/cluster.pem"] {
            let ran = cluster.try_sh(
                "c",
                &format!("curl -sk --noproxy '*' {flags} https://192.0.2.1:4040/api/v1/sessions"),
            );
            assert!(ran.code != 0 && ran.out.is_empty(), "{ran:?}");
        }
    });
}
