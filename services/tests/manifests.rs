//! `service.yaml`, and the folder around it.

mod common;

use common::{Folder, assert_refused, expand, files, seeded};
use ferrocore_services::{Manifest, SettingSpec};
use proptest::{collection::vec, prelude::*};
use scenario::{Setting, Time};
use serde_json::json;

/// A folder with these services, each given by its name and further keys, and these files.
fn services(manifests: &[(&str, &str)], files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    for (name, keys) in manifests {
        folder
            .write(&format!("{name}/service.yaml"), format!("version: 1\nname: {name}\n{keys}\n"));
    }
    folder
}

#[test]
fn a_bad_manifest_is_left_out_with_the_reason() {
    for (keys, reason) in [
        ("startpu: []", "line 3: unknown key `startpu` (did you mean `startup`?)"),
        ("settings: {x: {type: colour}}", "line 3: unknown value `colour`"),
        ("settings: {x: {type: int, default: many}}", "write a whole number"),
        ("settings: {x: {type: choice, options: [a], default: b}}", "choose from a"),
        ("modes: {m: {x: 1}}", "S has no setting `x`"),
        ("settings: {x: {type: bool}}\nmodes: {m: {x: 2}}", "write true or false"),
        ("files: [f]", "templates/f is missing"),
        ("like: Nothing", "it is like `Nothing`"),
    ] {
        assert_refused(services(&[("S", keys)], &[]).render(json!({"services": []})), reason);
    }
    let later = Folder::with(&[("S/service.yaml", "version: 2\nname: S")]);
    assert_refused(later.render(json!({"services": []})), "does not read version 2");
    assert!(later.catalog().get("S").is_none());
}

#[test]
fn a_template_that_would_overflow_the_stack_is_refused() {
    for link in ["1 +", "not ", "a.", "1 if 1 else "] {
        let template = format!("\n{{{{ {}a }}}}", link.repeat(50_000));
        assert_refused(expand("jinja", "f", &template, ""), "f, line 2: a template may have");
    }
}

#[test]
fn a_manifest_saved_on_windows_is_read_and_a_code_page_is_named() {
    let (folder, text) = (Folder::with(&[]), "\u{feff}version: 1\r\nname: Café\r\n");
    for bytes in [text.into(), Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))] {
        folder.write("S/service.yaml", bytes);
        assert!(folder.catalog().get("Café").is_some());
    }
    folder.write("S/service.yaml", b"version: 1\nname: Caf\xe9\n");
    assert_refused(folder.render(json!({"services": []})), "line 2: the text is not UTF-8");
}

#[test]
fn settings_win_over_the_mode_and_are_checked() {
    let keys = "settings: {x: {type: int, default: 1}, to: {type: address}}\nmodes: {m: {x: 2, to: '::1'}}\nstartup: ['go {{ config.x + 1 }} {{ config.to }}']";
    let folder = services(&[("S", keys)], &[]);
    let command = |own| {
        folder
            .render(json!({"services": ["S"], "configure": {"S": own}}))
            .map(|all| all[0].startup.concat())
    };
    assert_eq!(command(json!({})).unwrap(), "go 2 ''");
    assert_eq!(command(json!({"mode": "m", "settings": {"x": 7}})).unwrap(), "go 8 ::1");
    assert_refused(command(json!({"mode": "z"})), "no mode `z`");
    assert_refused(command(json!({"settings": {"to": "home"}})), "write an IP address");
}

#[test]
fn a_circle_of_dependencies_is_spelled_out() {
    let folder = services(
        &[("A", "dependencies: [B]"), ("B", "dependencies: [C]"), ("C", "dependencies: [B]")],
        &[],
    );
    assert_refused(folder.render(json!({"services": ["A"]})), "in a circle: B -> C -> B");
}

#[test]
fn like_takes_the_keys_and_templates_that_are_left_out() {
    let folder = services(
        &[
            ("A", "like: B\nstartup: [own]"),
            ("B", "files: [f, g]\nstartup: [base]\nshutdown: [halt]"),
        ],
        &[("B/templates/f", "{{ service }}"), ("B/templates/g", "base"), ("A/templates/g", "own")],
    );
    let rendered = folder.render(json!({"services": ["A"]})).unwrap();
    assert_eq!(files(&rendered), [("f", "A"), ("g", "own")]);
    assert_eq!([&rendered[0].startup[..], &rendered[0].shutdown].concat(), ["own", "halt"]);
}

#[test]
fn fragments_come_by_order_and_then_as_their_services_start() {
    let adds = |order, index| {
        format!("index: {index}\nfragments: [{{into: f, template: t, order: {order}}}]")
    };
    let folder = services(
        &[("A", &adds(0, 60)), ("B", &adds(0, 40)), ("C", &adds(-1, 70)), ("Owner", "files: [f]")],
        &[
            ("A/templates/t", "a"),
            ("B/templates/t", "b"),
            ("C/templates/t", "c"),
            ("Owner/templates/f", "<{{ fragments }}>"),
        ],
    );
    assert_eq!(
        files(&folder.render(json!({"services": ["A", "B", "C", "Owner"]})).unwrap()),
        [("f", "<cba>")]
    );
    assert_eq!(files(&folder.render(json!({"services": ["A"]})).unwrap()), [("f", "a")]);
}

