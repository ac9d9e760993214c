//! After any edits, the kernel has what a fresh start of the final scenario gives it. That holds too
//! when users change things inside the nodes meanwhile, and change them back at the end.

use super::*;

fn link_options(dice: &mut Dice) -> Value {
    dice.pick(&[
        json!({"delay": "0ms", "rate": "unlimited", "loss": "0%"}),
        json!({"delay": "0ms", "rate": "unlimited", "loss": "0%", "mtu": 1500}),
        json!({"delay": "2ms"}),
        json!({"rate": "5Mbit", "loss": "1%"}),
        json!({"mtu": 1400}),
    ])
}

/// A request that may or may not make sense for `scenario`.
fn any_edit(dice: &mut Dice, mut scenario: Value) -> (String, Value) {
    let names: Vec<String> = scenario["nodes"].as_object().unwrap().keys().cloned().collect();
    let links = scenario["links"].as_array().map_or(vec![json!({"id": 1})], Vec::clone);
    let ([a, b], link) =
        ([0; 2].map(|_| dice.pick(&names)), format!("links/{}", dice.pick(&links)["id"]));
    let node = dice.pick(&[
        json!({}),
        json!({"type": "router"}),
        json!({"type": "router"}),
        json!({"type": "switch"}),
        json!({"type": "hub", "rate": "10Mbit"}),
        json!({"type": "wlan"}),
    ]);
    let (method, path, body) = match dice.below(16) {
        0..=2 => {
            ("POST", "nodes".into(), json!({"name": format!("n{}", dice.below(8)), "node": node}))
        }
        3 if names.len() > 2 => ("DELETE", format!("nodes/{a}"), Value::Null),
        3..=7 => {
            let mut options = link_options(dice);
            options["ends"] = json!([a, b]);
            ("POST", "links".into(), options)
        }
        8 => ("DELETE", link, Value::Null),
        9..=11 => (
            "PATCH",
            link,
            json!({"set": link_options(dice), "down": dice.below(4) == 0, "cost": 1 + dice.below(3)}),
        ),
        12 => (
            "POST",
            "moves".into(),
            json!({"moves": [{"node": a, "position": [dice.below(500), 0]}]}),
        ),
        13 => ("POST", "restart".into(), json!({"nodes": [a]})),
        14 => {
            scenario["nodes"][&a]["type"] = dice.pick(&["pc", "router"]).into();
            ("PUT", "scenario".into(), scenario)
        }
        _ => {
            scenario["routing"] = dice.pick(&["computed", "computed", "none"]).into();
            ("PUT", "scenario".into(), scenario)
        }
    };
    (format!("{method} /sessions/1/{path}"), body)
}

/// Runs `script` for each interface that a link has given the node, whose name is in `$name`.
fn for_each_interface(node: &Value, script: &str) {
    sh(&format!(
        "nsenter -n -t {} sh -ec 'for name in $(ip -br link show type veth | cut -d@ -f1); do {script}; done'",
        node["pid"]
    ));
}

fn nodes_with_processes(client: &mut Client) -> Vec<Value> {
    let mut nodes = client.get("/sessions/1")["nodes"].as_array().unwrap().clone();
    nodes.retain(|node| node["pid"] != Value::Null);
    nodes
}

/// Does to one node what a user might.
fn change_a_node_inside(client: &mut Client, dice: &mut Dice) {
    let nodes = nodes_with_processes(client);
    let script = dice.pick(&[
        "ip link set $name down",
        "ip link set $name down; ip link set $name up",
        "ip link set $name up",
        "ip address flush dev $name",
        "ip -4 address flush dev $name; ip address add 192.0.2.1/24 dev $name",
        "sysctl -q -e net.ipv6.conf.$name.disable_ipv6=1",
        "ip link set $name down; ip link set $name name my${name#my}; ip link set my${name#my} up",
    ]);
    if !nodes.is_empty() {
        let node = dice.pick(&nodes);
        println!("in {}: {script}", node["name"]);
        for_each_interface(&node, script);
    }
}

/// Gives each interface its name and its addresses back. The routes are left to the daemon.
fn change_the_nodes_back(client: &mut Client) {
    for node in nodes_with_processes(client) {
        for_each_interface(
            &node,
            "ip link set $name down; ip link set $name name ${name#my}; name=${name#my}
            ip address flush dev $name to 192.0.2.0/24
            sysctl -q -e net.ipv6.conf.$name.disable_ipv6=0; ip link set $name up",
        );
        for interface in node["interfaces"].as_array().unwrap() {
            for address in interface["addresses"].as_array().unwrap() {
                let (pid, name) = (&node["pid"], &interface["name"]);
                sh(&format!("nsenter -n -t {pid} ip address replace {address} dev {name}"));
            }
        }
    }
}

fn random_edits(engine: &str, seeds: std::ops::Range<u64>, changes_insides: bool) {
    let (mut daemon, mut made) = (start_daemon(""), 0);
    for seed in seeds.clone() {
        let (mut client, mut dice) = (Client::connect(), Dice::new(seed));
        let addressing = if seed % 3 == 2 { "manual" } else { "auto" };
        client.up(&json!({"version": 1, "engine": engine, "addressing": addressing,
            "nodes": {"n0": {}, "n1": {"type": "router"}, "n2": {"type": "switch"}}, "links": [{"ends": ["n0", "n1"]}]}));
        for step in 0..30 {
            let scenario = client.get("/sessions/1/scenario");
            if step == 20 {
                daemon.end(SIGKILL);
                (daemon, client) = (start_daemon(""), Client::connect());
                assert_eq!(client.get("/sessions/1/scenario"), scenario);
            }
            if changes_insides && dice.below(2) == 0 {
                change_a_node_inside(&mut client, &mut dice);
            }
            let (request, body) = any_edit(&mut dice, scenario);
            let (status, reply) = client.call(&request, &body);
            println!("seed {seed}: {status} {request} {:.100}", body.to_string());
            assert!(status < 500, "{reply}");
            made += u64::from(status < 300);
        }
        let scenario = client.get("/sessions/1/scenario");
        client.ok("POST /sessions", &json!({"scenario": scenario}));
        client.ok("POST /sessions/2/start", &Value::Null);
        let fresh = kernel_state_of(&mut client, 2);
        if changes_insides {
            change_the_nodes_back(&mut client);
            let deadline = std::time::Instant::now() + PATIENCE;
            while kernel_state(&mut client) != fresh && std::time::Instant::now() < deadline {}
        }
        assert_same_lines(&kernel_state(&mut client), &fresh);
        client.ok("DELETE /sessions/2", &Value::Null);
        client.down();
    }
    assert!(made > 12 * (seeds.end - seeds.start), "only {made} edits were taken");
}

#[test]
fn on_the_user_space_engine() {
    sandboxed(|| random_edits("userspace", 0..16, false));
}

#[test]
fn with_changes_inside_the_nodes() {
    sandboxed(|| random_edits("userspace", 16..28, true));
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn on_netem() {
    sandboxed(|| random_edits("netem", 0..1, false));
}
