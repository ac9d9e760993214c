//! The daemon's unit, under a real systemd.

use crate::harness::*;

/// systemd changes settings of the whole kernel as it starts, so this runs only in a virtual machine.
#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn a_restart_or_a_crash_keeps_sessions_and_a_stop_stores_them() {
    in_a_virtual_machine(|| {
        // The unit as it is shipped, with empty targets in place of the rest of a boot.
        sh("mkdir /run/units; mount -t cgroup2 cgroup2 /sys/fs/cgroup; mount -t tmpfs tmpfs /var/lib
            sed s,/usr/bin/,/run/bin/, packaging/core-daemon.service >/run/units/core-daemon.service
            printf '[Unit]\\nDefaultDependencies=no\\n' | tee /run/units/sysinit.target /run/units/basic.target");
        let init = Background::start(
            "env container=test SYSTEMD_UNIT_PATH=/run/units SYSTEMD_GENERATOR_PATH=/none \
             unshare --pid --fork --kill-child --mount --mount-proc \
             /lib/systemd/systemd --unit=basic.target --default-standard-output=null --log-target=null",
        );
        wait_for("systemd listens", || std::path::Path::new("/run/systemd/private").exists());
        let pid = sh(&format!("pgrep -P {}", init.0.id()));
        let inside = |script: &str| sh(&format!("nsenter -t {pid} -p -m -w sh -ec '{script}'"));
        let main_pid = || inside("systemctl show --property MainPID --value core-daemon");
        let file = scenario("pair", "nodes: {a: , b: }\nlinks: [{ends: [a, b]}]");

        // With Type=notify, a start returns only once the daemon serves.
        inside(&format!("systemctl start core-daemon; corectl up {file}"));
        let (nodes, first) = (inside("pgrep vnoded"), main_pid());
        inside("systemctl restart core-daemon; corectl ping -c 1 a b");
        let second = main_pid();
        assert_ne!(second, first);
        inside(&format!("kill -9 {second}"));
        wait_for("it has been started again", || ![&*second, "0"].contains(&&*main_pid()));
        inside("systemctl start core-daemon; corectl ping -c 1 a b");
        assert_eq!(inside("pgrep vnoded"), nodes);
        inside("systemctl stop core-daemon");
        assert_eq!(inside("systemctl show --property Result --value core-daemon"), "success");
        assert!(!inside("ps -e -o comm=").contains("vnoded"));
        assert!(!std::path::Path::new("/tmp/pycore.1").exists());
        assert_has(&inside("systemctl start core-daemon; corectl ls"), "definition");
        inside("corectl down; systemctl stop core-daemon");
    });
}