#[test]
fn each_kind_of_shadow_copies_its_folder() {
    let name = "{{ node.name }}";
    let host = Folder::with(&[("in/f", name)]);
    let (path, copied) = (host.0.display(), format!("{}/in/f", host.0.display()));
    let tree = [
        ("S/one/f", name),
        ("S/each/a/f", "own"),
        ("S/each/default/f", "usual"),
        ("S/rest/default/f", name),
    ];
    for (shadow, expected) in [
        (format!("path: '{path}'"), (copied.as_str(), name)),
        (format!("path: /x, source: '{path}'"), ("/x/in/f", name)),
        ("path: /x, source: one, templates: true".into(), ("/x/f", "a")),
        ("path: /x, source: each, per_node: true".into(), ("/x/f", "own")),
        ("path: /x, source: rest, per_node: true, templates: true".into(), ("/x/f", "a")),
    ] {
        let folder = services(&[("S", &format!("shadow: [{{{shadow}}}]"))], &tree);
        let rendered = folder.render(json!({"services": ["S"]})).unwrap();
        assert_eq!(files(&rendered), [expected]);
        assert!(std::path::Path::new(expected.0).starts_with(&rendered[0].directories[0]));
    }
    let folder = services(&[("S", "shadow: [{path: /x, source: gone}]")], &[]);
    assert_refused(folder.render(json!({"services": ["S"]})), "gone to shadow does not exist");
}

#[test]
fn the_files_tree_is_copied_byte_for_byte() {
    let folder = services(&[("S", "")], &[("S/files/etc/s/f", "{{ x }}\r\n")]);
    assert_eq!(
        files(&folder.render(json!({"services": ["S"]})).unwrap()),
        [("/etc/s/f", "{{ x }}\r\n")]
    );
}

const TEXT: &str =
    r#"(true|null|no|1\.0|0x1f|007|1e3|1_0|\.inf|<<|---|[-~:#'"{}\[&*!|>%, \t\n\\aé]){0,4}"#;

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_manifest_survives_being_written(name in TEXT, startup in vec(TEXT, 0..3), pairs in vec((TEXT, TEXT), 0..3), index: Option<i32>, nanos: Option<u64>, routing: bool) {
        let values = || pairs.iter().map(|(key, text)| (key.clone(), Setting(text.clone())));
        let spec = |default: Setting| SettingSpec { help: default.0.clone(), options: vec![default.clone()], default, ..SettingSpec::default() };
        let manifest = Manifest {
            version: 1,
            settings: values().map(|(key, default)| (key, spec(default))).collect(),
            modes: [(name.clone(), values().collect())].into(),
            variables: pairs.iter().cloned().collect(),
            timeout: nanos.map(Time::from_nanos),
            name, startup, index, routing,
            ..Manifest::default()
        };
        let text = serde_saphyr::to_string(&manifest).unwrap();
        prop_assert_eq!(formats::parse_yaml("f", &text).map_err(|why| why.summary()), Ok(manifest), "{}", text);
    }
}

#[test]
fn an_unquoted_setting_keeps_its_spelling() {
    for text in ["1.10", "007", "1e3", "0x1F", "1_000", "True", "+5", "12345678901234567890123"] {
        let keys =
            format!("settings: {{v: {{default: {text}}}}}\nstartup: ['echo {{{{ config.v }}}}']");
        let rendered = services(&[("S", &keys)], &[]).render(json!({"services": ["S"]})).unwrap();
        assert_eq!(rendered[0].startup, [format!("echo {text}")]);
        let file =
            format!("version: 1\nnodes: {{a: {{configure: {{S: {{settings: {{v: {text}}}}}}}}}}}");
        let document = formats::Document::parse("f", file.as_bytes()).unwrap();
        assert_eq!(document.scenario.nodes["a"].configure["S"].settings["v"].0, text);
    }
}

#[test]
fn a_number_may_be_in_any_of_yamls_notations() {
    for (text, value) in [("007", 7), ("0x1F", 31), ("1_000", 1000), ("1e3", 1000), ("-2.0", -2)] {
        let keys = format!(
            "settings: {{v: {{type: int, default: {text}}}}}\nstartup: ['{{{{ config.v }}}}']"
        );
        let rendered = services(&[("S", &keys)], &[]).render(json!({"services": ["S"]})).unwrap();
        assert_eq!(rendered[0].startup, [value.to_string()]);
    }
}

#[test]
fn the_nodes_are_a_list() {
    let template =
        "{{ nodes | length }} {{ nodes[1].name }} {{ nodes[-1].name }} {{ nodes | join }}";
    assert_eq!(expand("jinja", "f", template, "").unwrap(), "2 b b ab");
}
