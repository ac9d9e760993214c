//! Labs with instructions and tasks.

use nix::sys::signal::Signal::SIGKILL;

use crate::harness::*;

fn is_unsolved_and_can_be_solved(name: &str) {
    sandboxed(|| {
        let _lab = Lab::open(&format!("examples/course/{name}.yaml"));
        assert_has(&sh("corectl tasks"), "## 3. ");
        let before = try_sh("corectl tasks --check").out;
        assert_has(&before, "0 of 3 tasks done");
        assert_eq!(before.matches("Hint: ").count(), 3, "{before}");
        sh(&format!("examples/course/solutions/{name}.sh"));
        sh("for try in $(seq 60); do corectl tasks --check && exit; sleep 1; done; exit 1");
        assert_no_alerts();
    });
}

#[test]
fn the_lab_on_static_routes_can_be_solved() {
    is_unsolved_and_can_be_solved("static-routes");
}

#[test]
fn the_lab_on_vlans_can_be_solved() {
    is_unsolved_and_can_be_solved("vlans");
}

#[test]
fn the_lab_on_ospf_can_be_solved() {
    is_unsolved_and_can_be_solved("ospf");
}

#[test]
fn the_lab_on_bgp_policy_can_be_solved() {
    is_unsolved_and_can_be_solved("bgp-policy");
}

#[test]
fn the_lab_on_finding_a_fault_can_be_solved() {
    is_unsolved_and_can_be_solved("find-the-fault");
}

#[test]
fn a_task_is_not_done_once_its_node_is_killed_or_its_checks_are_gone() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes: {a: , b: , c: }
tasks: [{name: A, hint: Try a.}, {name: B}, {name: C}]
checks:
  - {task: A, node: a, run: test -e done}
  - {task: A, node: a, run: touch second}
  - {task: B, node: b, run: 'true'}
  - {task: C, node: c, run: 'true'}
  - {node: a, run: 'false'}",
        );
        let check = || rest("POST", "/sessions/1/tasks/check", "").1;
        let verdicts =
            || Vec::from_iter(check().as_array().unwrap().iter().map(|own| own["passed"] == true));
        assert_eq!(verdicts(), [false, true, true]);
        assert_eq!(check()[0]["hint"], "Try a.");
        lab.sh("a", "test ! -e second; touch done");
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(json("corectl tasks --check --json")[0]["checks"][1]["passed"], true);
        sh("corectl kill b; corectl node delete c");
        assert_eq!(verdicts(), [true, false, false]);
        assert_has(&try_sh("corectl tasks --check").out, "It has no check");
        fails(2, "corectl tasks --json");
    });
}

#[test]
fn mistakes_in_tasks_are_named() {
    sandboxed(|| {
        let ping = "{ping: [a, a], task: one}";
        for (body, wanted) in [
            (format!("tasks: [{{name: ones}}]\nchecks: [{ping}]"), "there is no task `one`"),
            ("tasks: [{name: one}, {name: one}]".into(), "two tasks called `one`"),
            ("tasks: [{name: ''}]".into(), "name is empty"),
            (format!("timeline: [{{at: 1s, check: {ping}}}]"), "move it to `checks`"),
            (format!("instructions: {}", "x".repeat(2 << 20)), "the limit is 1 MiB"),
        ] {
            let file = scenario("lab", &format!("nodes: {{a: }}\n{body}"));
            assert_has(&try_sh(&format!("corectl check {file} 2>&1")).out, wanted);
        }
    });
}
