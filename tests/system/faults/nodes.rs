//! Pausing and killing nodes.

use std::{
    io::{ErrorKind, Read},
    net::TcpStream,
};

use nix::sys::signal::Signal::SIGKILL;

use crate::harness::*;

const ROW: &str = "nodes: {a: , b: , c: , r: {type: router}}
links: [{ends: [a, r], delay: 1ms}, {ends: [b, r]}, {ends: [c, r], direct: true}]";

fn state(node: &str) -> String {
    json(&format!("corectl show {node} --json"))["state"].as_str().unwrap().into()
}

/// Has a serve each connection with a greeting, and then hold it open.
fn serve(lab: &Lab) {
    lab.sh("a", "socat TCP-LISTEN:80,fork SYSTEM:'echo hi; sleep 600' >/dev/null 2>&1 &");
    wait_for("it listens", || lab.sh("a", "ss -Hltn").contains(":80"));
}

fn connect(lab: &Lab) -> TcpStream {
    let address = lab.address("a");
    lab.inside("b", || TcpStream::connect((address, 80)).unwrap())
}

#[track_caller]
fn assert_silent(stream: &mut TcpStream) {
    stream.set_read_timeout(Some(ms(100))).unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
}

#[test]
fn a_paused_node_runs_nothing_and_its_kernel_answers() {
    sandboxed(|| {
        let mut lab = Lab::start(ROW);
        serve(&lab);
        lab.sh("a", "(while :; do /bin/echo >>count; done) >/dev/null 2>&1 &");
        wait_for_file("/tmp/pycore.1/a.conf/count");
        let count = || std::fs::metadata("/tmp/pycore.1/a.conf/count").unwrap().len();
        assert_eq!(rest("POST", "/sessions/1/nodes/a/pause", "").0, 204);
        let before = count();
        sh("corectl pause a; corectl ping -c 1 b a; corectl link set a r --delay 2ms");
        let mut stream = connect(&lab);
        assert_silent(&mut stream);
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(sh("corectl restart"), "nothing has ended");
        assert_eq!((state("a"), state("b"), count()), ("paused".into(), "running".into(), before));
        assert_has(&fails(1, "corectl exec a -- true"), "`corectl resume a`");
        assert_eq!(rest("POST", "/sessions/1/nodes/a/exec", r#"{"command": ["true"]}"#).0, 409);

        sh("corectl resume a");
        stream.read_exact(&mut [0; 3]).unwrap();
        wait_for("it counts again", || count() > before);
        sh("corectl pause a; corectl restart a; corectl exec a -- true");
        assert_no_alerts();
    });
}

#[test]
fn a_paused_node_has_its_services_stopped_when_it_is_deleted_or_its_session_stops() {
    sandboxed(|| {
        let node = "{services: [UserDefined], configure: {UserDefined: {shutdown: ['touch /tmp/$NODE_NAME.stopped']}}}";
        let _lab = Lab::start(&format!("nodes: {{a: {node}, b: {node}}}"));
        sh("corectl pause a; corectl pause b");
        let without = scenario("without", &format!("nodes: {{a: , b: {node}}}"));
        assert_has(&fails(1, &format!("corectl apply {without}")), "node a is paused");
        sh("corectl node delete a; corectl down; test -e /tmp/a.stopped -a -e /tmp/b.stopped");
        assert_no_alerts();
    });
}

#[test]
fn a_killed_node_falls_silent_and_comes_back_with_its_files() {
    sandboxed(|| {
        let mut lab = Lab::start(ROW);
        let _events = Background::start("corectl events >/run/events");
        serve(&lab);
        lab.sh("a", "echo kept >file");
        let mut stream = connect(&lab);
        stream.read_exact(&mut [0; 3]).unwrap();
        wait_for("events arrive", || {
            sh("corectl pause c; corectl resume c; cat /run/events").contains("paused")
        });
        let received = || counters("r", "a")["packets"].as_u64().unwrap();
        let before = received();
        assert_eq!(rest("POST", "/sessions/1/nodes/a/kill", "").0, 204);
        assert_within("the packets counted", received(), before..=before + 100);
        assert!(!is_running("sleep 600"));
        assert_silent(&mut stream);
        assert_eq!(lab.ping("-c 1 -W 100ms b a")["received"], 0);
        wait_for("the event arrives", || {
            sh("cat /run/events").contains(r#""node":"a","state":"killed""#)
        });
        assert_has(&fails(1, "corectl pause a"), "has been killed");

        // Each of these would otherwise reach into a.
        sh("corectl kill c; corectl link set a r --delay 2ms; corectl node add d; corectl link add d a
            corectl node sysctl a net.ipv4.tcp_ecn=1; corectl top --json");
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(["a", "c", "d"].map(state), ["killed", "killed", "running"]);
        sh(
            "corectl link down b r; corectl link up b r; corectl restart a; corectl ping -c 1 a b; corectl ping -c 1 a d",
        );
        assert_eq!(lab.sh("a", "cat file /proc/sys/net/ipv4/tcp_ecn"), "kept\n1");
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(sh("corectl restart"), "restarted node c");
        sh("corectl ping -c 1 a c; corectl kill d; corectl node delete d; corectl node add d");
        lab.replace_daemon(SIGKILL, || {});
        assert_eq!(["a", "c", "d"].map(state), ["running"; 3]);
        assert_no_alerts();
    });
}
