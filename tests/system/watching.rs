//! Captures, counters, and the engine's honesty about its own lateness.

use nix::sys::signal::Signal;

use crate::harness::*;

/// Starts a capture into /run/NAME.pcapng, and waits until it runs.
pub fn capture(name: &str, arguments: &str) -> Background {
    let capture = Background::start(&format!(
        "corectl capture {arguments} -w /run/{name}.pcapng 2>/run/{name}.said"
    ));
    wait_for("the capture runs", || try_sh(&format!("grep capturing /run/{name}.said")).code == 0);
    capture
}

#[test]
fn tshark_reads_a_capture_with_both_directions_and_true_times() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes: {a: , b: , s: {type: switch}}\nlinks: [{ends: [a, s], delay: 50ms}, {ends: [s, b]}]",
        );
        let mut captures = [capture("near", "a s"), capture("far", "s b")];
        lab.sh("a", "ping -4 -c2 -i0.2 b; bash -c 'echo hi >/dev/udp/10.0.0.2/9; : </dev/tcp/fd00::2/9' || true");
        let mut tagged = Frames::frame([0xff; 6], 1, 99);
        tagged.splice(12..12, [0x81, 0, 0, 42]);
        Frames::new(&lab, "a").send(&tagged);
        wait_for("the last frame is written", || {
            !try_sh("tshark -r /run/far.pcapng -Y vlan.id==42").out.is_empty()
        });
        assert!(captures[0].end(Signal::SIGINT).success());
        sh("corectl down");
        assert!(captures[1].wait().success());
        let times = |name| {
            sh(&format!("tshark -r /run/{name}.pcapng -Y icmp.resptime -T fields -e icmp.resptime"))
        };
        assert_eq!(
            times("near").lines().filter(|time| time.parse::<f64>().unwrap() >= 100.0).count(),
            2
        );
        assert_eq!(
            times("far").lines().filter(|time| time.parse::<f64>().unwrap() < 50.0).count(),
            2
        );
        assert_eq!(checksum_verdicts("/run/near.pcapng"), "good");
        assert_has(&sh("cat /run/near.said"), "frames captured");
    });
}

/// `good` if a capture has TCP and UDP, and all of their checksums are right. An ICMP error quotes
/// a packet as its sender had it, so those are left out.
pub fn checksum_verdicts(file: &str) -> &'static str {
    let count = |filter: &str| {
        sh(&format!(
            "tshark -r {file} -o tcp.check_checksum:TRUE -o udp.check_checksum:TRUE -Y '{filter}'"
        ))
        .lines()
        .count()
    };
    match [
        count("tcp.checksum.status==1"),
        count("udp.checksum.status==1"),
        count("(tcp.checksum.status==0 || udp.checksum.status==0 || _ws.malformed) && !icmp"),
    ] {
        [(1..), (1..), 0] => "good",
        [_, _, 0] => "no traffic",
        _ => "bad",
    }
}

#[test]
fn a_capture_goes_to_a_pipe_and_ends_at_its_limits() {
    sandboxed(|| {
        let _lab = pair("auto", "");
        let _ping =
            Background::start("vcmd -q -c /tmp/pycore.1/a -- ping -4 -c2000 -i0.01 -s500 b");
        let lengths = sh(
            "corectl capture a b -w - -c 20 -s 60 | tshark -r - -T fields -e frame.cap_len -e frame.len",
        );
        assert_eq!(lengths.lines().count(), 20);
        assert_has(&lengths, "60\t542");
        sh(
            "corectl capture b a -w /run/brief.pcapng -d 100ms; corectl capture a b -w - | head -c 100 >/dev/null",
        );
        assert_has(&fails(1, "corectl capture a b -w /absent/x"), "cannot write /absent/x");
    });
}

#[test]
fn counters_carry_on_across_engines_and_show_in_top_and_metrics() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes: {a: , b: , s: {type: switch}}\nlinks: [{ends: [a, s], mtu: 1200}, {ends: [s, b], mtu: 1200}]",
        );
        let flow = Flow::new(&lab, "a", "b");
        for loss in ["0", "100%", "0", "100%", "0.000001%", "0"] {
            sh(&format!("corectl link set a s --loss {loss}"));
            flow.run(10, 1000, ms(1), ms(50));
        }
        let sent = counters("a", "s");
        assert_eq!([&sent["packets"], &sent["bytes"], &sent["drops"]["loss"]], [40, 40_000, 20]);
        assert_eq!([&counters("s", "b")["packets"], &counters("s", "a")["packets"]], [40, 0]);
        assert_has(&sh("corectl top -i 50ms"), "20 loss");
        let metrics = sh(&format!("{CURL} http://localhost/metrics"));
        assert_has(
            &metrics,
            "ferrocore_link_drops_total{session=\"1\",link=\"1\",from=\"a\",to=\"s\",cause=\"loss\"} 20\n",
        );
        assert_has(&metrics, "# TYPE ferrocore_link_bytes_total counter\n");
    });
}

#[test]
fn a_stalled_engine_says_so_and_by_how_much() {
    sandboxed(|| {
        let lab = pair("userspace", "delay: 200ms");
        let fabric = &json("corectl show --json")["fabric_pid"];
        let stall = || {
            drop(sh(&format!("sleep 0.05; kill -STOP {fabric}; sleep 0.6; kill -CONT {fabric}")))
        };
        Flow::new(&lab, "a", "b").run_while(5, 100, ms(0), ms(300), stall);
        let late = counters("a", "b");
        assert!(
            late["late"].as_u64() >= Some(5) && late["worst_lag_ms"].as_f64() > Some(400.0),
            "{late}"
        );
        wait_for("the session raises an alert", || {
            sh("cat /run/daemon.log").contains("the link engine fell behind by up to")
        });
        sh(&format!("kill -STOP {fabric}"));
        let flood = Frames::new(&lab, "a");
        (0..5000).for_each(|_| flood.send(&Frames::frame([0xff; 6], 1, 60)));
        sh(&format!("kill -CONT {fabric}"));
        let drops = &counters("a", "b")["drops"];
        assert!(
            drops["overload"].as_u64() >= Some(900) && drops["queue"] == 0 && drops["loss"] == 0,
            "{drops}"
        );
    });
}

#[test]
fn a_client_that_stops_reading_keeps_no_thread_once_its_session_has_ended() {
    sandboxed(|| {
        let lab = pair("userspace", "delay: 1ms");
        let daemon = Client::connect().get("/daemon")["pid"].take();
        let streams =
            || try_sh(&format!("cat /proc/{daemon}/task/*/comm")).out.matches("stream").count();
        let _clients = ["log", "capture"].map(|route| {
            let mut client = Client::connect();
            client.send(&format!("GET /sessions/1/links/1/{route}"), &serde_json::Value::Null);
            client
        });
        wait_for("both streams run", || streams() == 2);
        // Far more than the sockets and queues on the way to a client hold.
        let flow = Flow::new(&lab, "a", "b");
        wait_for("the link has carried enough", || {
            flow.run(10_000, 100, ms(0), ms(5));
            counters("a", "b")["packets"].as_u64() > Some(60_000)
        });
        sh("corectl down");
        wait_for("both streams end", || streams() == 0);
    });
}
