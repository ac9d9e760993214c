//! What one user can see and do of the host's and of other users'.

use serde_json::json;

use super::*;

#[test]
fn a_member_is_root_in_nodes_and_hooks_and_only_themselves_on_the_host() {
    sandboxed(|| {
        let _server = Server::start("");
        sh("mkdir -m 777 /tmp/open; echo secret >/tmp/roots; chmod 600 /tmp/roots");
        let hook = "hooks: [{state: runtime, script: 'id -u >/tmp/open/hook; ! cat /tmp/roots; corectl ls'}]";
        let file = scenario("pair", &format!("{PAIR}\n{hook}"));
        assert_eq!(sh(&by("ann", &format!("corectl up {file}"))), "1");
        assert_eq!(sh(&by("ann", "corectl exec a -- sh -c 'id -u; ping -c1 b >/dev/null'")), "0");
        assert_eq!(sh("cat /tmp/open/hook; stat -c %U /tmp/open/hook"), "0\nann");
        assert_eq!(json(&by("ann", "corectl ls --json"))[0]["owner"], "ann");
        for attempt in [
            "cat /tmp/roots",
            "touch /etc/x",
            "cat /tmp/state/users/roster.json",
            "mknod /tmp/open/disk b 8 0",
        ] {
            fails(1, &by("ann", &format!("corectl exec a -- {attempt}")));
        }
        let channel = json(&by("ann", "corectl show a --json"))["channel"].take();
        assert_has(&try_sh(&by("bob", &format!("vcmd -c {channel} -- true"))).err, "denied");
        assert_eq!(sh(&by("bob", "corectl ls --json")), "[]");
        assert_eq!(sh("corectl ls --json"), "[]");
        sh("cp -r python/sdk/ferrocore /run");
        let listing = "/usr/bin/python3 -Bc 'import ferrocore; print(ferrocore.Daemon().sessions()[0][\"owner\"])'";
        assert_eq!(sh(&by("ann", listing)), "ann");
        assert_has(&fails(1, &by("eve", "corectl ls")), "`core-users`");
        assert_has(
            &fails(1, &by("ann", "corectl user add mallory --teacher")),
            "only an administrator",
        );
        assert_has(&sh(&by("ann", "corectl gui --no-open")), "http://127.0.0.1:8443/#token=");
    });
}

#[test]
fn a_student_without_an_account_sees_nothing_of_the_hosts_network_processes_or_tmp() {
    sandboxed(|| {
        let _server = Server::start("");
        let cy = Guest::add("cy", "");
        sh("touch /tmp/hosts-own");
        let look = "{ ls /tmp /run; ip -br link | wc -l; ps -e -o comm= | grep -c core-daemon; curl -s 127.0.0.1:8443 || echo $?; } >a.conf/seen";
        cy.up(&scenario(
            "pair",
            &format!("{PAIR}\nhooks: [{{state: runtime, script: \"{look}\"}}]"),
        ));
        // The 7 is curl's status when nothing listens.
        assert_eq!(cy.sh("a", "cat seen"), "/run:\n\n/tmp:\nstate\n1\n2\n7");
        assert_eq!(
            cy.sh("a", "touch /tmp/mine; cat /proc/self/uid_map | xargs"),
            "0 1879048192 1 1 1879048193 65535"
        );
        sh("test ! -e /tmp/mine");
    });
}

#[test]
fn what_would_touch_the_host_is_refused_by_name() {
    sandboxed(|| {
        let _server = Server::start("");
        sh("mkdir /tmp/roots /tmp/anns; chown ann:1101 /tmp/anns");
        for (body, cause) in [
            (
                "nodes: {a: , wan: {type: rj45}}\nlinks: [{ends: [a, wan]}]",
                "rj45, tap or tunnel node needs root",
            ),
            ("nodes: {a: }\ncontrol: [{subnet: 172.16.0.0/24}]", "a control network needs root"),
            ("nodes: {a: {type: nat}}", "a nat node needs root"),
            (
                "nodes: {a: {type: podman, image: debian}}",
                "an image that is not a file, needs root",
            ),
            ("nodes: {a: {ports: ['8080:80']}}", "a published port needs root"),
            (
                "nodes: {a: {binds: [{source: /tmp/roots, path: /mnt}]}}",
                "/tmp/roots belongs to another user",
            ),
        ] {
            assert_has(
                &fails(2, &by("ann", &format!("corectl up {}", scenario("needy", body)))),
                cause,
            );
        }
        let own = scenario("own", "nodes: {a: {binds: [{source: /tmp/anns, path: /mnt}]}}");
        sh(&by(
            "ann",
            &format!("corectl up {own}; corectl exec a -- touch /mnt/made; test -e /tmp/anns/made"),
        ));
    });
}

/// Every route of the OpenAPI document, as a method and a path that names what `victim` has.
fn routes() -> Vec<String> {
    let document = rest("GET", "/openapi.json", "").1;
    let mut routes = Vec::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        let step = |step: &str| match step {
            "{node}" => "a".into(),
            "{user}" => "victim".into(),
            "{assignment}" => "work".into(),
            "{action}" => "pause".into(),
            _ if step.starts_with('{') => "1".to_owned(),
            _ => step.into(),
        };
        let path =
            Vec::from_iter(path.trim_start_matches("/api/v1").split('/').map(step)).join("/");
        routes.extend(
            methods
                .as_object()
                .unwrap()
                .keys()
                .map(|method| format!("{} {path}", method.to_uppercase())),
        );
    }
    assert!(routes.len() > 70, "{routes:?}");
    routes
}

