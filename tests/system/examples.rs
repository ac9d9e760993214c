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
fn the_guides_commands_print_what_the_guides_show() {
    sandboxed(|| {
        let guides = sh("grep -l '^```console' docs/guides/*.md");
        assert_has(&guides, "tutorial.md");
        for guide in guides.lines() {
            sh(&format!("tests/guides/run.py {guide}"));
        }
    });
}
