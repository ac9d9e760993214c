//! Who may connect.

use crate::harness::*;

const STRANGER: &str = "setpriv --reuid 1001 --regid 1001 --clear-groups";
const OWNER: &str = "setpriv --reuid 1002 --regid 1002 --clear-groups";
const MEMBER: &str = "setpriv --reuid 1003 --regid 1003 --groups core";

#[test]
fn the_daemon_admits_root_and_the_core_group() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let file = scenario("one", "nodes: {a: }");
        assert_has(&fails(1, &format!("{STRANGER} corectl ls")), "permission denied");
        sh(&format!("{MEMBER} corectl up {file}"));
        assert_eq!(
            sh(&format!("{MEMBER} corectl exec a id -u; stat -c %u /tmp/pycore.1")),
            "0\n1003"
        );
        assert_has(
            &fails(1, &format!("{STRANGER} vcmd -c /tmp/pycore.1/a -- true")),
            "Permission denied",
        );
        let as_other = r#"-d '{"scenario": {"version": 1}, "owner": 1001}'"#;
        assert_has(&sh(&format!("{MEMBER} {CURL} {as_other} {API}/sessions")), "only root");
    });
}

#[test]
fn a_session_admits_its_owner_and_no_stranger_whatever_the_umask() {
    sandboxed(|| {
        let script = format!(
            "set -e
            {OWNER} vcmd -i -c $SESSION_DIR/bob -- hostname
            {OWNER} corectl ls >/dev/null
            {MEMBER} vcmd -c $SESSION_DIR/bob -- true
            if {STRANGER} vcmd -c $SESSION_DIR/bob -- true; then exit 1; fi
            if {STRANGER} corectl ls; then exit 1; fi
            if {STRANGER} ls $SESSION_DIR; then exit 1; fi
            find $SESSION_DIR -perm -o+w"
        );
        for umask in ["000", "077"] {
            assert_eq!(
                sh(&format!(
                    "umask {umask}; SUDO_UID=1002 corectl run examples/hello.yaml -- sh -c '{script}'"
                )),
                "bob"
            );
        }
    });
}

#[test]
fn a_node_made_by_hand_admits_the_same_people() {
    sandboxed(|| {
        sh("umask 0; SUDO_UID=1002 vnoded -c /tmp/n.ctl -l /tmp/n.log -p /tmp/n.pid");
        sh(&format!("{OWNER} vcmd -c /tmp/n.ctl true; {MEMBER} vcmd -c /tmp/n.ctl true"));
        fails(1, &format!("{STRANGER} vcmd -c /tmp/n.ctl true"));
        assert_eq!(sh("find /tmp/n.* -perm -o+w"), "");
    });
}

#[test]
fn what_a_stranger_put_in_tmp_is_never_followed() {
    sandboxed(|| {
        sh(&format!("mkdir /run/precious; echo intact >/run/precious/file
            {STRANGER} sh -c 'ln -s /run/precious /tmp/pycore.1; mkdir /tmp/pycore.2; ln -s /run/precious/file /tmp/n.log'"));
        assert_eq!(sh("corectl run examples/hello.yaml -- printenv SESSION"), "3");
        assert_has(&fails(1, "vnoded -c /tmp/n.ctl -l /tmp/n.log"), "belongs to another user");
        sh(
            "corectl run examples/hello.yaml -- sh -c 'ln -s /run/precious $SESSION_DIR/bob.conf/trap'; core-cleanup",
        );
        assert_eq!(
            sh("ls /run/precious; cat /run/precious/file; test ! -e /tmp/n.ctl"),
            "file\nintact"
        );
    });
}