#[test]
fn every_route_refuses_another_user() {
    sandboxed(|| {
        let _server = Server::start("");
        let [victim, classmate] =
            ["victim", "classmate"].map(|name| Guest::add(name, "--class one"));
        let other_teacher = Guest::add("other", "--class two --teacher");
        let file = scenario("work", &PAIR.replace("pair", "confidential"));
        victim.up(&file);
        sh(&format!("corectl up {file}; corectl assignment hand-out {file} --class one"));
        let state = || {
            (
                victim.ask("GET /sessions/1"),
                rest("GET", "/sessions/1", ""),
                victim.ask("GET /assignments"),
                victim.ask("GET /me"),
            )
        };
        let before = state();
        let nobody = Guest { token: "0".repeat(48) };
        for route in routes() {
            assert_eq!(nobody.status(&route), 401, "{route}");
            let (method, path) = route.split_once(' ').unwrap();
            let body = if route == "PUT /assignments/work" {
                json!({"class": "one", "scenario": {"version": 1}})
            } else {
                Value::Null
            };
            for caller in [&classmate, &other_teacher] {
                assert_eq!(caller.status(&format!("{method} /as/victim{path}")), 403, "{route}");
                if path == "/events" || route == "POST /assignments/work/open" {
                    continue;
                }
                let (status, reply) = caller.call(&route, &body);
                let is_anothers = ["/sessions/", "/users/", "/assignments/", "/gui"]
                    .iter()
                    .any(|own| path.starts_with(own));
                assert!(!is_anothers || [403, 404].contains(&status), "{route}: {status} {reply}");
                assert!(
                    !reply.contains("confidential") && !reply.contains("pycore.1"),
                    "{route}: {reply}"
                );
            }
        }
        assert_eq!(classmate.status("POST /assignments/work/open?student=victim"), 403);
        for path in [
            "/private/faults",
            "/api/v1/../../private/faults",
            "/api/v1/as/classmate/../../private/faults",
        ] {
            assert_eq!(
                sh(&format!(
                    "{} -X POST -o /dev/null -w '%{{http_code}}' {URL}{path}",
                    classmate.curl()
                )),
                "404"
            );
        }
        assert_has(&sh(&format!("{} {URL}/metrics", classmate.curl())), "ferrocore_sessions 0");
        assert_eq!(state(), before);

        let _events = Background::start(&format!(
            "{} -N -D /run/head -o /run/events {URL}/api/v1/events",
            classmate.curl()
        ));
        wait_for("the stream is open", || try_sh("grep -q '200 OK' /run/head").code == 0);
        victim.ask("POST /sessions/1/stop");
        classmate.ok("POST /sessions?id=7", &json!({"scenario": {"version": 1}}));
        wait_for("its own event comes", || try_sh("grep -q created /run/events").code == 0);
        assert!(!sh("cat /run/events").contains(r#""session":1"#));
    });
}

const EVERY_CALL: &str = r#"
import grpc
from client import CALLS, api

STREAMS = ["MoveNodes", "EmanePathlosses", "EmaneEvents"]
print(len(api.GetSessions().sessions))
for name, call in CALLS.items():
    if "session_id" in call.input_type.fields_by_name and name != "CreateSession":
        try:
            reply = getattr(api, name)([{"session_id": 7}]) if name in STREAMS else getattr(api, name)(session_id=7)
            assert name == "DeleteSession" or name == "CheckSession", (name, next(reply))
            assert not reply.result, name
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.NOT_FOUND, (name, error)
        print(name)
"#;

#[test]
fn cores_apis_give_a_member_their_own_sessions_and_no_others() {
    sandboxed(|| {
        let _server = Server::start("");
        crate::grpc::make_stubs("/run/stubs");
        let python = |name, script: &str| {
            std::fs::write("/run/script.py", script).unwrap();
            try_sh(&by(name, "PYTHONPATH=/run/stubs /usr/bin/python3 -B /run/script.py"))
        };
        let request = format!(
            r#"{{"scenario": {}}}"#,
            sh(&format!("corectl convert {} - --to json", scenario("pair", PAIR)))
        );
        assert_eq!(rest("POST", "/sessions?id=7", &request).0, 201);
        sh(&by("ann", &format!("{CURL}.users --data-binary @/run/body '{API}/sessions?id=7'")));
        let names = "from client import api\nprint([own.id for own in api.GetSessions().sessions])";
        assert_eq!(python("ann", names).out, "[7]");
        assert_has(&python("eve", names).err, "PERMISSION_DENIED");
        let ran = python("bob", EVERY_CALL);
        assert!(
            ran.code == 0 && ran.out.starts_with("0\n") && ran.out.lines().count() > 35,
            "{ran:?}"
        );

        std::fs::write("/run/list", crate::tlv::list().encode().unwrap()).unwrap();
        let listed = |name| sh(&by(name, "socat -t 30 - TCP:127.0.0.1:4038 </run/list | strings"));
        assert_has(&listed("ann"), "pair");
        assert!(!listed("bob").contains("pair"));
        assert_has(
            &sh(&by("ann", "socat -t 1 - UDP:127.0.0.1:4038 </run/list | strings")),
            "is not known to be root",
        );
        assert_eq!(json(&by("ann", "corectl ls --json"))[0]["id"], 7);
        assert_eq!(json("corectl ls --json")[0]["id"], 7);
    });
}
