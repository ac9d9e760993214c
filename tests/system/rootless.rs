//! `corectl run` as an ordinary user.

use crate::harness::*;

const AS_USER: &str = "cd /run; setpriv --reuid 1234 --regid 1234 --clear-groups";

/// Gives the sandbox a /dev/net/tun of its own, with `mode`.
fn own_tun(mode: &str) {
    sh(&format!(
        "cp examples/hello.yaml /run; mount -t tmpfs tmpfs /dev/net; mknod -m {mode} /dev/net/tun c 10 200"
    ));
}

#[test]
fn a_user_runs_a_scenario_and_the_command_stays_theirs() {
    sandboxed(|| {
        own_tun("666");
        let before = footprint();
        assert_has(&sh(&format!("{AS_USER} corectl run hello.yaml")), "4 of 4 checks passed");
        let script = "id -u; ip -br link | wc -l; corectl exec alice -- id -u; corectl link set west east --delay 1ms >&2
            corectl node add dave >&2; corectl link add dave lan >&2; corectl exec dave -- ping -c1 carol >&2";
        assert_eq!(
            sh(&format!("{AS_USER} corectl run hello.yaml -- sh -ec '{script}'")),
            "1234\n1\n0"
        );
        assert_eq!(footprint(), before);

        try_sh(&format!(
            "{AS_USER} corectl run hello.yaml -- sh -c 'kill -9 $PPID' >/dev/null 2>&1"
        ));
        assert_has(&sh(&format!("{AS_USER} core-cleanup")), "remove /tmp/pycore.1");
        wait_for("all is as before", || footprint() == before);
    });
}

#[test]
fn with_subordinate_ids_servers_and_images_work() {
    sandboxed(|| {
        own_tun("666");
        write_servers_scenario();
        sh("cd /run; mkdir -m 777 home etc.work etc.changes; mount -t overlay -o lowerdir=/etc,upperdir=etc.changes,workdir=etc.work overlay /etc
            chmod 755 /etc; echo ann:x:1234:1234::/run/home:/bin/sh >>/etc/passwd; echo ann:300000:65536 | tee /etc/subuid >/etc/subgid");
        let as_ann = format!("export HOME=/run/home; {AS_USER}");
        let before = footprint();
        assert_has(&sh(&format!("{as_ann} corectl run /srv/servers.yaml")), "8 of 8 checks passed");
        assert_eq!(footprint(), before);
        let own = scenario("own", "nodes: {a: {own_files: true}}");
        let changing = "corectl exec a -- sh -c 'echo mine >/etc/issue; cat /etc/issue'";
        assert_eq!(sh(&format!("{as_ann} corectl run {own} -- {changing}")), "mine");
        let killed = "corectl run /srv/servers.yaml -- sh -c 'id -u; kill -9 $PPID'";
        assert_eq!(
            try_sh(&format!("{as_ann} {killed} >/run/home/out 2>/dev/null; cat /run/home/out")).out,
            "1234"
        );
        assert_has(&sh(&format!("{as_ann} core-cleanup")), "remove /tmp/pycore.1");
        wait_for("all is as before", || footprint() == before);

        sh("for dir in /var/tmp /dev/shm; do mount -t tmpfs tmpfs $dir; done; mount -t cgroup2 cgroup2 /sys/fs/cgroup || true
            rm -r /run/image/root/dev; tar -C /run/image/root -cf /run/own.tar .; install -d -m 700 -o ann /run/ann");
        let as_ann = format!("export XDG_RUNTIME_DIR=/run/ann; {as_ann}");
        let file = scenario("podman", "nodes: {a: {type: podman, image: localhost/own}}");
        sh(&format!("{as_ann} podman import -q /run/own.tar localhost/own"));
        assert_eq!(
            sh(&format!("{as_ann} corectl run {file} -- corectl exec a -- ls /old")),
            "inner"
        );
        assert_has(&sh(&format!("{as_ann} corectl image prune")), "removed 2 images");
    });
}

#[test]
fn a_user_runs_a_sweep() {
    sandboxed(|| {
        own_tun("666");
        sh("cp examples/studies/bufferbloat.yaml /run; mkdir -m 777 /run/out");
        let sweep = "corectl sweep bufferbloat.yaml --set duration=300ms -o out";
        assert_has(&sh(&format!("{AS_USER} {sweep}")), "1 of 1 run passed");
    });
}

#[test]
fn what_needs_root_says_so() {
    sandboxed(|| {
        own_tun("600");
        for (code, body, cause) in [
            (
                2,
                "nodes: {a: , t: {type: tap}}\nlinks: [{ends: [a, t]}]",
                "tap or tunnel node needs root",
            ),
            (2, "nodes: {a: {type: nat}}", "a nat node needs root"),
            (2, "nodes: {a: {own_files: true}}", "get subordinate ids"),
            (2, "nodes: {a: {limits: {cpu: 1}}}", "limits needs root"),
            (2, "nodes: {a: }\ncontrol: [{subnet: 172.16.0.0/24}]", "a control network needs root"),
            (
                2,
                "engine: userspace\nnodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}]",
                "/dev/net/tun",
            ),
            (1, "nodes: {a: {type: router, services: [zebra]}}", "needs root; try sudo"),
        ] {
            assert_has(
                &fails(code, &format!("{AS_USER} corectl run {} -- true", scenario("needy", body))),
                cause,
            );
        }
        let adding = format!(
            "corectl run {} -- corectl node add c --memory 16MB",
            scenario("one", "nodes: {a: }")
        );
        assert_has(&fails(2, &format!("{AS_USER} {adding}")), "limits needs root");
        assert_has(&fails(1, &format!("{AS_USER} core-daemon")), "needs root");
        // The kernel gives no user namespace to a process in a chroot.
        let confined = "mkdir /run/root; mount --rbind / /run/root; chroot --userspec 1234:1234 /run/root corectl run /run/hello.yaml";
        assert_has(&fails(1, confined), "this needs root; try sudo");
    });
}

#[test]
fn a_user_is_told_of_the_limit_on_namespaces() {
    sandboxed(|| {
        // This only covers the sandbox's view of /proc. No setting changes.
        sh("echo 2 >/run/few; mount --bind /run/few /proc/sys/user/max_net_namespaces");
        let file = scenario("three", "nodes: {a: , b: , c: }");
        assert_has(
            &fails(2, &format!("{AS_USER} corectl run {file} -- true")),
            "user.max_net_namespaces=4",
        );
    });
}
