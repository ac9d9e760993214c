//! A node or fabric that dies raises an alert, and can be started again.

use super::*;

const THREE: &str = "
nodes:
  a: {services: [UserDefined], configure: {UserDefined: {startup: [sleep 2001], validation: non-blocking}}}
  r: {type: router}
  b: {position: [500, 0]}
  air: {type: wlan}
links: [{ends: [a, r], delay: 2ms}, {ends: [r, air]}, {ends: [b, air]}]
control: [{subnet: 172.16.0.0/24}]";

fn kill_fabric() {
    sh("kill -9 $(pgrep core-fabric)");
}

#[test]
fn a_node_starts_again_with_its_links_services_and_files() {
    sandboxed(|| {
        let mut lab = Lab::start(THREE);
        sh("corectl move b 50 0");
        let state = kernel_state(&mut Client::connect());
        assert_eq!(sh("corectl restart"), "nothing has ended");
        lab.sh("a", "echo kept >notes; echo 10.9.9.9 mine >>/etc/hosts");
        sh(&format!("kill -9 {}", lab.pid("a")));
        wait_for_log("node a has ended; `corectl restart a`");
        assert_has(&fails(1, "corectl ping a b"), "corectl restart a");
        assert_eq!(sh("corectl restart"), "restarted node a");
        assert_eq!(lab.sh("a", "cat notes; grep mine /etc/hosts"), "kept\n10.9.9.9 mine");

        let old = lab.pid("r");
        sh("corectl restart r; corectl ping a b");
        assert_ne!(lab.pid("r"), old);

        let kill = format!("kill -9 {}", lab.pid("b"));
        lab.replace_daemon(SIGKILL, || drop(sh(&kill)));
        wait_for_log("node b has ended");
        sh("corectl restart b; corectl ping a b");
        assert_same_lines(&kernel_state(&mut Client::connect()), &state);
        assert_has(&fails(2, "corectl restart air"), "runs nothing");
        assert_has(&fails(2, "corectl restart aa"), "no node");
    });
}

#[test]
fn a_fabric_starts_again_and_the_nodes_run_on() {
    sandboxed(|| {
        let mut lab = Lab::start(THREE);
        sh("corectl move b 50 0; vcmd -q -c /tmp/pycore.1/b -- sh -c 'sleep 2003 &'");
        let state = kernel_state(&mut Client::connect());
        let is_whole = || {
            sh("corectl ping a b; ping -c1 172.16.0.1; corectl top --json");
            assert_same_lines(&kernel_state(&mut Client::connect()), &state);
        };
        kill_fabric();
        wait_for_log("core-fabric process has ended");
        assert_has(&fails(1, "corectl top --json"), "corectl restart");
        assert_eq!(json("corectl restart --json"), json!({"nodes": [], "fabric": true}));
        is_whole();
        lab.replace_daemon(SIGKILL, kill_fabric);
        is_whole();
    });
}

#[test]
fn a_service_that_cannot_start_twice_holds_up_nothing_else() {
    sandboxed(|| {
        let once = "services: [UserDefined, Command], configure: {UserDefined: {startup: [mkdir out], validation: blocking},
            Command: {index: 9999, settings: {run: echo}}}";
        let mut lab = Lab::start(
            &THREE.replace("r: {type: router}", &format!("r: {{type: router, {once}}}")),
        );
        let others_run = || {
            sh("pgrep -fx 'sleep 2001'; corectl ping a r");
            assert_eq!(json("corectl show r --json")["started"], json!(["Command"]));
        };
        kill_fabric();
        wait_for_log("core-fabric process has ended");
        assert_has(
            &fails(1, "corectl restart"),
            "all else has been restarted, but node r, service UserDefined",
        );
        others_run();
        lab.replace_daemon(SIGKILL, kill_fabric);
        wait_for_log("while the session was being adopted: all else");
        others_run();
    });
}

#[test]
fn a_restart_that_a_crash_cuts_short_is_finished_and_keeps_the_files() {
    sandboxed(|| {
        let mut lab = Lab::start(&THREE.replace(
            "[sleep 2001], validation: non-blocking",
            "[sleep 0.7], validation: blocking",
        ));
        lab.sh("a", "echo kept >notes");
        let _restart = Background::start("corectl restart a");
        wait_for("its service starts", || is_running("sleep 0.7"));
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(lab.sh("a", "ping -c1 r >/dev/null; cat notes"), "kept");
        assert_eq!(json("corectl show a --json")["started"], json!(["UserDefined"]));
    });
}

#[test]
fn a_service_whose_folder_was_away_comes_back_with_its_node() {
    sandboxed(|| {
        sh("mkdir -p /run/own/Mine; echo '{version: 1, name: Mine}' >/run/own/Mine/service.yaml");
        let mut lab = Lab::start("service_dirs: [own]\nnodes: {a: {services: [Mine]}}");
        lab.replace_daemon(SIGUSR2, || drop(sh("mv /run/own /run/away")));
        assert_has(&fails(2, "corectl restart a"), "Mine");
        sh("mv /run/away /run/own; corectl restart a");
        assert_eq!(json("corectl show a --json")["started"], json!(["Mine"]));
    });
}

#[test]
fn a_fabric_that_a_second_crash_leaves_empty_is_made_again() {
    sandboxed(|| {
        let slow = "[sleep 2001], shutdown: [\"test -e once || { touch once; sleep 2007; }\"]";
        let mut lab = Lab::start(&THREE.replace("[sleep 2001]", slow));
        lab.replace_daemon(SIGKILL, || {
            kill_fabric();
            let mut second = start_daemon("");
            wait_for("it has a fabric, and stops the service", || is_running("sleep 2007"));
            second.end(SIGKILL);
        });
        sh("corectl ping a r");
        assert_eq!(sh("ps -o stat= -C core-fabric | grep -vc Z"), "1");
    });
}
