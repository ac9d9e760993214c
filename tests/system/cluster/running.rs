//! What works across machines.

use super::*;

#[test]
fn three_hundred_routers_spread_by_themselves_and_pass_full_packets() {
    sandboxed_alone(|| {
        let cluster = Cluster::start(true, "");
        let split = json("corectl generate grid 20 15 >/tmp/grid.yaml; corectl check --hosts 3 --json /tmp/grid.yaml")["split"].take();
        assert_has(&cluster.sh("a", "corectl up /tmp/grid.yaml 2>&1"), "an MTU of 1450 or less");
        let session = cluster.json("c", "show");
        for (host, planned) in HOSTS.into_iter().zip(split["hosts"].as_array().unwrap()) {
            let own =
                session["nodes"].as_array().unwrap().iter().filter(|node| node["server"] == host);
            assert_eq!(own.map(|node| node["name"].clone()).collect::<Value>(), planned["nodes"]);
            assert_within(host, cluster.traces(host).matches("vnoded").count(), 85..=115);
        }
        for (host, from, to) in [("a", 1, 300), ("b", 20, 281), ("c", 150, 3), ("a", 290, 41)] {
            cluster
                .sh(host, &format!("corectl exec r{from} -- ping -4 -c1 -W20 -M do -s 1472 r{to}"));
        }
        cluster.sh("b", "corectl down");
        cluster.wait_until_clean(&HOSTS);
        assert_eq!(cluster.sh("c", "corectl ls --json"), "[]");
    });
}

#[test]
fn a_cut_links_delay_hides_the_real_one() {
    sandboxed_alone(|| {
        let cluster = Cluster::start(false, "delay: 2.5ms");
        let said = cluster.up(&format!("{SERVERS}nodes: {{x: , y: {{server: b}}, z: {{server: c}}}}\nlinks: [{{ends: [y, z], delay: 20ms}}, {{ends: [x, y], delay: 1ms}}]"));
        assert_has(
            &said,
            "the link from x to y is shorter than the real path between a and b, so it takes ",
        );
        let round_trip =
            || cluster.json("a", "ping -c 20 y z")[0]["rtt_ms"]["min"].as_f64().unwrap();
        assert_within("the round trip", round_trip(), 39.0..=41.0);
        cluster.sh("c", "corectl link set y z --delay 30ms");
        assert_within("the round trip", round_trip(), 59.0..=61.0);
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn netem_delays_a_cut_link() {
    sandboxed_alone(|| {
        let cluster = Cluster::start(false, "");
        cluster.up(&format!("{SERVERS}engine: netem\nnodes: {{x: , y: {{server: b}}}}\nlinks: [{{ends: [x, y], delay: 100ms}}]"));
        let round_trip = cluster.json("a", "ping -c 3 y x")[0]["rtt_ms"]["min"].as_f64().unwrap();
        assert_within("the round trip", round_trip, 190.0..=260.0);
    });
}

#[test]
fn commands_captures_counters_and_the_timeline_reach_any_node() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        cluster.up(&format!("{SERVERS}
control: [{{subnet: 172.16.0.0/24}}]
nodes: {{x: , y: {{server: b, services: [SSH]}}, z: {{server: c}}, lan: {{type: switch}}, hub: {{type: hub, server: c}}}}
links: [{{ends: [x, lan]}}, {{ends: [y, lan]}}, {{ends: [lan, hub], delay: 1ms}}, {{ends: [z, hub]}}]
hooks: [{{state: runtime, script: vcmd -c z -- touch hooked}}]
timeline: [{{at: 0s, node: z, run: touch timed}}, {{at: 0s, node: y, stop: SSH}}]"));
        assert_has(&cluster.sh("a", "corectl ping; ping -c1 172.16.0.3"), "6 of 6 pairs");
        wait_for("the timeline has run", || {
            cluster.try_sh("c", "cd /mnt/pycore.1/z.conf; ls hooked timed").code == 0
        });
        wait_for("SSH has stopped", || cluster.sh("a", "corectl exec y -- ss -Hltn").is_empty());
        cluster.sh("a", "corectl service start y SSH; corectl exec x -- ssh-keyscan -t ed25519 y");

        let ran = cluster
            .try_sh("a", "seq 100000 | corectl exec z -- sh -c 'wc -l; hostname >&2; exit 7'");
        assert_eq!((ran.code, &*ran.out, &*ran.err), (7, "100000", "z"));
        assert_eq!(
            cluster.sh(
                "a",
                "corectl exec z -- yes | head -1; vcmd -i -c /mnt/pycore.1/z -- tty | cut -c1-8"
            ),
            "y\n/dev/pts"
        );
        cluster.sh("a", "timeout 0.5 corectl exec y -- sleep 1234 || true");
        wait_for("the signal has crossed", || !is_running("sleep 1234"));

        let upgrade = "-H Connection:upgrade -H Upgrade:websocket -H Sec-WebSocket-Version:13 -H Sec-WebSocket-Key:AAAAAAAAAAAAAAAAAAAAAA==";
        let terminal = format!(
            "curl -sm2 --unix-socket /run/core/daemon.sock {upgrade} http://localhost/api/v1/sessions/1/nodes/z/terminal | tr -cd '[:print:]'"
        );
        assert_has(&cluster.sh("b", &terminal), "root@z");

        let captured = cluster.sh("a", "corectl exec z -- ping -qi0.05 -w5 y >/dev/null 2>&1 & corectl capture z hub -c 10 -w - | tcpdump -nr -");
        assert_has(&captured, "echo reply");
        let counters = cluster.json("a", "top");
        let packets = counters.as_array().unwrap().iter().map(|own| own["packets"].as_u64());
        assert_eq!(packets.filter(|count| count.unwrap() > 0).count(), 8, "{counters}");

        assert_has(&cluster.traces("b"), "vnoded");
        cluster.sh(
            "b",
            "corectl node add w; corectl link add w hub; corectl node delete y; corectl ping w z",
        );
        assert!(!cluster.traces("b").contains("vnoded"));
        cluster.sh("a", "corectl down");
        cluster.wait_until_clean(&HOSTS);
    });
}

#[test]
fn ospf_converges_and_radios_lose_each_other_across_machines() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        let ospf = "type: router, services: [zebra, OSPFv2, IPForward], configure: {OSPFv2: {settings: {hello: 1}}}";
        cluster.up(&format!("
nodes:
  r1: {{{ospf}}}
  r2: {{{ospf}, server: b}}
  r3: {{{ospf}, server: c}}
  air: {{type: wlan}}
  m1: {{type: mdr, server: b}}
  m2: {{type: mdr, server: c, position: [200, 0]}}
  m3: {{type: mdr, position: [100, 100]}}
links: [{{ends: [r1, r2]}}, {{ends: [r2, r3]}}, {{ends: [m1, air]}}, {{ends: [m2, air]}}, {{ends: [m3, air]}}]"));
        let ttl = || cluster.try_sh("a", "corectl exec m1 -- ping -4 -c1 -W2 m2").out;
        assert_has(&ttl(), "ttl=64");
        cluster.sh("b", "corectl move m2 340 100");
        assert_has(&ttl(), "ttl=63");
        cluster.sh("b", "corectl move m2 900 0");
        assert_has(&ttl(), "1 packets transmitted, 0 received");
        wait_for("OSPF converges", || cluster.try_sh("a", "corectl ping -W 200ms r1 r3").code == 0);
    });
}

#[test]
fn a_machine_is_a_node_itself_and_is_restored() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        let state = || {
            cluster.sh("b", "ip -br address | cut -c1-4,17-; ip route; cd /proc/sys/net; grep . ipv?/conf/*/forwarding ipv4/conf/*/rp_filter")
        };
        let before = state();
        cluster.up(&format!("{SERVERS}nodes: {{x: , z: {{server: c}}, box: {{type: router, physical: true, server: b, services: [IPForward]}}}}
links: [{{ends: [x, box]}}, {{ends: [box, z]}}]"));
        cluster.sh("a", "corectl ping x z; corectl exec box -- ping -c1 192.0.2.3");
        cluster.sh("b", "ping -c1 10.0.0.2; ip link show core1");
        cluster.sh("a", "corectl down");
        assert_same_lines(&state(), &before);
    });
}

