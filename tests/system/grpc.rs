//! CORE's gRPC API, from Python's grpcio with stubs made from our .proto files.

use crate::harness::*;

/// Debian's Python has grpcio. The stubs are in /run/stubs, where any user can read them.
const PYTHON: &str =
    "PATH=/run/bin:/usr/bin:/usr/sbin PYTHONPATH=/run/stubs PYTHONDONTWRITEBYTECODE=1";

/// Runs the one block of shell commands in a page of the manual.
fn follow_the_manual(page: &str) -> String {
    let text = std::fs::read_to_string(page).unwrap();
    let block = text.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    std::fs::write("/run/manual.sh", block).unwrap();
    sh(&format!("{PYTHON} bash -e /run/manual.sh"))
}

pub fn make_stubs(folder: &str) {
    sh(&format!(
        "mkdir {folder}; cp tests/grpc/client.py {folder}; cd daemon/proto
        protoc --python_out {folder} --grpc_python_out {folder} \
            --plugin protoc-gen-grpc_python=/usr/bin/grpc_python_plugin *.proto"
    ));
}

#[test]
fn every_call_works_from_python() {
    sandboxed(|| {
        add_member();
        make_stubs("/run/stubs");
        let _daemon = Background::start(&format!("env {PYTHON} core-daemon 2>/run/daemon.log"));
        wait_for_file(SOCKET);
        sh(&format!("{PYTHON} python3 -m pytest -q --tb short -p no:cacheprovider tests/grpc"));
        let log = sh("cat /run/daemon.log");
        assert!(!log.contains("panicked"), "{log}");
    });
}

#[test]
fn the_manuals_python_and_curl_examples_run_and_are_traced() {
    sandboxed(|| {
        let _daemon = start_daemon("--trace-api");
        assert_has(&follow_the_manual("docs/reference/grpc.md"), "1 received");
        assert_has(&sh("cat /run/daemon.log"), r#"command: "ping -c 1 b""#);
        let said = follow_the_manual("docs/reference/api.md");
        assert_has(&said, r#""received":3"#);
        assert_has(&said, r#""stdout":"a\n""#);
        assert_eq!(sh("corectl ls --json"), "[]");
    });
}

/// On TCP the daemon learns only the user, and looks up the groups.
fn add_member() {
    sh("{ cat /etc/passwd; echo member:x:1003:1003::/:/bin/sh; } >/run/passwd
        mount --bind /run/passwd /etc/passwd
        sed 's/^core:.*/&member/' /run/group >/run/groups; cat /run/groups >/run/group");
}

#[test]
fn beyond_loopback_a_call_needs_tls_and_the_token() {
    sandboxed(|| {
        sh("cd /run; umask 077; echo 0123456789abcdef >token
            openssl req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=localhost
            printf '[core-daemon]\\ntoken_file = /run/token\\n' >conf
            printf 'tls_certificate = /run/cert\\ntls_key = /run/key\\n' >>conf");
        assert_has(&fails(1, "core-daemon --grpc-address 0.0.0.0"), "is not loopback");
        let _daemon = start_daemon("-c /run/conf --grpc-address 0.0.0.0");
        let create = |token: &str| {
            sh(&format!(
                "head -c 5 /dev/zero | curl -s --noproxy '*' --cacert /run/cert -D - -o /dev/null \
                 --data-binary @- --oauth2-bearer {token} https://localhost:50051/core.CoreApi/CreateSession"
            ))
        };
        assert_has(&create("0123456789abcdeX"), "grpc-status: 16");
        assert_eq!(sh("corectl ls --json"), "[]");
        assert_has(&create("0123456789abcdef"), "grpc-status: 0");
        assert_eq!(json("corectl ls --json")[0]["id"], 1);
    });
}
