//! Personal links, TLS and reverse proxies.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use super::*;

#[test]
fn a_link_works_until_it_is_revoked_or_replaced() {
    sandboxed(|| {
        let mut server = Server::start("");
        let first = Guest::add("cy@example.edu", "");
        assert_eq!(first.ask("GET /me")["name"], "cy@example.edu");
        assert!(!sh("cat /tmp/state/users/roster.json").contains(&first.token));
        let second = Guest::add("cy@example.edu", "");
        server.replace_daemon(Signal::SIGKILL, || {});
        assert_eq!([&first, &second].map(|own| own.status("GET /sessions")), [401, 200]);

        second.up(&scenario("pair", PAIR));
        let mut events = Background::start(&format!(
            "{} -N -D /run/head -o /run/events {URL}/api/v1/events",
            second.curl()
        ));
        wait_for("the stream is open", || try_sh("grep -q '200 OK' /run/head").code == 0);
        assert_has(&fails(2, "corectl user revoke cy@example.edu nobody"), "no user `nobody`");
        assert_eq!(second.status("GET /sessions"), 200);
        sh("corectl user revoke cy@example.edu");
        assert_eq!(second.status("GET /sessions"), 401);
        events.wait();
        assert_eq!(rest("POST", "/as/cy@example.edu/sessions/1/stop", "").0, 200);
        assert_eq!(try_sh("cat /run/events").out, "");
        assert_has(&fails(2, "corectl user add ok ../up"), "cannot be the name of a user");
        assert_eq!(json("corectl user list --json").as_array().unwrap().len(), 1);
    });
}

#[test]
fn one_user_cannot_take_every_connection_or_much_of_roots_memory() {
    sandboxed(|| {
        let _server = Server::start("");
        let [cy, dee] = ["cy", "dee"].map(|name| Guest::add(name, ""));
        let large = serde_json::json!({"classes": ["x".repeat(5000)]});
        assert_has(&cy.call("PUT /users/cy", &large).1, "length limit exceeded");
        let ask = |_| {
            let mut connection = TcpStream::connect("127.0.0.1:8443").unwrap();
            write!(
                connection,
                "GET /api/v1/me HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {}\r\n\r\n",
                cy.token
            )
            .unwrap();
            connection.read_exact(&mut [0]).map(|()| connection).unwrap()
        };
        let held = Vec::from_iter((0..210).map(ask));
        assert_eq!([&cy, &dee].map(|own| own.status("GET /me")), [503, 200]);
        drop(held);
        wait_for("they have been closed", || cy.status("GET /me") == 200);
    });
}

#[test]
fn an_account_that_leaves_the_group_loses_its_link_and_takes_no_other_users_place() {
    sandboxed(|| {
        let _server = Server::start("");
        let [ann, eve] = ["ann", "eve"].map(|name| Guest::add(name, ""));
        assert_eq!([&ann, &eve].map(|own| own.status("GET /sessions")), [200, 200]);
        sh("sed s/ann,bob/eve/ /run/group >/run/groups; cat /run/groups >/run/group");
        assert_has(
            &ann.call("GET /sessions", &Value::Null).1,
            "no longer in the `core-users` group",
        );
        assert_has(&fails(1, &by("eve", "corectl ls")), "another user called eve");
    });
}

#[test]
fn other_machines_need_tls_and_a_proxy_needs_its_secret() {
    sandboxed(|| {
        sh("ip address add 192.0.2.1/32 dev lo; cd /run; umask 077; echo 0123456789abcdef >secret
            openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=daemon \
                -addext subjectAltName=IP:192.0.2.1 -keyout key.pem -out cert.pem");
        let mut server = Server::start("");
        server.replace_daemon(Signal::SIGTERM, || {
            for (settings, cause) in [
                ("users_address = 192.0.2.1", "set tls_certificate and tls_key"),
                ("users_proxy_header = X-User", "need each other"),
            ] {
                Server::configure(settings);
                assert_has(&fails(1, "core-daemon -c /run/core.conf"), cause);
            }
            Server::configure(
                "users_address = 192.0.2.1\ntls_certificate = /run/cert.pem\ntls_key = /run/key.pem
users_proxy_header = X-User\nusers_proxy_secret_file = /run/secret",
            );
        });
        let link = sh("corectl user add cy; corectl user link cy");
        let token = link.strip_prefix("cy,https://192.0.2.1:8443/#token=").unwrap();
        let get = |path: &str, flags: &str| {
            sh(&format!("curl -si --cacert /run/cert.pem {flags} https://192.0.2.1:8443{path}"))
        };
        assert_has(&get("/", ""), "HTTP/1.1 200");
        let relayed = get("/api/v1/sessions", &format!("--oauth2-bearer {token}"));
        assert_has(&relayed, "content-security-policy: sandbox");
        let secret = "-H 'Ferrocore-Proxy-Secret: 0123456789abcdef'";
        assert_has(&get("/api/v1/me", &format!("{secret} -H 'X-User: cy'")), r#""name":"cy""#);
        for (flags, status) in [
            ("-H 'X-User: cy'".into(), 401),
            ("-H 'X-User: cy' -H 'Ferrocore-Proxy-Secret: 0123456789abcdeX'".into(), 401),
            (format!("{secret} -H 'X-User: stranger'"), 401),
            (format!("{secret} -H 'X-User: cy' -H 'X-User: cy'"), 401),
            (format!("{secret} -H 'X-User: cy' -H 'Origin: https://elsewhere.example'"), 403),
        ] {
            assert_has(&get("/api/v1/me", &flags), &format!("HTTP/1.1 {status}"));
        }
    });
}
