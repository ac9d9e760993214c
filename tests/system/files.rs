//! `convert`, `generate` and `check`, and running what they write.

use std::net::UdpSocket;

use serde_json::json;

use crate::harness::*;

#[test]
fn a_file_goes_through_every_format_and_keeps_its_paths() {
    sandboxed(|| {
        sh("cp examples/manet.* /tmp; cd /tmp
            corectl convert manet.yaml a.xml; corectl convert a.xml b.JSON; corectl convert b.JSON c.yml
            corectl convert manet.yaml - | cmp - c.yml");
        assert_has(&sh("cat /tmp/c.yml"), "script: manet.scen");
        assert_has(
            &sh("corectl convert /tmp/c.yml /run/d.yaml; cat /run/d.yaml"),
            "script: /tmp/manet.scen",
        );
        assert_has(&sh("corectl convert /tmp/c.yml - --to svg"), "<svg");
        assert_has(&fails(2, "corectl convert /tmp/c.yml /tmp/e.png"), "`png` is not a format");
    });
}

#[test]
fn a_failed_save_leaves_the_old_file_and_a_good_one_keeps_its_mode() {
    sandboxed(|| {
        sh("mkdir /tmp/small; mount -t tmpfs -o size=16k none /tmp/small; cd /tmp/small
            echo precious >out.xml; chmod 600 out.xml; ln -s out.xml link.xml
            corectl generate grid 20 20 >/run/big.yaml");
        assert_has(&fails(1, "corectl convert /run/big.yaml /tmp/small/out.xml"), "No space left");
        fails(2, "corectl convert README.md /tmp/small/out.xml");
        assert_eq!(sh("cd /tmp/small; ls -A | xargs; cat out.xml"), "link.xml out.xml\nprecious");
        sh("corectl convert examples/hello.yaml /tmp/small/link.xml");
        assert_eq!(sh("cd /tmp/small; stat -c %a out.xml; head -c 5 out.xml"), "600\n<?xml");
    });
}

#[test]
fn every_generated_shape_runs_as_it_is() {
    sandboxed(|| {
        let shapes = [
            "point-to-point --delay 1ms",
            "star",
            "bus --rate 10Mbps",
            "ring",
            "dumbbell --loss 1%",
            "tree",
            "fat-tree",
            "grid 3 2",
            "mesh --seed 3 --delay 1ms",
        ];
        // Longer than the usual hop limit of 64.
        for shape in shapes.into_iter().chain(["chain 70"]) {
            assert_has(
                &sh(&format!(
                    "corectl generate {shape} >/run/made.yaml; corectl run /run/made.yaml --json"
                )),
                "ping",
            );
        }
        sh("corectl run /run/made.yaml -- corectl ping -6 r1 r70");
        assert_has(&fails(2, "corectl generate ring --mtu 1"), "MTU");
    });
}

#[test]
fn a_fat_tree_spreads_one_pairs_flows_over_every_core_router() {
    sandboxed(|| {
        sh("corectl generate fat-tree 8 >/run/tree.yaml");
        let lab = Lab::open("/run/tree.yaml");
        let to = (lab.address("h128"), 9);
        // Before Linux 6.11 every router has the same hash, so a flow's second choice follows its first.
        let is_seeded = std::path::Path::new("/proc/sys/net/ipv4/fib_multipath_hash_seed").exists();
        let forwarded = |core: u32| {
            let snmp = std::fs::read_to_string(format!(
                "/proc/{}/net/snmp",
                lab.pid(&format!("core{core}"))
            ))
            .unwrap();
            snmp.lines().nth(1).unwrap().split(' ').nth(6).unwrap().parse::<u32>().unwrap()
        };
        lab.inside("h1", || {
            (0..1600)
                .for_each(|_| _ = UdpSocket::bind("0.0.0.0:0").unwrap().send_to(b"x", to).unwrap())
        });
        wait_for("the cores have carried their shares", || {
            (1..=16).filter(|&core| forwarded(core) >= 40).count() >= if is_seeded { 16 } else { 4 }
        });
    });
}

#[test]
fn check_counts_its_findings_and_only_warns_of_what_core_would_run() {
    sandboxed(|| {
        let core = r#"<scenario><devices><device id="1" name="a"><services><service name="Own"/></services></device>
            <device id="2" name="b"/></devices></scenario>"#;
        std::fs::write("/run/core.xml", core).unwrap();
        let counts = |file| {
            let report = json(&format!("corectl check --json {file}"));
            json!([report["ok"], report["nodes"], report["errors"], report["warnings"]])
        };
        assert_eq!(counts("/run/core.xml"), json!([true, 2, 0, 2]));
        sh("corectl convert /run/core.xml /run/native.yaml");
        assert_eq!(counts("/run/native.yaml"), json!([false, 2, 1, 1]));
    });
}

#[test]
fn hostile_files_are_refused_within_little_memory() {
    sandboxed(|| {
        let levels = |level: fn(u32) -> String| (1..30).map(level).collect::<String>();
        let aliases = levels(|n| format!("  k{n}: &k{n} [*k{0}, *k{0}, *k{0}]\n", n - 1));
        let entities = levels(|n| format!("<!ENTITY e{n} '&e{0};&e{0};&e{0};'>", n - 1));
        let wide = format!(
            "version: 1\nname: &a {}\nmetadata:\n{}",
            "x".repeat(1 << 20),
            (0..5000).map(|n| format!("  k{n}: *a\n")).collect::<String>()
        );
        for (text, cause) in [
            (format!("version: 1\nmetadata:\n  k0: &k0 x\n{aliases}"), "error"),
            (wide, "repeats too much"),
            (format!("<!DOCTYPE a [<!ENTITY e0 'x'>{entities}]><graphml>&e29;</graphml>"), "DTD"),
            ("<graphml>".repeat(1 << 20), "nest too deeply"),
            ("graph [".repeat(1 << 20), "nest too deeply"),
        ] {
            std::fs::write("/run/hostile", text).unwrap();
            assert_has(&fails(2, "ulimit -v 500000; corectl check /run/hostile"), cause);
        }
        assert_has(&fails(2, "ulimit -v 500000; corectl check /dev/zero"), "too large");
    });
}