#[test]
fn a_grpc_client_that_names_a_server_gets_its_node_there() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        crate::grpc::make_stubs("/tmp/stubs");
        let script = "
from client import *
lab = Lab(api.CreateSession().session.id)
lab.start([pc(1), pc(2, server='far')], [wire(1, 2)], servers=[{'name': 'far', 'host': '192.0.2.3'}])
lab.AddNode(node=pc(3, server='far'))
assert lab.reaches(2, 1)";
        std::fs::write("/tmp/stubs/main.py", script).unwrap();
        cluster.sh("a", "/usr/bin/python3 /tmp/stubs/main.py");
        assert_eq!(cluster.sh("c", "cd /mnt/pycore.1; echo *.conf"), "n2.conf n3.conf");
    });
}

#[test]
fn what_needs_one_machine_is_kept_on_one_or_refused_by_name() {
    sandboxed(|| {
        let cluster = Cluster::start(false, "");
        let nodes = format!("{SERVERS}nodes: {{x: {{server: c}}, y: {{server: b}}, z: }}\n");
        cluster.up(&format!("{nodes}links: [{{ends: [x, y]}}, {{ends: [z, y], direct: true}}]"));
        assert_eq!(cluster.json("a", "show z")["server"], "b");
        assert_eq!(cluster.json("a", "show z")["state"], "running");
        cluster.sh("a", "corectl ping -c 1 z y");
        let timed = shared_scenario("timed", &format!("{nodes}timeline: [{{at: 1h, kill: x}}]"));
        for (command, cause) in [
            ("link add x y --direct", "x and y, which are on two machines"),
            (
                "partition x",
                "a partition is not offered in a session that runs on several machines",
            ),
            ("pause x", "`pause` is not offered"),
            (&format!("apply {timed}"), "the timeline's `kill` is not offered"),
        ] {
            assert_has(&cluster.try_sh("a", &format!("corectl {command}")).err, cause);
        }
    });
}

#[test]
fn a_sweep_uses_every_member_and_a_flow_needs_one_clock() {
    sandboxed(|| {
        let cluster = Cluster::start(true, "");
        let flow = "flows: [{name: probe, from: x, to: y, kind: ping, duration: 200ms}]";
        let file = shared_scenario(
            "study",
            &format!("nodes: {{x: , y: }}\nlinks: [{{ends: [x, y]}}]\n{flow}"),
        );
        cluster.sh("a", &format!("corectl sweep {file} --cluster --repeat 3 -j 1 -o /tmp/out"));
        let member =
            |run| json(&format!("cat /tmp/out/runs/00{run}/run.json"))["machine"]["member"].take();
        assert_eq!([1, 2, 3].map(member), HOSTS);
        cluster.wait_until_clean(&HOSTS);
        let split = shared_scenario("split", &format!("{THREE}\n{flow}"));
        assert_has(
            &cluster.try_sh("a", &format!("corectl up {split}")).err,
            "y is on another machine",
        );
    });
}
