//! Who can send frames into a session's tunnels, and who can read them.

use super::*;

/// A broadcast frame from 02:00:00:00:00:NN, in VXLAN, for each block and for the first link that is cut.
const INJECT: &str = "
import socket, sys
frame = bytes.fromhex('ffffffffffff 0200000000' + sys.argv[1] + '88b5').ljust(60, b'.')
for block in range(256):
    socket.socket(type=socket.SOCK_DGRAM).sendto(bytes([8, 0, 0, 0, block, 4, 0, 0]) + frame, ('192.0.2.2', 4040))";

#[test]
fn only_the_sessions_machines_can_send_frames_into_it() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        cluster
            .up(&format!("{SERVERS}nodes: {{x: , y: {{server: b}}}}\nlinks: [{{ends: [x, y]}}]"));
        std::fs::write("/tmp/inject.py", INJECT).unwrap();
        cluster
            .sh("b", "corectl exec y -- tcpdump -lenc1 -i eth0 ether proto 0x88b5 >seen 2>said &");
        wait_for("tcpdump listens", || cluster.sh("b", "cat said").contains("listening"));
        cluster.sh("store", "python3 /tmp/inject.py 66");
        cluster.sh("c", "python3 /tmp/inject.py 66");
        cluster.sh("a", "python3 /tmp/inject.py 11");
        wait_for("a frame has come", || cluster.sh("b", "cat said").contains("1 packet captured"));
        assert_has(&cluster.sh("b", "cat seen"), "02:00:00:00:00:11 > ff:ff:ff:ff:ff:ff");

        // A machine that joins the session is let in.
        let grown = format!(
            "{SERVERS}nodes: {{x: , y: {{server: b}}, z: {{server: c}}}}\nlinks: [{{ends: [x, y]}}, {{ends: [y, z]}}]"
        );
        cluster.sh(
            "a",
            &format!("corectl apply {}; corectl ping y z", shared_scenario("grown", &grown)),
        );
        cluster.kill("b");
        cluster.sh("b", "core-cleanup -c /run/core.conf");
        cluster.wait_until_clean(&["b"]);
    });
}

#[test]
fn members_that_differ_in_encryption_do_not_work_together() {
    sandboxed(|| {
        let mut cluster = Cluster::start(false, "");
        cluster.settings = "cluster_encryption = wireguard".into();
        cluster.restart_daemon("c");
        let file = shared_scenario("three", &format!("{SERVERS}{THREE}"));
        assert_has(
            &cluster.try_sh("a", &format!("corectl up {file}")).err,
            "c and this machine differ in `cluster_encryption`",
        );
        cluster.wait_until_clean(&HOSTS);
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn with_wireguard_no_frame_crosses_in_the_clear() {
    sandboxed_alone(|| {
        let cluster = Cluster::start_with("cluster_encryption = wireguard", "");
        assert_has(&cluster.up(&format!("{SERVERS}{THREE}")), "an MTU of 1390 or less");
        let capture = Background::start("corectl capture b lan -w /tmp/wire.pcapng");
        wait_for_file("/tmp/wire.pcapng");
        let secret = "ping -c3 -i0.2 -W20 -s1472 -p 736563726574";
        // WireGuard repeats a lost handshake after 5 s, and neighbour discovery gives up after 3 s.
        let ping = |host, from, to| {
            let once = format!("corectl exec {from} -- {secret} {to}");
            cluster.sh(host, &format!("{once} || {once} || {once}"));
        };
        ping("a", "x", "y");
        cluster.restart_daemon("b");
        ping("b", "y", "z");
        drop(capture);
        assert!(
            sh("tcpdump -nr /tmp/wire.pcapng udp and greater 1000 | wc -l").parse::<u32>().unwrap()
                >= 6
        );
        assert_eq!(try_sh("grep -c secretsecret /tmp/wire.pcapng").out, "0");
        cluster.sh("a", "corectl down");
        cluster.wait_until_clean(&HOSTS);
    });
}
