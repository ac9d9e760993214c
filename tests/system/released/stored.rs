//! Files that a release wrote.

use nix::sys::signal::Signal::SIGKILL;

use super::*;

/// Puts a release's scenarios where they were when it stored their paths.
fn restore_scenarios(release: &str) {
    sh(&format!("rm -rf /run/inputs; cp -r {release}/scenarios /run/inputs"));
}

#[test]
fn scenarios_open_whole_in_each_format() {
    sandboxed(|| {
        for (release, file) in pinned("scenarios/*.json") {
            restore_scenarios(&release);
            let name = &file["scenarios/".len()..file.len() - ".json".len()];
            for format in ["yaml", "json", "xml"] {
                sh(&format!(
                    "cd /run/inputs; rm -f read.json; corectl convert {name}.{format} read.json"
                ));
                assert_keeps(
                    &release,
                    &file,
                    &document("/run/inputs", "read.json"),
                    Promise::Values,
                );
            }
        }
    });
}

#[test]
fn service_folders_render_the_same_text() {
    sandboxed(|| {
        for (release, file) in pinned("rendered/*") {
            restore_scenarios(&release);
            let words = file["rendered/".len()..file.len() - ".json".len()].replace('.', " ");
            let rendered = json(&format!(
                "cd /run/inputs; corectl service render {words} -f wired.yaml --json"
            ));
            assert_keeps(&release, &file, &rendered, Promise::Values);
        }
    });
}

#[test]
fn a_session_is_adopted_from_its_journal() {
    sandboxed(|| {
        for (release, session) in [pinned("sessions/wired"), pinned("sessions/radio")].concat() {
            restore_scenarios(&release);
            let stored = format!("{session}/scenario.json");
            sh(&format!("cp {release}/{stored} /run/inputs/last.json"));
            let mut lab = Lab::open("/run/inputs/last.json");
            wait_for("the timeline ends", || {
                rest("GET", "/sessions/1/timeline", "").1["ended"] == true
            });
            lab.replace_daemon(SIGKILL, || {
                sh(&format!("cat {release}/{session}/journal >/tmp/pycore.1/.ferrocore/journal"));
            });
            let (_, adopted) = rest("GET", "/sessions/1/scenario", "");
            assert_keeps(&release, &stored, &adopted, Promise::Values);
            sh("corectl node add late; corectl link add late a --delay 1ms; corectl ping late a");
            sh("corectl restart a; corectl ping late a");
        }
    });
}

#[test]
fn what_a_record_lists_is_undone() {
    sandboxed(|| {
        // The record has podman remove a volume.
        sh("for dir in /var/lib /var/cache /dev/shm; do mount -t tmpfs tmpfs $dir; done");
        for (release, file) in pinned("sessions/host/record.json") {
            restore_scenarios(&release);
            Lab::start("nodes: {a: }").crash();
            let mut record = document(&release, &file);
            record["boot"] = sh("cat /proc/sys/kernel/random/boot_id").into();
            std::fs::write("/tmp/pycore.1/.ferrocore/record.json", record.to_string()).unwrap();
            for change in record["loans"].as_array().unwrap().iter().map(|entry| &entry[1]) {
                let Some(bytes) = change["mac"].as_array() else { continue };
                let mac = Vec::from_iter(
                    bytes.iter().map(|byte| format!("{:02x}", byte.as_u64().unwrap())),
                );
                sh(&format!(
                    "ip link add {} address {} up type bridge",
                    change["name"],
                    mac.join(":")
                ));
            }
            sh(r#"nft add table ip ferrocore-nat; podman volume create 1.2.scratch
                echo 'echo "$@" >/run/script-ran' >>/run/inputs/updown.sh; core-cleanup"#);
            assert_eq!(
                sh("ip -br link | awk '!/^lo/ && !/@NONE/ {print $1, $2}'"),
                "lent0 DOWN\nlent1 DOWN"
            );
            assert_eq!(
                sh("nft list tables; podman volume ls -q; cat /run/script-ran"),
                "ctrl0.1 shutdown"
            );
            sh("ip link delete lent0; ip link delete lent1; test ! -e /tmp/pycore.1");
        }
    });
}
