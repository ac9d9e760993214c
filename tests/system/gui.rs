//! The browser GUI, in Chromium, and who may reach it.

use std::{
    io::{self, Write},
    os::unix::net::UnixStream,
    time::Instant,
};

use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::*;

/// Together the halves would come close to a test's time limit on a busy machine.
fn run_half_in_chromium(half: u32) {
    sandboxed(|| {
        mount_cgroups();
        let playwright = "HOME=/tmp web/node_modules/.bin/playwright test --config web";
        assert_has(&sh(&format!("{playwright} --project tests --shard {half}/2")), " passed");
    });
}

#[test]
fn the_gui_passes_the_first_half_of_its_tests_in_chromium() {
    run_half_in_chromium(1);
}

#[test]
fn the_gui_passes_the_second_half_of_its_tests_in_chromium() {
    run_half_in_chromium(2);
}

#[test]
fn a_request_needs_the_token_and_no_foreign_host_or_origin() {
    sandboxed(|| {
        let before = footprint();
        let lab = Lab::start("nodes: {a: }");
        assert_eq!(sh("ss -Hltn sport 4039"), "");
        let url = sh("corectl gui");
        let token = url.strip_prefix("http://127.0.0.1:4039/#token=").unwrap();
        assert_eq!(sh("corectl gui --session 1"), format!("{url}&session=1"));
        assert_has(&fails(1, "corectl gui --port 5000"), "on port 4039 already");
        let status = |flags: &str, path: &str| {
            try_sh(&format!("curl -s --noproxy '*' -m 1 -o /dev/null -w '%{{http_code}}' {flags} 127.0.0.1:4039{path}")).out
        };
        let digits: String = token.bytes().map(|byte| format!("{byte:02x}")).collect();
        let socket = "-H 'Connection: upgrade' -H 'Upgrade: websocket' -H 'Sec-WebSocket-Version: 13' -H 'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA=='";
        for (plain, proof, path, admitted) in [
            ("", format!("--oauth2-bearer {token}"), "/api/v1/sessions", "200"),
            (
                socket,
                format!("-H Sec-WebSocket-Protocol:bearer.{digits}"),
                "/api/v1/sessions/1/nodes/a/terminal",
                "101",
            ),
        ] {
            assert_eq!(status(plain, path), "401");
            assert_eq!(status(&format!("{plain} {proof}00"), path), "401");
            for (header, expected) in [
                ("Origin:http://127.0.0.1:4039", admitted),
                ("Host:localhost:8000", admitted),
                ("Origin:http://127.0.0.1:8000", "403"),
                ("Origin:null", "403"),
                ("Host:localhost.example.test:4039", "403"),
            ] {
                assert_eq!(
                    status(&format!("{plain} {proof} -H {header}"), path),
                    expected,
                    "{header}"
                );
            }
        }
        wait_for("the shells have been hung up on", || {
            !lab.sh("a", "ps -eo comm").contains("bash")
        });
        assert_eq!(
            [status("", "/"), status("-H Host:example.test", "/"), status("", "/metrics")],
            ["200", "403", "401"]
        );
        sh("corectl gui --close");
        wait_for("the port is closed", || status("", "/") == "000");
        drop(lab);
        assert_eq!(footprint(), before);
        sh("test ! -e /run/core");
    });
}

#[test]
fn a_request_that_waits_for_a_starting_daemon_gets_the_address_from_before() {
    sandboxed(|| {
        let mut daemon = start_daemon("");
        let url = sh("corectl gui --no-open");
        let request = "POST /api/v1/gui HTTP/1.0\r\nContent-Length: 2\r\n\r\n{}";
        for _ in 0..50 {
            daemon.end(Signal::SIGUSR2);
            daemon = Background::start("core-daemon 2>>/run/daemon.log");
            // Without a pause, so that the request is there before the daemon serves its socket.
            let deadline = Instant::now() + PATIENCE;
            let mut client = loop {
                match UnixStream::connect(SOCKET) {
                    Ok(client) => break client,
                    Err(error) => assert!(Instant::now() < deadline, "{error}"),
                }
            };
            client.write_all(request.as_bytes()).unwrap();
            assert_has(&io::read_to_string(client).unwrap(), &url);
        }
        sh("corectl gui --close");
        assert_eq!(sh("ss -Hltn sport 4039"), "");
        assert_no_alerts();
    });
}

#[test]
fn run_serves_the_gui_with_no_daemon_and_opens_it_without_showing_the_token() {
    sandboxed(|| {
        sh(
            "mkdir /run/fake; printf '#!/bin/sh\\necho \"$1\" >/run/opened\\n' >/run/fake/xdg-open; chmod +x /run/fake/*",
        );
        let mut run = Background::start(
            "env HOME=/run DISPLAY=:0 PATH=/run/fake:$PATH corectl run examples/hello.yaml --gui >/run/url",
        );
        wait_for("a browser is asked for", || !try_sh("cat /run/opened").out.is_empty());
        let (url, page) = (sh("cat /run/url"), sh("cat /run/opened"));
        let token = url.split(['=', '&']).nth(1).unwrap();
        assert_has(&sh(&format!("cat {page}")), token);
        assert_eq!(
            (sh(&format!("stat -c %a {page}")), page.contains(token)),
            ("600".into(), false)
        );
        let sessions = json(&format!(
            "curl -s --noproxy '*' --oauth2-bearer {token} 127.0.0.1:4039/api/v1/sessions"
        ));
        assert_eq!(sessions[0]["state"], "runtime");
        assert!(run.end(Signal::SIGINT).success());
    });
}

#[test]
fn a_stale_scenario_is_refused_and_every_example_stands_alone() {
    sandboxed(|| {
        let _lab = Lab::start("nodes: {a: }");
        let tag =
            sh(&format!("{CURL} -o /run/read -w '%header{{etag}}' {API}/sessions/1/scenario"));
        let put = format!(
            "{CURL} -X PUT -H 'If-Match: {tag}' -d @/run/read -o /dev/null -w '%{{http_code}}' {API}/sessions/1/scenario"
        );
        assert_eq!(sh(&format!("{put}; corectl node add b >/dev/null; {put}")), "200412");
        let examples = rest("GET", "/examples", "").1;
        assert_eq!(
            examples.as_array().unwrap().len().to_string(),
            sh("ls examples/*.yaml examples/course/*.yaml | wc -l")
        );
        for example in examples.as_array().unwrap() {
            let (status, reply) =
                rest("POST", "/sessions", &json!({"scenario": example["scenario"]}).to_string());
            assert_eq!(status, 201, "{reply}");
        }
    });
}

#[test]
fn the_guis_types_are_those_of_the_openapi_document() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        std::fs::write("/tmp/openapi.json", rest("GET", "/openapi.json", "").1.to_string())
            .unwrap();
        sh("node web/generate-types.js </tmp/openapi.json | diff web/src/types.ts -");
    });
}
