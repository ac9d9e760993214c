//! What holds one user to a share of the machine.

use serde_json::json;

use super::*;

fn quotas_hold() {
    let _server = Server::start(
        "user_sessions = 2\nuser_nodes = 3\nuser_memory = 200MB\nuser_disk = 64MB\nuser_cpu = 0.9",
    );
    let cy = Guest::add("cy", "");
    cy.up(&scenario("pair", PAIR));
    let pair = json!({"scenario": {"version": 1, "nodes": {"a": {}, "b": {}}}});
    cy.ok("POST /sessions", &pair);
    assert_has(&cy.call("POST /sessions", &pair).1, "you may have 2 sessions");
    assert_has(&cy.call("POST /sessions/2/start", &Value::Null).1, "may run 3 nodes together");
    cy.ok("POST /sessions/1/nodes", &json!({"name": "c", "node": {}}));
    assert_has(
        &cy.call("POST /sessions/1/nodes", &json!({"name": "d", "node": {}})).1,
        "user_nodes",
    );
    cy.ok("POST /sessions/1/restart", &json!({"nodes": ["c"]}));

    assert_has(&cy.sh("a", "dd if=/dev/zero of=/dev/null bs=300M count=1; echo $?"), "137");
    assert_has(&cy.sh("a", "dd if=/dev/zero of=big bs=1M count=100; rm big"), "No space left");
    let group = "/sys/fs/cgroup/*/ferrocore.user.1.$inode /sys/fs/cgroup/ferrocore.user.1.$inode";
    let cpu = format!(
        "inode=$(stat -c %i /tmp/state/users/1); for group in {group}; do cat $group/cpu.max $group/cpu.cfs_quota_us; done"
    );
    assert!(try_sh(&cpu).out.starts_with("90000"));
    cy.ask("DELETE /sessions/1");
    cy.ask("POST /sessions/2/start");
}

#[test]
fn each_quota_holds() {
    sandboxed(quotas_hold);
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn each_quota_holds_on_the_stock_kernels_cgroup_v2() {
    sandboxed(|| {
        sh("modprobe -qa loop ext4 crc32c_generic || true");
        quotas_hold();
    });
}

#[test]
fn a_fork_bomb_ends_its_node_and_nothing_else() {
    sandboxed_alone(|| {
        let _server = Server::start("user_processes = 300");
        let cy = Guest::add("cy", "");
        cy.up(&scenario("pair", PAIR));
        let bomb =
            "setsid timeout -s KILL 60 bash -c 'f() { f | f & }; f; sleep 60' >/dev/null 2>&1 &";
        cy.call("POST /sessions/1/nodes/a/exec", &json!({"command": ["sh", "-c", bomb]}));
        wait_for("the node is ended", || {
            sh("cat /run/daemon.log").contains("node a has been ended")
        });
        wait_for("its processes have gone", || {
            json("corectl user list --json")[0]["usage"]["processes"].as_u64() < Some(100)
        });
        cy.ask("POST /sessions/1/restart");
        assert_has(&cy.sh("b", "ping -c1 a"), "1 received");
    });
}

#[test]
fn a_broadcast_storm_is_ended_and_heavy_traffic_is_not() {
    sandboxed_alone(|| {
        let _server = Server::start("");
        let cy = Guest::add("cy", "");
        cy.up(&scenario(
            "loop",
            "nodes: {a: , b: }\nlinks: [{ends: [a, b]}, {ends: [a, b]}, {ends: [a, b]}]",
        ));
        cy.sh("b", "iperf3 -s -D; until ss -Hltn | grep -q 5201; do sleep 0.1; done");
        assert_has(&cy.sh("a", "iperf3 -c b -u -b 0 -l 64 -t 1"), "receiver");
        assert!(!sh("cat /run/daemon.log").contains("storm"));

        let bridge =
            "ip link add br0 up type bridge; for n in 0 1 2; do ip link set eth$n master br0; done";
        cy.sh("a", bridge);
        cy.sh(
            "b",
            &format!("{bridge}; ip address add 192.0.2.1/24 dev br0; ping -c1 -W1 192.0.2.2"),
        );
        wait_for("the loop is broken", || {
            sh("cat /run/daemon.log").contains("a broadcast storm of")
        });
        let frames = || cy.sh("a", "cat /sys/class/net/eth*/statistics/rx_packets");
        wait_for("the storm has ended", || frames() == frames());
    });
}
