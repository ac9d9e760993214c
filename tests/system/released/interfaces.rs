//! Flags, schemas, `--json`, and what the next daemon assumes of a running session.

use super::{
    facts::{newly_required, requests},
    *,
};

#[test]
fn flags_routes_and_scenario_keys_remain() {
    sandboxed(|| {
        record("interfaces");
        let today = text(TODAY, "flags.txt");
        for (release, file) in pinned("flags.txt") {
            let released = text(&release, &file);
            let is_lost = |flag: &&str| !today.lines().any(|line| line == *flag);
            assert_eq!(Vec::from_iter(released.lines().filter(is_lost)), [""; 0], "{release}");
        }
        assert_all_kept("*.json", Promise::Schema);
        for (release, _) in pinned("openapi.json") {
            let both = |file| [&release, TODAY].map(|folder| document(folder, file));
            for [old, new] in
                [both("scenario.schema.json"), both("openapi.json").each_ref().map(requests)]
            {
                assert_eq!(newly_required(&old, &new), [""; 0], "{release}");
            }
        }
        assert_all_kept("json/olsrd/*", Promise::Types);
        assert_all_kept("json/wired/run*", Promise::Types);
    });
}

/// The name under which each change to the host is recorded, and its kind.
fn recorded_changes(folder: &str, session: &str) -> Vec<String> {
    let record = document(folder, &format!("{session}/record.json"));
    let changes = record["loans"].as_array().unwrap().iter();
    let mut lines: Vec<String> = changes
        .map(|entry| format!("{} {} {}", entry[0], entry[1]["kind"], entry[1]["name"]))
        .collect();
    lines.sort();
    lines
}

#[track_caller]
fn assert_same_layout(sessions: &str) {
    for (release, session) in pinned(sessions) {
        let devices = format!("{session}/devices.txt");
        assert_same_lines(&text(TODAY, &devices), &text(&release, &devices));
        assert_eq!(recorded_changes(TODAY, &session), recorded_changes(&release, &session));
    }
    assert_all_kept(&format!("{sessions}/scenario.json"), Promise::Values);
}

#[test]
fn sessions_have_the_same_devices_records_and_reports() {
    // The tests of limits would see its control groups.
    sandboxed_alone(|| {
        record("sessions cluster");
        for session in ["wired", "radio", "host", "physical"] {
            assert_same_layout(&format!("sessions/{session}"));
        }
        for (release, file) in pinned("json/[chprw]*/*") {
            if !file.starts_with("json/wired/run") {
                assert_keeps(&release, &file, &document(TODAY, &file), Promise::Types);
            }
        }
        for (release, file) in pinned("json/wired/service_list.json") {
            // Scenarios name built-in services, and their settings and modes.
            let by_name = |folder: &str| -> Value {
                let services = document(folder, &file);
                let manifests = services.as_array().unwrap().iter().map(|entry| &entry["manifest"]);
                let kept = |m: &Value| serde_json::json!([true, m["settings"], m["modes"]]);
                manifests.map(|m| (m["name"].as_str().unwrap(), kept(m))).collect()
            };
            assert_eq!(broken(&by_name(&release), &by_name(TODAY), Promise::Types), [""; 0]);
        }
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn netem_and_gre_have_the_same_devices() {
    sandboxed(|| {
        record("netem");
        assert_same_layout("sessions/netem");
    });
}
