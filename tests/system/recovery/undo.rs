//! A change to the host that cannot be undone is never forgotten.

use super::*;

const CONTROL: &str = "nodes: {a: }\ncontrol: [{subnet: 172.16.0.0/24, script: /run/updown}]";

fn write_script() {
    sh(
        "printf '#!/bin/sh\\n[ $2 = startup ] || { echo busy >&2; test ! -e /run/broken && touch /run/undone; }' >/run/updown; chmod +x /run/updown",
    );
}

#[test]
fn a_failed_undo_is_reported_and_core_cleanup_tries_it_again() {
    sandboxed(|| {
        write_script();
        let _lab = Lab::start(CONTROL);
        sh("touch /run/broken");
        let said = fails(1, "corectl down");
        assert_has(&said, "/run/updown ctrl0.1 shutdown");
        assert_has(&said, "core-cleanup tries again");
        assert_has(&fails(1, "core-cleanup"), "busy");

        // Its number is free meanwhile.
        sh(&format!("corectl up {}; corectl --session 1 down", scenario("next", "nodes: {a: }")));
        sh("rm /run/broken; core-cleanup; test -e /run/undone");
        assert_eq!(sh("ls -A /tmp | grep -c 'pycore\\|ferrocore' || true"), "0");
    });
}

#[test]
fn a_damaged_record_is_reported_and_kept() {
    sandboxed(|| {
        write_script();
        Lab::start(CONTROL).crash();
        let record = "/tmp/pycore.1/.ferrocore/record.json";
        sh(&format!("cp {record} /run/whole; truncate -s 40 {record}"));
        assert_has(&fails(1, "core-cleanup"), record);
        sh(&format!(
            "test ! -e /run/undone; cp /run/whole {record}; core-cleanup; test -e /run/undone; test ! -e /tmp/pycore.1"
        ));
    });
}
