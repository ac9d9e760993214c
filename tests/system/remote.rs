//! The REST API over TCP.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use crate::harness::*;

const TOKEN: &str = "0123456789abcdef";
/// One of the sandbox's own addresses that is not a loopback address.
const OUTER: &str = "192.0.2.1";
const PORT: u16 = 8443;
const WITH_TOKEN: &str = "token_file = /run/token";
const WITH_TLS: &str = "tls_certificate = /run/cert.pem\ntls_key = /run/key.pem";
const INSECURE: &str = "insecure_remote_access = true";
const FLAGS: &str = "-c /run/core.conf";

fn prepare() {
    sh(&format!(
        "ip address add {OUTER}/32 dev lo
        cd /run; umask 077; echo {TOKEN} >token
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=daemon \
            -addext subjectAltName=IP:{OUTER} -keyout key.pem -out cert.pem"
    ));
}

fn configure(lines: &[&str]) {
    std::fs::write("/run/core.conf", format!("[core-daemon]\n{}\n", lines.join("\n"))).unwrap();
}

fn rest_on(address: &str) -> String {
    format!("restaddress = {address}\nrestport = {PORT}")
}

fn serve(address: &str, lines: &[&str]) -> Background {
    prepare();
    configure(&[&rest_on(address), WITH_TOKEN, &lines.join("\n")]);
    start_daemon(FLAGS)
}

/// The status of a request, which is `000` if there is no reply.
fn status(authorization: &str, arguments: &str) -> String {
    let curl = "curl -s --noproxy '*' -m 60 -o /run/reply -w '%{http_code}'";
    try_sh(&format!("{curl} -H 'Authorization: {authorization}' {arguments}")).out
}

fn with_token(arguments: &str) -> String {
    status(&format!("Bearer {TOKEN}"), arguments)
}

#[track_caller]
fn assert_needs_token(url: &str) {
    let wrong = [&TOKEN[1..], &format!("{TOKEN}0"), &TOKEN.to_uppercase(), ""];
    let others = ["".into(), TOKEN.into(), format!("Basic {TOKEN}")];
    for authorization in wrong.map(|token| format!("Bearer {token}")).into_iter().chain(others) {
        assert_eq!(status(&authorization, url), "401", "{authorization}");
    }
    assert_has(&sh("cat /run/reply"), "needs the daemon's token");
    assert_eq!(with_token(url), "200");
}

