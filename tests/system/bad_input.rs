//! Bad input is refused, with its place and a hint, before anything is built.

use crate::harness::*;

#[test]
fn a_bad_file_builds_nothing_and_runs_no_hook() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let before = footprint();
        let cases = [
            ("nodes:\n  a: {tpye: router}", "4:7", "did you mean `type`?"),
            (
                "nodes: {alpha: , beta: }\nlinks:\n  - ends: [alpha, betta]",
                "5:19",
                "did you mean `beta`?",
            ),
            ("nodes:\n  a: {}\n  a: {}", "5:3", "rename"),
            ("nodes:\n  ../../etc/x: {}", "4:3", "use letters"),
            ("nodes:\n  a/b: {}", "4:3", "use letters"),
            ("nodes: {a: , b: }\nlinks:\n  - {ends: [a, b], rate: 10}", "5:26", "such as 10Mbit"),
        ];
        for (body, place, hint) in cases {
            let file = scenario(
                "bad",
                &format!("hooks: [{{state: definition, script: touch /tmp/ran}}]\n{body}"),
            );
            for command in ["check", "up", "run"] {
                let said = fails(2, &format!("corectl {command} {file}"));
                assert_has(&said, &format!("/run/bad.yaml:{place}: error: "));
                assert_has(&said, hint);
            }
        }
        assert_eq!(footprint(), before);
    });
}

#[test]
fn check_needs_no_root_and_runs_nothing() {
    sandboxed(|| {
        let file = scenario(
            "good",
            "nodes: {a: , b: }\nlinks: [{ends: [a, b], queue: 5}]\nhooks: [{state: definition, script: touch /tmp/ran}]",
        );
        let report = json(&format!("setpriv --reuid 1234 corectl check --json {file}"));
        assert_eq!(
            (&report["ok"], &report["nodes"], &report["links"]),
            (&true.into(), &2.into(), &1.into())
        );
        assert_eq!(
            (&report["findings"][0]["severity"], &report["findings"][0]["line"]),
            (&"warning".into(), &3.into())
        );
        sh("test ! -e /tmp/ran");
    });
}

#[test]
fn bad_usage_is_named() {
    sandboxed(|| {
        assert_has(
            &fails(2, "corectl check /run/absent.yaml"),
            "/run/absent.yaml: error: cannot read",
        );
        assert_has(&fails(2, "corectl check /dev/zero"), "too large");
        assert_has(&fails(2, "corectl run --session 3 examples/hello.yaml"), "takes no --session");
        assert_has(&fails(1, "corectl ls"), "none is running");
        assert_has(&fails(1, "vnoded"), "-c");
        assert_has(&fails(1, "vcmd -x"), "-x");
    });
}
