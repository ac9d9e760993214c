//! Limits on a node's processes, and the host's limits on a session.

use crate::harness::*;

fn limits_hold() {
    let limited = "nodes: {a: {limits: {cpu: 0.2, memory: 32MB, processes: 8}}, b: }";
    let mut lab = Lab::start("nodes: {a: , b: }");
    assert_has(
        &fails(2, &format!("corectl apply {}", scenario("limited", limited))),
        "is not mounted",
    );
    mount_cgroups();
    let groups = || sh("find /sys/fs/cgroup -name 'ferrocore.*' -prune");
    let before = groups();
    lab.replace_daemon(nix::sys::signal::Signal::SIGUSR2, || {});
    sh("vcmd -q -c /tmp/pycore.1/a -- sh -c 'sleep 2001 &'; corectl apply /run/limited.yaml");
    assert_has(&sh("cat /proc/$(pgrep -fx 'sleep 2001')/cgroup"), "/node.1");
    let in_node =
        |node, script| try_sh(&format!("vcmd -c /tmp/pycore.1/{node} -- sh -c '{script}'"));
    let (greedy, forking) = (
        "exec dd if=/dev/zero of=/dev/null bs=64M count=1",
        "for n in $(seq 9); do sleep 1 & done >/dev/null; wait",
    );
    assert_eq!([in_node("a", greedy).code, in_node("b", greedy).code], [255, 0]);
    in_node("a", "exec timeout 1 sh -c \"while :; do :; done\"");
    let throttled =
        sh("cat $(find /sys/fs/cgroup -path '*/node.1/cpu.stat') | sed -n 's/nr_throttled //p'");
    assert!(throttled.lines().any(|count| count.parse::<u32>().unwrap() > 0), "{throttled}");
    assert_has(&in_node("a", forking).err, "fork");

    sh(&format!(
        "corectl apply {}; corectl node add c --memory 16MB",
        scenario("free", "nodes: {a: , b: }")
    ));
    assert_eq!([in_node("a", greedy).code, in_node("c", greedy).code], [0, 255]);
    lab.crash();
    sh("core-cleanup");
    assert_eq!(groups(), before);
    sh("corectl run /run/limited.yaml -- corectl node delete a");
    assert_eq!(groups(), before);
}

#[test]
fn on_this_kernels_cgroups() {
    sandboxed(limits_hold);
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn on_the_stock_kernels_version_2() {
    sandboxed(|| {
        limits_hold();
        if sh("stat -f -c %T /sys/fs/cgroup") == "cgroup2fs" {
            let contained = "echo $$ >/sys/fs/cgroup/box.$PPID/cgroup.procs
                exec unshare -Cm sh -c 'umount /sys/fs/cgroup; mount -t cgroup2 none /sys/fs/cgroup; exec corectl run /run/limited.yaml -- true'";
            let group = format!("/sys/fs/cgroup/box.{}", std::process::id());
            sh(&format!("mkdir {group}"));
            let said = try_sh(contained).err;
            sh(&format!("rmdir {group}"));
            assert_has(&said, "this container has processes in its top group");
        }
    });
}

#[test]
fn a_limit_that_makes_no_sense_is_refused() {
    sandboxed(|| {
        for (node, cause) in [
            ("limits: {cpu: 0}", "from 0.01"),
            ("limits: {memory: 64}", "has no unit"),
            ("limits: {memory: 1kB}", "4MB or more"),
            ("type: switch, limits: {processes: 3}", "no processes to limit"),
        ] {
            assert_has(
                &fails(
                    2,
                    &format!(
                        "corectl check {}",
                        scenario("bad", &format!("nodes: {{a: {{{node}}}}}"))
                    ),
                ),
                cause,
            );
        }
    });
}

#[test]
fn the_hosts_limits_are_named_with_the_value_needed() {
    sandboxed(|| {
        // These only cover the sandbox's view of /proc. No setting changes.
        sh("cd /proc/sys; for d in net/core net/ipv4/neigh net/ipv6/neigh fs/inotify; do mount -t tmpfs tmpfs $d; done
            mkdir net/ipv4/neigh/default net/ipv6/neigh/default
            for f in net/core/netdev_max_backlog net/ipv4/neigh/default/gc_thresh3 net/ipv6/neigh/default/gc_thresh3; do echo 2 >$f; done");
        let file = scenario(
            "three",
            "service_dirs: [own]\nnodes: {a: {services: [Mine]}, b: , c: , s: {type: switch}}
links: [{ends: [a, s]}, {ends: [b, s]}, {ends: [c, s]}]",
        );
        sh("echo 0 >/proc/sys/fs/inotify/max_user_instances; echo 50 >/run/few
            mkdir -p /run/own/Mine; echo '{version: 1, name: Mine}' >/run/own/Mine/service.yaml");
        let said = fails(
            2,
            &format!(
                "mount --bind /run/few /proc/sys/kernel/pid_max; prlimit --nofile=150 corectl run {file}"
            ),
        );
        for wanted in [
            "ulimit -n 203",
            "sysctl kernel.pid_max=",
            "ipv4.neigh.default.gc_thresh3=6",
            "ipv6.neigh.default.gc_thresh3=12",
            "netdev_max_backlog=3",
            "max_user_instances=1",
        ] {
            assert_has(&said, wanted);
        }

        sh("umount /proc/sys/kernel/pid_max");
        let (_daemon, mut client) = (start_daemon(""), Client::connect());
        let manual = serde_json::json!({"version": 1, "addressing": "manual", "routing": "services", "nodes": {"s": {"type": "switch"}}});
        client.ok("POST /sessions", &serde_json::json!({"scenario": manual}));
        for name in ["a", "b", "c"] {
            client.ok("POST /sessions/1/nodes", &serde_json::json!({"name": name}));
            client.ok("POST /sessions/1/links", &serde_json::json!({"ends": [name, "s"]}));
        }
        client.ok("POST /sessions/1/start", &serde_json::Value::Null);
        assert_has(&client.get("/sessions/1")["warnings"].to_string(), "netdev_max_backlog=3");
    });
}