#[test]
fn on_loopback_every_request_needs_the_token() {
    sandboxed(|| {
        let _daemon = serve("localhost", &[]);
        let root = format!("http://127.0.0.1:{PORT}");
        for path in ["/api/v1/sessions", "/api/v1/openapi.json", "/metrics"] {
            assert_needs_token(&format!("{root}{path}"));
        }
        assert_eq!(with_token(&format!("http://{OUTER}:{PORT}/metrics")), "000");

        let create = format!(r#"-d '{{"scenario": {{"version": 1}}}}' {root}/api/v1/sessions"#);
        let sessions = || json("corectl ls --json").as_array().unwrap().len();
        assert_eq!((status("", &create), sessions()), ("401".into(), 0));
        assert_eq!((with_token(&create), sessions()), ("201".into(), 1));

        let again = "--next -s --noproxy '*' -o /dev/null -w ' %{http_code} %{num_connects}'";
        assert_eq!(with_token(&format!("{root}/metrics {again} {root}/metrics")), "200 401 0");
    });
}

#[test]
fn beyond_loopback_it_speaks_only_tls() {
    sandboxed(|| {
        let _daemon = serve(OUTER, &[WITH_TLS]);
        let place = format!("{OUTER}:{PORT}/api/v1/sessions");
        for version in ["--http1.1", "--http2"] {
            assert_needs_token(&format!("{version} --cacert /run/cert.pem https://{place}"));
        }
        assert_eq!(with_token(&format!("http://{place}")), "000");
    });
}

#[test]
fn insecure_access_does_without_tls_and_not_without_the_token() {
    sandboxed(|| {
        let _daemon = serve(OUTER, &[INSECURE]);
        assert_needs_token(&format!("http://{OUTER}:{PORT}/api/v1/sessions"));
    });
}

#[test]
fn an_unsafe_or_unusable_setting_stops_the_daemon() {
    sandboxed(|| {
        prepare();
        sh("cd /run; umask 077; echo 0123456789abcde >short; echo two words in one file >words
            install -m 644 token open-token; install -m 644 key.pem open-key.pem
            openssl genpkey -algorithm ec -pkeyopt ec_paramgen_curve:P-256 -out other.pem");
        let (local, outer) = (&*rest_on("127.0.0.1"), &*rest_on(OUTER));
        let (grpc, tlv) = (&*format!("grpcaddress = {OUTER}"), &*format!("listenaddr = {OUTER}"));
        let certificate = "tls_certificate = /run/cert.pem";
        let cases: &[(&[&str], &str)] = &[
            (&["restaddress = localhost", WITH_TOKEN], "restaddress is set, and its port is not"),
            (&[local], "needs a token_file"),
            (&[outer, WITH_TLS, INSECURE], "needs a token_file"),
            (&[outer, WITH_TOKEN], "192.0.2.1 is not loopback"),
            (&[&rest_on("0.0.0.0"), WITH_TOKEN], "0.0.0.0 is not loopback"),
            (&[&rest_on("[::]"), WITH_TOKEN], "[::] is not loopback"),
            (&[grpc, WITH_TOKEN], "set token_file, tls_certificate and tls_key"),
            (&[grpc, WITH_TLS], "set token_file, tls_certificate and tls_key"),
            (&[tlv, WITH_TOKEN, WITH_TLS], "as root: set insecure_remote_access"),
            (&[local, "token_file = /run/absent"], "token_file /run/absent"),
            (&[local, "token_file = /run/open-token"], "open to every user"),
            (&[local, "token_file = /run/short"], "at least 16 characters"),
            (&[local, "token_file = /run/words"], "one word"),
            (&[outer, WITH_TOKEN, certificate], "needs both"),
            (&[outer, WITH_TOKEN, "tls_key = /run/key.pem"], "needs both"),
            (
                &[outer, WITH_TOKEN, certificate, "tls_key = /run/open-key.pem"],
                "open to every user",
            ),
            (&[outer, WITH_TOKEN, certificate, "tls_key = /run/token"], "use /run/token"),
            (&[outer, WITH_TOKEN, certificate, "tls_key = /run/other.pem"], "use /run/cert.pem"),
            (
                &[outer, WITH_TOKEN, "tls_certificate = /run/token", "tls_key = /run/key.pem"],
                "use /run/token",
            ),
        ];
        for (lines, wanted) in cases {
            configure(lines);
            assert_has(&fails(1, &format!("timeout 60 core-daemon {FLAGS}")), wanted);
        }
    });
}

#[test]
fn garbage_and_idle_connections_leave_it_serving_and_are_let_go() {
    sandboxed(|| {
        let _daemon = serve(OUTER, &[WITH_TLS]);
        configure(&[&rest_on("127.0.0.1"), WITH_TOKEN, "grpcport = 0", "port = 0"]);
        let _plain = Background::start(&format!("core-daemon {FLAGS} --socket /run/plain.sock"));
        wait_for_file("/run/plain.sock");
        let noise: Vec<u8> =
            (0..100_000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
        let endless = format!("GET / HTTP/1.1\r\nX: {}", "x".repeat(1 << 20));
        let openings = [&noise, endless.as_bytes(), b"GET / HT", b"\x16\x03\x01\x02\x00\x01"];
        let mut strays = Vec::new();
        for (scheme, address) in [("https", OUTER), ("http", "127.0.0.1")] {
            for opening in openings.into_iter().chain([&[][..]; 50]) {
                let mut stream = TcpStream::connect((address, PORT)).unwrap();
                // The daemon may hang up before it has all of it.
                let _ = stream.write_all(opening);
                strays.push(stream);
            }
            let url = format!("--cacert /run/cert.pem {scheme}://{address}:{PORT}/metrics");
            assert_eq!(with_token(&url), "200");
        }
        for mut stream in strays {
            stream.set_read_timeout(Some(PATIENCE)).unwrap();
            let end = stream.read_to_end(&mut Vec::new()).map_err(|why| why.kind());
            assert!(matches!(end, Ok(_) | Err(std::io::ErrorKind::ConnectionReset)), "{end:?}");
        }
    });
}
