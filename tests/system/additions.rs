//! Networks built one node and one link at a time, as CORE's clients build them.

use serde_json::{Value, json};

use crate::harness::*;

const EMPTY: &str = "addressing: manual\nrouting: services\nnodes: {}";

#[track_caller]
fn add(what: &str, body: Value) {
    let (status, reply) = rest("POST", &format!("/sessions/1/{what}"), &body.to_string());
    assert_eq!(status, 200, "{reply}");
}

fn add_node(name: &str, node: Value) {
    add("nodes", json!({"name": name, "node": node}));
}

fn end(node: &str, address: &str) -> Value {
    json!({"node": node, "addresses": [address]})
}

#[test]
fn added_nodes_and_links_carry_pings_and_run_services() {
    sandboxed(|| {
        let lab = Lab::start(EMPTY);
        add_node("r", json!({"type": "router", "services": ["IPForward"], "position": [900, 0]}));
        for (name, x) in [("a", 0), ("b", 0), ("near", 1000), ("far", 0)] {
            add_node(name, json!({"position": [x, 0]}));
        }
        add_node("lan", json!({"type": "switch"}));
        add_node("air", json!({"type": "wlan"}));
        let impaired = [end("a", "10.0.0.2/24"), end("r", "10.0.0.1/24")];
        add("links", json!({"ends": impaired, "delay": "20ms"}));
        for (node, address, other) in [
            ("r", "10.0.1.1/24", "lan"),
            ("b", "10.0.1.2/24", "lan"),
            ("r", "10.0.2.1/24", "air"),
            ("near", "10.0.2.2/24", "air"),
            ("far", "10.0.2.3/24", "air"),
        ] {
            add("links", json!({"ends": [end(node, address), other]}));
        }
        lab.sh("a", "test -f defaultroute.sh");
        sh("for node in a b near; do corectl service restart $node DefaultRoute; done");
        lab.sh("a", "ping -c1 -w30 b; ping -c1 -w30 near");
        assert!(lab.round_trip("a b") >= 40.0);
        assert!(rest("GET", "/sessions/1/counters", "").1[0]["packets"].as_u64() > Some(0));
        lab.sh("far", "! ping -c1 -W0.2 near");
        sh("corectl move far 1100 0");
        lab.sh("far", "ping -c1 -w30 near");
    });
}

#[test]
fn a_refused_or_failed_addition_changes_nothing() {
    sandboxed(|| {
        let lab = Lab::start(EMPTY);
        ["a", "b"].into_iter().for_each(|name| add_node(name, json!({})));
        lab.sh("b", "ip link add taken type bridge");
        let state = || {
            let inside = ["a", "b"].map(|node| lab.sh(node, "ip -o link; cat /etc/hosts"));
            let asked = ["", "/scenario", "/counters"]
                .map(|route| rest("GET", &format!("/sessions/1{route}"), ""));
            (asked, inside, lab.in_fabric("ip -j link"), sh("ls /tmp/pycore.1"))
        };
        let before = state();
        let failing = json!({"configure": {"DefaultRoute": {"startup": ["false"]}}});
        let taken = json!({"node": "b", "interface": "taken"});
        for (what, body, why) in [
            ("nodes", json!({"name": "a"}), "already"),
            ("nodes", json!({"name": "c", "node": {"id": 1}}), "used twice"),
            ("nodes", json!({"name": "c", "node": {"services": ["Absent"]}}), "no service"),
            ("nodes", json!({"name": "c", "node": failing}), "node c, service DefaultRoute"),
            ("links", json!({"ends": ["a", "c"]}), "no node `c`"),
            ("links", json!({"ends": [end("a", "10.0.0.1/24"), taken]}), "link from a to b"),
        ] {
            let (_, reply) = rest("POST", &format!("/sessions/1/{what}"), &body.to_string());
            assert_has(&reply.to_string(), why);
            assert_eq!(state(), before, "{body}");
        }
        add_node("c", json!({}));
        add("links", json!({"ends": [end("a", "10.0.0.1/24"), end("c", "10.0.0.2/24")]}));
        lab.sh("a", "ping -c1 -w30 c");
    });
}

#[test]
fn a_network_built_before_its_start_runs_and_every_node_learns_later_names() {
    sandboxed(|| {
        let lab = Lab::start(EMPTY);
        let join = |host: u32| {
            let name = format!("n{host}");
            add_node(&name, json!({"services": []}));
            add("links", json!({"ends": [end(&name, &format!("10.0.0.{host}/24")), "lan"]}));
        };
        assert_eq!(rest("POST", "/sessions/1/stop", "").0, 200);
        add_node("lan", json!({"type": "switch"}));
        (1..=3).for_each(join);
        assert_eq!(rest("POST", "/sessions/1/start", "").0, 200);
        lab.sh("n1", "echo '192.0.2.9 mine' >>/etc/hosts");
        lab.sh("n2", "yes '# A long tail.' | head -1000 >>/etc/hosts");
        (4..=66).for_each(join);
        let own = "\n[files]\n";
        add_node("own", json!({"configure": {"DefaultRoute": {"files": {"/etc/hosts": own}}}}));
        assert_eq!(lab.sh("own", "cat /etc/hosts").trim(), own.trim());
        for node in ["n1", "n2", "n64", "n65"] {
            lab.sh(node, "ping -c1 -w30 n66; test $(grep -c '^10.0.0.*\tn' /etc/hosts) = 66");
        }
        lab.sh("n1", "getent hosts mine");
        lab.sh("n66", "! getent hosts mine");
    });
}
