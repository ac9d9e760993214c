//! The examples work as they say.

use crate::harness::*;

#[test]
fn each_scenario_passes_its_checks() {
    sandboxed_alone(|| {
        for file in sh("ls examples/*.yaml").lines() {
            assert_has(&sh(&format!("corectl run {file}")), " passed");
        }
    });
}

#[test]
fn hello_needs_no_network_tools() {
    sandboxed(|| {
        sh(
            "for tool in ip tc ping sysctl nft ethtool; do mount --bind /dev/null $(command -v $tool); done",
        );
        assert_has(&sh("corectl run examples/hello.yaml"), "4 of 4 checks passed");
    });
}

#[test]
fn twonodes_pings_by_hand_and_cleanup_ends_its_nodes() {
    sandboxed(|| {
        let before = footprint();
        assert_has(&sh("examples/twonodes.sh"), "1 received");
        wait_for("it has removed everything", || footprint() == before);
        let kept = sh("examples/twonodes.sh --keep");
        assert_eq!(sh("ps -o comm= -C vnoded"), "vnoded\nvnoded");
        sh(kept.rsplit_once("To remove it:").unwrap().1);
        wait_for("its advice has removed everything", || footprint() == before);
    });
}

#[test]
fn the_tutorials_commands_work_for_a_member_of_the_group() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        sh("sed -n '/^```sh/,/^```/{/^```/!p}' docs/tutorial.md >/run/tutorial.sh; install -d -o 1234 /run/home
            mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200");
        assert_has(
            &sh(
                "cd /run/home; setpriv --reuid 1234 --regid 1234 --groups core sh -e /run/tutorial.sh",
            ),
            "2 of 2 checks passed",
        );
    });
}
