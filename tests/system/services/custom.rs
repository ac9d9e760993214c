//! Users' own services and changes, and how failures are told.

use super::*;

/// Writes a service beside the scenarios, from its manifest's keys and its other files.
fn service(name: &str, keys: &str, files: &[(&str, &str)]) {
    let manifest = format!("version: 1\nname: {name}\n{keys}");
    for (path, text) in files.iter().chain([&("service.yaml", manifest.as_str())]) {
        let path = std::path::Path::new("/run/services").join(name).join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
}

/// Why a node with these keys does not start.
#[track_caller]
fn refusal(node: &str) -> String {
    let (file, before) = (scenario("bad", &format!("nodes: {{a: {{{node}}}}}")), footprint());
    let ran = try_sh(&format!("corectl run {file} -- true"));
    assert_ne!(ran.code, 0, "{node} started");
    assert_same_lines(&footprint(), &before);
    ran.err
}

#[test]
fn a_nodes_files_are_its_own() {
    sandboxed(|| {
        sh("mkdir /tmp/host; echo host >/tmp/host/file");
        service(
            "Files",
            "directories: [/var/lib/absent/deep]
files: [/etc/hostname]
shadow: [{path: /tmp/host}, {path: /etc/mine, source: each, per_node: true, templates: true}]",
            &[
                ("templates/hostname", "{{ node.name }}!\n"),
                ("files/usr/share/absent/copied", "{{ as it is }}\n"),
                ("each/a/who", "only {{ node.name }}\n"),
                ("each/default/who", "any {{ node.name }}\n"),
            ],
        );
        let host = || sh("cat /etc/hostname /tmp/host/file; ls /etc /var/lib /usr/share");
        let before = host();
        let lab = lan(["services: [Files]", "services: [Files]", ""]);
        lab.sh("a", "echo a >>/tmp/host/file; touch /var/lib/absent/deep/a");
        let all = "cat /etc/hostname /tmp/host/file /etc/mine/who /usr/share/absent/copied; ls /var/lib/absent/deep";
        assert_eq!(lab.sh("a", all), "a!\nhost\na\nonly a\n{{ as it is }}\na");
        assert_eq!(lab.sh("b", all), "b!\nhost\nany b\n{{ as it is }}");
        assert_eq!(host(), before);
    });
}

#[test]
fn types_and_overrides_shape_a_node() {
    sandboxed(|| {
        let lab = Lab::start(
            r#"types:
  probe:
    services: [UserDefined]
    configure:
      UserDefined: {files: {raw: "${x} {{ y }}\r\n"}, startup: [cp raw copy], validation: blocking}
nodes:
  a: {type: probe}
  b: {type: probe, configure: {UserDefined: {mako: {raw: "I am ${node.name}"}}}}"#,
        );
        assert_eq!(std::fs::read("/tmp/pycore.1/a.conf/copy").unwrap(), b"${x} {{ y }}\r\n");
        assert_eq!(lab.sh("b", "cat copy"), "I am b");
    });
}

#[test]
fn services_come_from_the_configured_folder() {
    sandboxed(|| {
        service("Mark", "startup: [touch marked]", &[]);
        sh(
            "mv /run/services /run/elsewhere; echo '[core-daemon]\ncustom_services_dir = /run/elsewhere' >/run/core.conf",
        );
        let _daemon = start_daemon("-c /run/core.conf");
        sh(&format!("corectl up {}", scenario("lab", "nodes: {a: {services: [Mark]}}")));
        assert_has(&sh("ls /tmp/pycore.1/a.conf"), "marked");
        assert_has(&sh("corectl service list"), "Mark");
    });
}

#[test]
fn services_are_controlled_while_they_run() {
    sandboxed(|| {
        let lab = lan(["services: [HTTP]", "", ""]);
        let is_up = || {
            let answers = lab.can("b", "curl -sS --noproxy a http://a/");
            assert_eq!(try_sh("corectl service validate a HTTP").code == 0, answers);
            answers
        };
        for (action, expected) in [("stop", false), ("start", true), ("restart", true)] {
            sh(&format!("corectl service {action} a HTTP"));
            assert_eq!(is_up(), expected, "after {action}");
        }
        assert_has(&sh("corectl service list a"), "HTTP");
        assert_has(&sh("corectl service render a HTTP"), "Listen 80");
        assert_has(&sh("corectl service show HTTP"), "The TCP port");
        assert_has(&try_sh("corectl service stop a HTPP").err, "HTPP");
        sh("sed -i 's/services: .HTTP.//' /run/lab.yaml; corectl apply /run/lab.yaml");
        assert_eq!(lab.sh("a", "ss -Hltn"), "");
    });
}

#[test]
fn a_setting_stays_text() {
    sandboxed(|| {
        let script = "#!/bin/sh\n# {{ config.say }}\nprintf '%s|' {{ config.say }} '{{ config.say }}' \"{{ config.say }}\" >>said\n";
        service(
            "Say",
            "files: [say.sh]\nstartup: [sh say.sh, 'printf %s {{ config.say }} >>said']\nsettings: {say: {}}",
            &[("templates/say.sh", script)],
        );
        let text = "it's \"$(touch /tmp/ran)\" `touch /tmp/ran`; touch /tmp/ran \\";
        let with = |service: &str, key: &str, text: &str| {
            format!(
                "services: [{service}], configure: {{{service}: {{settings: {{{key}: {text:?}}}}}}}"
            )
        };
        let lab = lan([&with("Say", "say", text), "", ""]);
        assert_eq!(lab.sh("a", "cat said"), [text; 4].join("|"));
        drop(lab);
        for (service, key) in
            [("StaticRoute", "routes"), ("NAT", "interface"), ("pcap", "filter"), ("HTTP", "root")]
        {
            for text in [text, "x\ntouch /tmp/ran\n"] {
                let file = scenario(
                    "lab",
                    &format!(
                        "nodes: {{a: {{{}}}, b: {{}}}}\nlinks: [{{ends: [a, b]}}]",
                        with(service, key, text)
                    ),
                );
                try_sh(&format!("corectl run {file} -- true"));
            }
        }
        assert!(!std::path::Path::new("/tmp/ran").exists());
        let body = format!(
            "nodes: {{a: {{{}}}, b: }}\nlinks: [{{ends: [a, b]}}]",
            with("pcap", "filter", text)
        );
        let said = fails(1, &format!("corectl run {} -- true", scenario("lab", &body)));
        assert_has(&said, "ended with exit status: 1: tcpdump");
    });
}

#[test]
fn failures_name_their_cause() {
    sandboxed(|| {
        service("Hen", "dependencies: [Egg]", &[]);
        service("Egg", "dependencies: [Hen]", &[]);
        service("Hangs", "startup: [sleep 1000]\ntimeout: 300ms", &[]);
        service("Fails", "startup: ['echo no luck >&2; exit 3']", &[]);
        service(
            "Deaf",
            "startup: [sleep 1000]\nvalidate: ['false']\nvalidation: non-blocking\ntimeout: 300ms",
            &[],
        );
        service("Dies", "startup: ['sleep 0.1; exit 4']\nvalidation: timer\ntimeout: 20s", &[]);
        service("Lacks", "executables: {absent-one: package-one, absent-two: package-two}", &[]);
        for (name, words) in [
            ("Hen", &["Hen -> Egg -> Hen"][..]),
            ("Hangs", &["node a, service Hangs", "sleep 1000", "300ms"]),
            ("Fails", &["node a, service Fails", "exit 3", "status: 3", "no luck"]),
            ("Deaf", &["node a, service Deaf", "false"]),
            ("Dies", &["node a, service Dies", "status: 4"]),
            ("Lacks", &["absent-one", "package-one", "absent-two", "package-two"]),
        ] {
            let said = refusal(&format!("services: [{name}]"));
            for word in words {
                assert_has(&said, word);
            }
        }
        assert_has(
            &refusal("services: [HTTP], configure: {HTTP: {settings: {port: web}}}"),
            "whole number",
        );
    });
}

#[test]
fn a_mistyped_command_that_nothing_validates_is_an_alert() {
    sandboxed_alone(|| {
        let node = "services: [UserDefined], configure: {UserDefined: {startup: [nonesuch]}}";
        let file = scenario("lab", &format!("nodes: {{a: {{{node}}}}}"));
        assert_has(&fails(0, &format!("corectl run {file} -- true")), "nonesuch: not found");
    });
}

#[test]
fn a_startup_error_quotes_the_startup_command_alone() {
    sandboxed(|| {
        let file = scenario(
            "failing",
            "nodes: {a: {services: [UserDefined], configure: {UserDefined: {
  startup: ['sleep 0.3; echo no $((6 * 7)); exit 3'], validate: ['echo not $((7 * 8)) yet; false']}}}}",
        );
        let error = try_sh(&format!("corectl run {file} -- true")).err;
        assert_has(&error, "exit status: 3: no 42");
        assert!(!error.contains("not 56"), "{error}");
    });
}
