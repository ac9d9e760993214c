//! Handing a lab to a class, and marking it.

use serde_json::json;

use super::*;

const LAB: &str = r#"routing: none
nodes:
  a: {faults: ["ip route add unreachable 10.0.0.2 # sabotage"]}
  b:
links: [{ends: [{node: a, addresses: [10.0.0.1/24]}, {node: b, addresses: [10.0.0.2/24]}]}]
tasks: [{name: Reach b, hint: Look at the routes.}, {name: '=Leave, a "note"'}]
checks:
  - {task: Reach b, ping: [a, 10.0.0.2], count: 1, timeout: 200ms}
  - {task: '=Leave, a "note"', node: a, run: test -e covert, hidden: true}"#;

fn verdicts(student: &Guest) -> Vec<bool> {
    let results = student.ask("POST /sessions/1/tasks/check");
    assert!(!results.to_string().contains("covert"), "{results}");
    results.as_array().unwrap().iter().map(|own| own["passed"] == true).collect()
}

#[test]
fn a_teacher_hands_out_a_lab_follows_it_helps_and_gets_the_marks() {
    sandboxed(|| {
        let mut server = Server::start("");
        let [cy, _] = ["cy", "dee"].map(|name| Guest::add(name, "--class net"));
        let teacher = Guest::add("ann", "--class net --teacher");
        sh("corectl user add bob --class net");
        let file = scenario("routes", LAB);
        assert_has(
            &fails(1, &by("bob", &format!("corectl assignment hand-out {file} --class net"))),
            "only a teacher",
        );
        assert_has(
            &fails(2, &format!("corectl assignment hand-out {file} --class nett")),
            "no user is in a class `nett`",
        );
        assert_has(
            &sh(&by("ann", &format!("corectl assignment hand-out {file} --class net"))),
            "routes, with 2 tasks",
        );

        assert_eq!(
            [(); 2].map(|()| cy.ask("POST /assignments/routes/open")["session"].take()),
            [1, 1]
        );
        cy.ask("POST /sessions/1/start");
        assert_eq!(verdicts(&cy), [false, false]);
        let shown = [cy.ask("GET /sessions/1/scenario"), cy.ask("POST /sessions/1/save")]
            .map(|own| own.to_string());
        assert!(
            shown.iter().all(|text| !text.contains("unreachable") && !text.contains("covert")),
            "{shown:?}"
        );
        assert_eq!(cy.sh("a", "grep -rsl -e sabotage -e covert /tmp/state"), "");

        // Neither a restart of the node nor a change to the student's own checks is a way round.
        server.replace_daemon(Signal::SIGKILL, || {
            drop(sh("kill -9 $(pgrep -f -- '[-]-workspace-daemon')"))
        });
        wait_for("the session is adopted", || cy.status("GET /sessions/1") == 200);
        cy.ok("POST /sessions/1/restart", &json!({"nodes": ["a"]}));
        let mut own = cy.ask("GET /sessions/1/scenario");
        own["checks"] = json!([{"task": "Reach b", "node": "a", "run": "true"}]);
        cy.ok("PUT /sessions/1/scenario", &own);
        assert_eq!(verdicts(&cy), [false, false]);

        assert_eq!(teacher.ask("POST /assignments/routes/open?student=cy")["session"], 1);
        teacher.ok(
            "POST /as/cy/sessions/1/nodes/a/exec",
            &json!({"command": ["ip", "route", "delete", "10.0.0.2"]}),
        );
        teacher.ask("POST /users/cy/stop");
        cy.ask("POST /sessions/1/start");
        assert_eq!(verdicts(&cy), [true, false]);
        assert_eq!(cy.ask("GET /assignments")[0]["done"], 1);

        sh(&by("bob", "corectl assignment start routes; corectl exec a -- touch covert"));
        cy.sh("a", "ip link set eth0 down");
        let mut own = cy.ask("GET /sessions/1/scenario");
        own["nodes"]["b"]["position"] = json!([5, 5]);
        own["nodes"]["b"]["sysctl"] = json!({"net.ipv4.tcp_ecn": 1});
        cy.ok("PUT /sessions/1/scenario", &own);
        let progress = sh(&by("ann", "corectl assignment progress routes --check"));
        assert_has(&progress, "bob      -  done  1");
        assert_has(
            &progress,
            "cy has edited the scenario:\n  ~ scenario: checks\n  ~ node b: sysctl",
        );
        assert_has(&progress, "has not opened it");
        server.replace_daemon(Signal::SIGTERM, || {});
        let marks =
            sh(&by("ann", "corectl assignment marks routes | sed -E 's/20[0-9T:-]*Z/TIME/'"));
        let heading = r#"student,done,best,tasks,checked,edits,1. Reach b,"2. =Leave, a ""note""""#;
        assert_eq!(
            marks,
            format!("{heading}\nbob,1,1,2,TIME,0,0,1\ncy,0,1,2,TIME,2,0,0\ndee,0,0,2,,0,0,0")
        );
        sh(&by("ann", "corectl assignment withdraw routes"));
        assert_eq!(cy.ask("GET /assignments"), json!([]));
    });
}

#[test]
fn a_lab_that_has_been_started_without_its_faults_is_not_marked() {
    sandboxed(|| {
        let _server = Server::start("");
        let cy = Guest::add("cy", "--class net");
        sh(&format!("corectl assignment hand-out {} --class net", scenario("routes", LAB)));
        cy.ask("POST /assignments/routes/open");
        let mut own = cy.ask("GET /sessions/1/scenario");
        let label = std::mem::replace(&mut own["metadata"], json!({}));
        cy.ok("PUT /sessions/1/scenario", &own);
        cy.ask("POST /sessions/1/start");
        own["metadata"] = label;
        cy.ok("PUT /sessions/1/scenario", &own);
        assert_has(
            &cy.call("POST /sessions/1/tasks/check", &Value::Null).1,
            "not been started as the teacher made it",
        );
    });
}
