//! After any edits, the kernel has what a fresh start of the final scenario gives it.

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

fn random_edits(engine: &str, seeds: std::ops::Range<u64>) {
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
            let (request, body) = any_edit(&mut dice, scenario);
            let (status, reply) = client.call(&request, &body);
            println!("seed {seed}: {status} {request} {:.100}", body.to_string());
            assert!(status < 500, "{reply}");
            made += u64::from(status < 300);
        }
        let (scenario, edited) = (client.get("/sessions/1/scenario"), kernel_state(&mut client));
        client.down();
        client.up(&scenario);
        assert_same_lines(&edited, &kernel_state(&mut client));
        client.down();
    }
    assert!(made > 12 * (seeds.end - seeds.start), "only {made} edits were taken");
}

#[test]
fn on_the_user_space_engine() {
    sandboxed(|| random_edits("userspace", 0..16));
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn on_netem() {
    sandboxed(|| random_edits("netem", 0..1));
}
