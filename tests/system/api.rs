//! The REST API, through curl.

use serde_json::{Value, json};

use crate::harness::*;

const TWO_NODES: &str =
    r#"{"scenario": {"version": 1, "nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}]}}"#;

#[test]
fn a_session_lives_its_life_and_tells_of_it() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let _events = Background::start(&format!(
            "{CURL} -N -D /run/headers {API}/events?session=1 >/run/events"
        ));
        wait_for("the stream is open", || try_sh("grep event-stream /run/headers").code == 0);
        let (status, session) = rest("POST", "/sessions", TWO_NODES);
        assert_eq!(
            (status, &session["state"], &session["nodes"][0]["pid"]),
            (201, &json!("definition"), &Value::Null)
        );
        assert_eq!(rest("POST", "/sessions/1/ping", "").0, 409);
        for _ in 0..2 {
            assert_eq!(rest("POST", "/sessions/1/start", "").1["state"], "runtime");
            assert_eq!(rest("POST", "/sessions/1/start", "").0, 409);
            assert_eq!(rest("POST", "/sessions/1/ping", "").1[1]["received"], 3);
            assert_eq!(rest("POST", "/sessions/1/stop", "").1["state"], "shutdown");
            sh("test ! -e /tmp/pycore.1");
        }
        assert_eq!(rest("DELETE", "/sessions/1", "").0, 204);
        wait_for("the last event arrives", || sh("cat /run/events").contains("deleted"));
        let events: Vec<Value> = sh("sed -n 's/^data: //p' /run/events")
            .lines()
            .map(|line| line.parse().unwrap())
            .collect();
        assert!(
            events
                .iter()
                .any(|event| event["type"] == "progress" && event["done"] == event["total"])
        );
        let states: Vec<&Value> =
            events.iter().filter_map(|event| event.get("state")).take(6).collect();
        assert_eq!(
            states,
            ["configuration", "instantiation", "runtime", "datacollect", "shutdown", "definition"]
        );
    });
}

#[test]
fn exec_collects_bounded_output_in_bounded_time() {
    sandboxed(|| {
        let _lab = Lab::start("nodes: {a: }");
        let exec = |script: &str| {
            let body = json!({"command": ["sh", "-c", script], "timeout": "2s"});
            rest("POST", "/sessions/1/nodes/a/exec", &body.to_string()).1
        };
        let result = exec("sleep 100 & echo out; echo err >&2; exit 3");
        assert_eq!(
            result,
            json!({"status": 3, "stdout": "out\n", "stderr": "err\n", "truncated": false})
        );
        let endless = exec("yes endless");
        assert_eq!((&endless["status"], &endless["truncated"]), (&Value::Null, &json!(true)));
        wait_for("it is killed", || !is_running("yes endless"));
    });
}

#[test]
fn every_refusal_says_why_in_json() {
    sandboxed(|| {
        let _lab = Lab::start("nodes: {a: }");
        let deep = format!("{{\"scenario\": {}", "[".repeat(100_000));
        let cases = [
            ("GET", "/sessions/9", "", 404, "no session 9"),
            ("GET", "/sessions/x", "", 400, "x"),
            ("GET", "/sessions/1/nodes/b", "", 404, "no node `b`"),
            ("GET", "/nothing", "", 404, "no such route"),
            ("GET", "/events?sesion=1", "", 400, "sesion"),
            ("PATCH", "/sessions", "", 405, "method"),
            ("POST", "/sessions", "{", 400, "not valid"),
            ("POST", "/sessions", &deep, 400, "not valid"),
            (
                "POST",
                "/sessions",
                r#"{"scenario": {"version": 1, "nodes": {"a": {}, "a": {}}}}"#,
                400,
                "used twice",
            ),
            (
                "POST",
                "/sessions",
                r#"{"scenario": {"version": 1, "nodes": {"../a": {}}}}"#,
                422,
                "node name",
            ),
            ("POST", "/sessions/1/ping", r#"{"count": 0}"#, 400, "probes"),
            ("POST", "/sessions/1/nodes/a/exec", r#"{"command": []}"#, 400, "empty"),
        ];
        for (method, path, body, status, why) in cases {
            let reply = rest(method, path, body);
            assert_eq!(reply.0, status, "{path}: {}", reply.1);
            assert_has(&reply.1["error"].to_string(), why);
        }
    });
}

#[test]
fn the_openapi_document_is_whole_and_each_route_in_it_exists() {
    sandboxed(|| {
        let _lab = Lab::start("nodes: {a: }");
        let document = rest("GET", "/openapi.json", "").1;
        let text = document.to_string();
        for name in
            text.split("#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap())
        {
            assert!(document["components"]["schemas"][name].is_object(), "{name} is not defined");
        }
        let manual = std::fs::read_to_string("docs/reference/api.md").unwrap();
        for (path, methods) in document["paths"].as_object().unwrap() {
            let path = path.strip_prefix("/api/v1").unwrap();
            for method in methods.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
                assert_has(&manual, &format!("`{method} {path}`"));
                if path.contains("{session}") {
                    let concrete = path
                        .replace("{session}", "7")
                        .replace("{node}", "a")
                        .replace("{link}", "1");
                    assert_eq!(rest(&method, &concrete, "").1["error"], "there is no session 7");
                }
            }
        }
    });
}

#[test]
fn a_sessions_scenario_starts_an_identical_session() {
    sandboxed(|| {
        let _lab = Lab::open("examples/multipath.yaml");
        sh(&format!(
            "{CURL} {API}/sessions/1/scenario >/run/saved.json; corectl up /run/saved.json"
        ));
        assert_eq!(
            rest("GET", "/sessions/2/scenario", ""),
            rest("GET", "/sessions/1/scenario", "")
        );
    });
}
