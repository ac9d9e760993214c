//! Nothing is left behind, and nothing of others' is taken.

use nix::sys::signal::Signal;

use crate::harness::*;

/// A node with a stubborn process in it, an impaired link, and a hook's child on the host.
const MESSY: &str = r#"
nodes: {a: , b: , s: {type: switch}}
links: [{ends: [a, s], delay: 1ms}, {ends: [b, s]}]
hooks:
  - state: instantiation
    script: |
      sleep 1001 &
      setsid sleep 1003 &
      vcmd -q -c a -- sh -c 'mount -t tmpfs tmpfs var.log; setsid sleep 1002 &'
"#;

#[test]
fn after_a_stop() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let before = footprint();
        sh(&format!("corectl up {}", scenario("messy", MESSY)));
        wait_for("the background jobs run", || {
            is_running("sleep 1001") && is_running("sleep 1002")
        });
        sh("corectl down");
        wait_for("all is as before", || footprint() == before);
    });
}

#[test]
fn after_a_failed_start() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let before = footprint();
        let file = scenario(
            "failing",
            &format!("{MESSY}  - {{state: runtime, script: echo it broke; exit 3}}"),
        );
        for command in ["up", "run"] {
            assert_has(
                &fails(1, &format!("corectl {command} {file}")),
                "runtime_hook.sh ended with exit status: 3: it broke",
            );
            wait_for("all is as before", || footprint() == before);
        }
        assert_eq!(sh("corectl ls --json"), "[]");
    });
}

#[test]
fn after_the_disk_fills_during_a_start() {
    sandboxed(|| {
        sh("mkdir /run/small; mount -t tmpfs -o nr_inodes=25 tmpfs /run/small
            printf '[core-daemon]\\nsession_root=/run/small' >/run/core.conf");
        let before = footprint();
        let said = fails(1, "corectl run -c /run/core.conf examples/hello.yaml");
        assert_has(&said, "corectl: node ");
        assert_has(&said, "No space left");
        assert_eq!((footprint(), sh("ls -A /run/small")), (before, String::new()));
    });
}

#[test]
fn after_an_interrupted_start() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let before = footprint();
        let file = scenario("slow", &format!("{MESSY}  - {{state: runtime, script: sleep 1234}}"));
        for command in ["up", "run"] {
            let mut start = Background::start(&format!("corectl {command} {file}"));
            wait_for("the last hook runs", || is_running("sleep 1234"));
            assert_eq!(start.end(Signal::SIGINT).code(), Some(130));
            wait_for("all is as before", || footprint() == before);
        }
    });
}

#[test]
fn after_sigkill_at_any_moment_and_core_cleanup() {
    sandboxed(|| {
        let before = footprint();
        let file = scenario("messy", MESSY);
        for step in 0..30 {
            let mut run = Background::start(&format!("corectl run {file} -- true 2>/dev/null"));
            std::thread::sleep(ms(step * 5));
            run.end(Signal::SIGKILL);
            sh("core-cleanup");
            wait_for(&format!("all is as before, after step {step}"), || footprint() == before);
        }
    });
}

#[test]
fn cleanup_spares_look_alikes_and_living_sessions() {
    sandboxed(|| {
        sh("mkdir -p /tmp/pycore.1/n1.conf /tmp/pycore.7/.ferrocore; chown -R 1001 /tmp/pycore.7; cp /bin/sleep /run/vnoded
            cp /bin/sleep /run/core-daemon; ip link add veth1.0.1 type veth peer name l1a; ip link add b.1.1 type bridge");
        let _others = ["/run/vnoded 1000", "/run/core-daemon 1000"].map(Background::start);
        wait_for("the look-alikes run", || {
            is_running("/run/vnoded 1000") && is_running("/run/core-daemon 1000")
        });
        let before = footprint();

        let mut killed = Background::start(&format!(
            "corectl run {} -- sh -c 'touch /run/up; exec sleep 1004'",
            scenario("messy", MESSY)
        ));
        wait_for_file("/run/up");
        killed.end(Signal::SIGKILL);
        sh(
            "kill $(pgrep -fx 'sleep 1004'); vcmd -c /tmp/pycore.2/a -- ping -c1 b; vnoded -c /tmp/hand.ctl -p /tmp/hand.pid",
        );
        let mut living = start_daemon("");
        assert_eq!(sh("corectl up examples/hello.yaml"), "3");

        let messy = footprint();
        let plan = sh("core-cleanup --dry-run");
        assert_has(&plan, "would remove /tmp/pycore.2");
        assert_has(&plan, "at /tmp/hand.ctl");
        assert_has(&sh("core-cleanup --dry-run -d"), "would stop the session in /tmp/pycore.3");
        assert_eq!(footprint(), messy);

        assert_has(&sh("core-cleanup"), "/tmp/pycore.3 is in use");
        sh(
            "test ! -e /tmp/pycore.2 -a ! -e /tmp/hand.ctl -a ! -e /tmp/hand.pid; corectl ping alice carol",
        );
        sh("core-cleanup -d");
        assert!(living.wait().success());
        wait_for("all is as before", || footprint() == before);
        assert_eq!(sh("core-cleanup"), "nothing to clean up");
    });
}

#[test]
fn a_stop_unmounts_what_a_hook_mounted_and_deletes_none_of_it() {
    sandboxed(|| {
        sh("mkdir '/tmp/my data'; echo kept >'/tmp/my data/file'");
        let (before, mount) = (
            footprint(),
            "for n in a b; do mkdir \"$n.conf/x y\"; mount --bind \"/tmp/my data\" \"$n.conf/x y\"; done",
        );
        let file = scenario(
            "mounting",
            &format!("nodes: {{a: , b: }}\nhooks: [{{state: runtime, script: '{mount}'}}]"),
        );
        sh(&format!("corectl run {file} -- corectl node delete b"));
        assert_eq!((footprint(), sh("cat '/tmp/my data/file'")), (before, "kept".into()));
    });
}

#[test]
fn the_daemon_keeps_no_thread_or_descriptor_of_a_deleted_session() {
    sandboxed(|| {
        let daemon = start_daemon("");
        let held = || {
            sh(&format!(
                "cd /proc/{}; ls fd | wc -l; cat task/*/comm | grep -vc tokio",
                daemon.0.id()
            ))
        };
        let before = held();
        sh(
            "for n in $(seq 20); do corectl up examples/hello.yaml; corectl top --json; corectl down; done",
        );
        wait_for("it holds what it did before", || {
            held()
                .lines()
                .zip(before.lines())
                .all(|(now, then)| now.parse::<u32>().unwrap() <= then.parse().unwrap())
        });
    });
}
