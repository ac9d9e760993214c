//! Valid scenarios that between them use every key of the model.

use scenario::*;
use serde_json::{Map, Value, json};

use crate::dice::Dice;

/// Nodes that run programs and that every scenario has. The first two are on each radio network.
const HOSTS: [&str; 3] = ["no", "007", "caf\u{e9}"];

pub(crate) fn network(seed: u64) -> Network {
    let value = scenario(&mut Dice::new(seed));
    Network::resolve(serde_json::from_value(value).unwrap()).unwrap()
}

fn scenario(d: &mut Dice) -> Value {
    let (nodes, links) = topology(d);
    let needed = json!({
        "version": 1, "nodes": nodes, "links": links,
        "types": {"own": custom_type(d)}, "mobility": mobility(d, &nodes),
    });
    let origin = json!({
        "latitude": d.pick(&[0.0, 47.57917]), "longitude": d.pick(&[0.0, -122.13232]),
        "altitude": 2.0, "scale": d.pick(&[1.0, 150.0]), "position": d.position(),
    });
    let mut core_options = d.map(Dice::text);
    core_options[d.word("ovs sdturl mtu nem_id_start controlnetif1 controlnet_updown_script")] =
        d.text().into();
    let record = json!({
        "interval": "50ms", "files": [{"node": HOSTS[0], "path": "/var/log/x"}],
        "numbers": [{"name": "count", "node": HOSTS[1], "run": d.text(), "every": "1s", "unit": d.text()}],
    });
    let optional = json!({
        "name": d.text().replace(char::is_control, ""), "seed": d.pick(&[1, u64::MAX]),
        "engine": "userspace", "routing": d.word("services none"), "addressing": "manual",
        "mtu": d.pick(&[1500, 9000]), "offload": d.flip(), "preserve_dir": true,
        "service_dirs": d.list(Dice::text), "origin": d.some(origin), "duration": "1h",
        "control": (0..d.below(5)).map(|number| control(d, number)).collect::<Value>(),
        "hooks": (0..d.below(4)).map(|index| hook(d, index)).collect::<Value>(),
        "timeline": (0..d.below(8)).map(|_| entry(d)).collect::<Value>(), "checks": d.list(check), "servers": d.map(Dice::text),
        "flows": flows(d), "record": d.some(record), "instructions": d.text(),
        "core_options": core_options, "metadata": d.map(Dice::text), "files": d.map(Dice::text),
    });
    let mut scenario = d.object(needed, optional);
    add_checks_on_flows(&mut scenario);
    if let Some(check) = scenario.pointer_mut("/checks/0") {
        check["task"] = "the <first> task".into();
        check["hidden"] = true.into();
        scenario["tasks"] =
            json!([{"name": "the <first> task", "text": d.text(), "hint": d.text()}]);
    }
    scenario
}

/// Nodes that are never physical, for direct links and partitions.
const PLAIN: [&str; 2] = ["plain1", "plain2"];

fn topology(d: &mut Dice) -> (Map<String, Value>, Vec<Value>) {
    let programs = "pc host router mdr docker podman nat own";
    let mut kinds: Vec<_> = HOSTS.map(|name| (name.to_owned(), d.word(programs))).into();
    for index in 0..d.below(6) {
        let at = d.below(kinds.len() as u64 + 1) as usize;
        kinds.insert(at, (format!("x{index}"), d.pick(NodeType::ALL).word()));
    }
    let mut pairs = vec![[HOSTS[0], HOSTS[2]]];
    pairs.extend((0..d.below(4)).map(|_| [HOSTS[0], HOSTS[1]]));
    let base = |name: &str| {
        let kind = kinds.iter().find(|own| own.0 == name).unwrap().1;
        NodeType::from_word(kind).unwrap_or_default()
    };
    for (name, _) in kinds.iter().filter(|(name, _)| name.starts_with('x')) {
        let count = if base(name).is_outside() { 1 } else { 2 + d.below(2) as usize };
        pairs.extend(HOSTS[..count].iter().map(|&host| [host, name]));
    }
    let mut links = Vec::new();
    for (index, mut pair) in pairs.into_iter().enumerate() {
        pair.rotate_left(d.below(2) as usize);
        let ends = [0, 1].map(|side| end(d, pair[side], base(pair[side]), index * 2 + side));
        let rest = json!({
            "id": d.pick(&[None, None, Some(900 - index)]), "reverse": options(d), "down": true,
            "cost": 7, "mtu": 4000, "offload": d.flip(), "packet_trace": d.word("none lte.up ./none 007"),
        });
        let mut needed = if d.flip() { options(d) } else { json!({}) };
        needed["ends"] = json!(ends);
        links.push(d.object(needed, rest));
    }
    links.push(json!({"ends": [PLAIN[0], d.pick(&PLAIN)], "direct": d.flip()}));
    links.push(json!({"ends": [PLAIN[1], PLAIN[1]], "reverse": {"delay": d.time()}}));
    let nodes = kinds.iter().zip(0..).map(|((name, kind), at)| (name.clone(), node(d, kind, at)));
    let mut nodes = nodes.chain(PLAIN.map(|name| (name.into(), json!({})))).collect();
    if d.below(3) == 0 {
        add_switching(d, &mut nodes, &mut links);
    }
    if d.below(3) == 0 {
        add_radios(d, &mut nodes, &mut links);
    }
    (nodes, links)
}

/// Two switches with VLANs and a spanning tree, a router on a trunk, and a bond.
fn add_switching(d: &mut Dice, nodes: &mut Map<String, Value>, links: &mut Vec<Value>) {
    for name in ["east", "west"] {
        let own = json!({"stp_priority": d.pick(&[0, 4096])});
        nodes.insert(name.into(), d.object(json!({"type": "switch", "stp": true}), own));
    }
    nodes.insert("gateway".into(), json!({"type": "router"}));
    let trunk = |node| json!({"node": node, "vlans": [10, 20], "native": 5});
    let tagged = json!([10, {"id": 20, "addresses": ["192.168.20.1/24"]}]);
    links.extend([
        json!({"ends": [trunk("east"), d.object(trunk("west"), json!({"stp_cost": 7}))]}),
        json!({"ends": [{"node": "gateway", "vlans": tagged, "native": 5}, trunk("east")]}),
        json!({"ends": [PLAIN[0], {"node": "west", "vlan": 10}]}),
        json!({"ends": [PLAIN[1], "gateway"], "bond": "bond0"}),
        json!({"ends": ["gateway", PLAIN[1]], "bond": "bond0"}),
    ]);
}

/// A wifi network, whose radios have settings of their own.
fn add_radios(d: &mut Dice, nodes: &mut Map<String, Value>, links: &mut Vec<Value>) {
    let options = |d: &mut Dice| {
        let band = d.pick(&[json!({"channel": 6}), json!({"frequency": "2.5GHz"})]);
        let antenna = d.pick(&[
            json!({"beamwidth": 30, "elevation": -5.5}),
            json!({"pattern": [[0, 0], [90.5, -20]]}),
        ]);
        let rest = json!({
            "power": d.word("-3.25dBm 100mW"), "bandwidth": "5MHz", "noise_figure": "3dB", "sensitivity": "-82dBm",
            "interference": "others", "gain": "6dBi", "azimuth": 90, "rate": d.word("auto 6Mbit"), "curves": d.text(),
            "queue": 9, "basic_rate": "1Mbit", "rts_threshold": 0, "retries": 2, "cw_min": 7, "cw_max": 63,
            "access_point": d.flip(), "path_loss": {HOSTS[0]: "80dB"},
        });
        let given = d.object(band, antenna);
        d.object(given, rest)
    };
    let jammer = json!({"power": "1W", "frequency": "1GHz", "bandwidth": "1kHz", "pulse": "1ms", "period": "1s"});
    nodes.insert("cell".into(), json!({"type": "wifi", "radio": {"power": "3dBm"}}));
    nodes.insert("phone".into(), json!({"radio": options(d), "jammer": jammer}));
    links.push(json!({"ends": ["phone", "cell"], "radio": options(d)}));
}

/// `serial` differs for each end.
fn end(d: &mut Dice, node: &str, kind: NodeType, serial: usize) -> Value {
    let mut own = json!({"number": 100 - serial});
    if kind.runs_programs() {
        let addresses = ["172.20.N.1/24", "2001:db8:N::1/64", "172.21.N.1/25", "fe80::1:N/64"]
            .map(|address| address.replace('N', &serial.to_string()));
        own["addresses"] = addresses.into_iter().filter(|_| d.flip()).collect();
        own["interface"] = format!("{}{serial}", d.word("eth wan")).into();
        own["mac"] = format!("00:00:00:aa:00:{serial:02x}").into();
    }
    d.object(json!({"node": node}), own)
}

fn options(d: &mut Dice) -> Value {
    let mut all = json!({"rate": d.rate(), "delay": d.time(), "loss": d.chance()});
    let rarer = json!({
        "jitter": d.time(), "duplicate": d.chance(), "queue": d.word("auto 50 64kB 20ms"), "overhead": -14,
        "aqm": aqm(d), "ecn": d.flip(), "police": d.pick(&[json!("none"), json!({"rate": "1Mbit", "burst": "20kB"})]),
        "gap": d.time(), "distribution": "normal", "keep_order": d.flip(), "reorder": d.chance(),
        "burst_loss": d.chance(), "ber": "1e-6", "corrupt": d.chance(),
    });
    all = d.some(all);
    if d.below(4) == 0 {
        (all["burst_start"], all["burst_end"]) = (d.chance().into(), "25%".into());
    }
    if d.flip() { d.object(all, rarer) } else { all }
}

fn aqm(d: &mut Dice) -> Value {
    d.pick(&[
        json!("codel"),
        json!({"kind": "fq_codel", "target": "1ms", "interval": "20ms", "flows": 8, "quantum": 300}),
        json!({"kind": "pie", "tupdate": "1ms", "alpha": 0.5, "beta": 2, "max_burst": "0s"}),
        json!({"kind": "red", "min": 5, "max": 15, "probability": "2%", "weight": 0.01}),
        json!({"kind": "dualpi2", "coupling": 1.5, "step": "2ms"}),
    ])
}

fn node(d: &mut Dice, kind: &str, index: u32) -> Value {
    let mut needed = json!({"type": kind});
    let mut radio = json!({
        "rate": d.rate(), "range": d.pick(&[0.0, 275.0, 400.0, 99.5]), "delay": d.time(),
        "jitter": d.time(), "loss": d.chance(), "movement": d.flip(), "promiscuous": true,
        "shared_airtime": true, "pairs": [pair(d)],
    });
    let own = match kind {
        "docker" | "podman" => {
            needed["image"] = format!("debian{}", d.text()).into();
            let volume = json!({"name": "v", "path": "/v", "unique": d.flip(), "delete": d.flip()});
            json!({
                "binds": [{"source": d.text(), "path": "/mnt", "read_only": d.flip()}],
                "volumes": [volume], "copy": [{"source": d.text(), "path": "/"}],
                "entrypoint": d.pick(&[json!(true), json!(["init", "1.10"])]),
                "command": d.pick(&[json!("a 'b c'"), json!(["true", "", "7"])]),
                "health": d.pick(&[json!(false), json!({"command": "true", "retries": 2, "start_period": "3s"})]),
                "env": {"A": "1.10", "B": ""}, "user": "7", "workdir": "/srv",
                "dns": {"servers": ["192.0.2.1"], "search": ["lab.test"]},
                "depends_on": [PLAIN[0]], "ports": [format!("{}:53/udp", 1000 + index)],
                "compose": d.text(), "compose_name": d.text(),
            })
        }
        "mdr" => {
            json!({"physical": true, "limits": {"cpu": 0.25, "memory": "1.5GiB", "processes": 9}})
        }
        "host" => {
            needed["own_files"] = true.into();
            json!({"sysctl": {"net.ipv4.tcp_ecn": 1, "net.ipv4.tcp_rmem": "1 2 3"},
                "faults": [format!("true {}", d.text().replace('\0', ""))],
                "saved": {"commands": d.text(), "files": {
                    "/etc/a b": {"text": d.text(), "mode": "rwx------", "owner": [7, 8]},
                    "1.10": {"base64": "AP8="}, "/opt/l": {"link": d.text()}, "/etc/issue": {"removed": true},
                }},
            })
        }
        "hub" => json!({"rate": d.rate()}),
        "wlan" => radio,
        "wireless" => {
            (radio["loss_range"], radio["loss_factor"]) = (d.pick(&[0, 300]).into(), 0.5.into());
            radio
        }
        "wifi" => {
            let propagation = json!({"exponent": 2.7, "reference_loss": "40dB", "shadowing": "4dB", "nakagami": 1.5});
            json!({"standard": d.word("b g"), "rate": d.word("auto 5.5Mbit"), "propagation": propagation})
        }
        "rfpipe" => {
            let propagation = json!({"model": "two_ray", "antenna_height": 2, "min_elevation": 25});
            json!({"delay": d.time(), "propagation": propagation, "pairs": [{"nodes": HOSTS[..2], "linked": false}]})
        }
        "tdma" => {
            let slots = json!({"slot": "1ms", "guard": "1us", "slots": [HOSTS[0], [], HOSTS[..2]]});
            let file = json!({"file": d.text()});
            json!({"schedule": d.pick(&[slots, file])})
        }
        "rj45" => json!({"interface": format!("enp{index}"), "force": true}),
        "tap" => json!({"interface": format!("tap{index}")}),
        "tunnel" if d.flip() => {
            needed["remote"] = "192.0.2.7".into();
            json!({"protocol": "gre", "local": "192.0.2.1", "key": d.below(3)})
        }
        "tunnel" => {
            needed["remote"] = d.word("192.0.2.7 2001:db8::7").into();
            json!({"port": 8472, "key": 9})
        }
        _ => json!({}),
    };
    needed = d.object(needed, own);
    if NodeType::from_word(kind).is_none_or(NodeType::runs_programs) {
        let own = services(d);
        needed = d.object(needed, own);
    }
    let emane = |d: &mut Dice| {
        let mut parts = d.map(|d| d.map(Dice::text));
        parts[d.word("platform mac phy external")] = d.map(Dice::text);
        json!({"model": d.text(), "interface": d.pick(&[None, Some(0)]), "parts": parts})
    };
    let common = json!({
        "id": 200 - index * 10, "position": d.position(), "model": d.text(), "icon": d.text(),
        "canvas": d.below(4), "server": d.text(), "emane": d.list(emane),
    });
    d.object(needed, common)
}

fn pair(d: &mut Dice) -> Value {
    let own = json!({"linked": d.flip(), "set": options(d), "forward": options(d), "reverse": options(d)});
    d.object(json!({"nodes": HOSTS[..2]}), own)
}

fn services(d: &mut Dice) -> Value {
    let name =
        |d: &mut Dice| if d.flip() { d.text() } else { d.word("SSH zebra UserDefined").into() };
    let listed = d.list(name);
    let changed = [listed.clone(), d.list(name)].concat();
    let configure: Map<_, _> = changed.into_iter().map(|name| (name, overrides(d))).collect();
    json!({"services": listed, "configure": configure})
}

fn custom_type(d: &mut Dice) -> Value {
    let (needed, own) = (json!({"base": d.word("pc router")}), services(d));
    d.object(needed, own)
}

fn overrides(d: &mut Dice) -> Value {
    let all = json!({
        "mode": d.text(), "settings": d.map(Dice::text), "files": d.map(Dice::text),
        "templates": d.map(Dice::text), "mako": d.map(Dice::text), "directories": d.list(Dice::text),
        "startup": d.list(Dice::text), "validate": d.list(Dice::text), "shutdown": d.list(Dice::text),
        "validation": d.word("blocking non-blocking timer"), "timeout": d.time(), "index": -3,
    });
    d.some(all)
}

fn control(d: &mut Dice, number: u64) -> Value {
    let subnet = format!("172.{}.0.{}/16", 24 + number, d.below(2));
    let own = json!({"script": d.text(), "interface": format!("eno{number}")});
    d.object(json!({"number": number, "subnet": subnet}), own)
}

fn hook(d: &mut Dice, index: u64) -> Value {
    let needed = json!({"state": State::ALL[(5 - index * 2 % 5) as usize], "script": d.text()});
    let name = format!("{}h{}", d.pick(&["", " "]), d.text().replace(['/', '\0'], ""));
    let own = json!({"name": name, "timeout": "30s"});
    d.object(needed, own)
}

fn mobility(d: &mut Dice, nodes: &Map<String, Value>) -> Vec<Value> {
    let is_air = |node: &Value| {
        node["type"].as_str().and_then(NodeType::from_word).is_some_and(NodeType::is_radio)
    };
    let radios = nodes.iter().filter(|(_, node)| is_air(node)).map(|(name, _)| Some(name));
    let mut all = Vec::new();
    for network in radios.chain([None]) {
        let mut own = json!({
            "name": format!("m{}", all.len()), "refresh": d.word("1.5ms 50ms 1s"),
            "on_start": d.text(), "on_pause": d.text(), "on_stop": d.text(),
        });
        if d.flip() {
            own["manual"] = true.into()
        } else {
            own["at"] = d.word("0s 1ns 2.5s 18446744073709551615ns").into()
        }
        let model = if d.below(3) == 0 {
            own["nodes"] = json!(network.is_none().then_some(HOSTS));
            let mut model = mobility_model(d);
            model["network"] = json!(network);
            model
        } else {
            (own["offset"], own["loop"]) = (d.pick(&[1, -1]).into(), d.flip().into());
            own["map"] = json!({"7": HOSTS[1], "0": d.pick(&[None, Some(HOSTS[0])])});
            json!({"network": network, "script": d.text()})
        };
        all.push(d.object(model, own));
    }
    all.retain(|_| d.below(4) != 0);
    all
}

fn mobility_model(d: &mut Dice) -> Value {
    let (area, speed, time, file) = ([9, 9], [1.0, 2.5], d.time(), d.text());
    d.pick(&[
        json!({"random_waypoint": {"area": area, "speed": speed, "pause": time}}),
        json!({"gauss_markov": {"area": area, "speed": 2, "speed_deviation": 1, "direction_deviation": 9, "memory": 0.5, "step": "2s"}}),
        json!({"manhattan": {"area": area, "blocks": [2, 3], "speed": speed, "turn": "10%", "pause": time}}),
        json!({"group": {"area": area, "speed": speed, "radius": 2, "pause": time}}),
        json!({"track": file}),
        json!({"tle": file, "epoch": "2026-03-20T12:00:00Z"}),
        json!({"walker": {"planes": 3, "inclination": 53, "altitude": 550e3, "phasing": 1, "pattern": "star"}}),
    ])
}

fn entry(d: &mut Dice) -> Value {
    let (link, node) = ([HOSTS[2], HOSTS[0]], HOSTS[0]);
    let mut action = match d.below(10) {
        0 => json!({"link": link, "set": {"loss": d.chance()}, "from": node}),
        1 => json!({"link": link, "down": d.flip()}),
        2 => json!({"link": link, "trace": d.text()}),
        3 => json!({"move": node, "to": d.position()}),
        4 => json!({"node": node, "run": d.text(), "timeout": "1s"}),
        5 => json!({"node": node, d.word("start stop restart"): "SSH"}),
        6 => json!({"partition": {"from": [PLAIN[0]], "to": [PLAIN[1]], "one_way": d.flip()}}),
        7 => json!({"heal": true}),
        8 => json!({d.word("pause resume kill restart"): node}),
        _ => json!({"check": check(d)}),
    };
    action["at"] = d.time().into();
    if d.flip() {
        (action["every"], action["until"]) = ("1s".into(), "1min".into());
    }
    action
}

fn check(d: &mut Dice) -> Value {
    let (needed, own) = match d.below(3) {
        0 => (
            json!({"node": HOSTS[0], "run": format!("ls{}", d.text())}),
            json!({"output": d.text()}),
        ),
        1 => (json!({"ping": HOSTS[..2]}), json!({"reachable": false, "family": "ipv6"})),
        _ => (
            json!({"ping": HOSTS[..2]}),
            json!({"count": 9, "rtt": {"above": d.time()}, "loss": {"below": d.chance()}}),
        ),
    };
    let (check, common) =
        (d.object(needed, own), json!({"name": d.text(), "timeout": "2s", "within": "9s"}));
    d.object(check, common)
}

fn flows(d: &mut Dice) -> Value {
    let kinds = [
        json!({"kind": "tcp", "congestion": "reno", "size": "1MB", "port": 9, "tos": 4, "family": "ipv6", "manual": true}),
        json!({"kind": "udp", "rate": "1Mbit", "pattern": "on_off", "on_time": "1s", "off_time": "pareto 1s 1.5", "packet_size": "99B"}),
        json!({"kind": "multicast", "to": HOSTS[1..], "interval": "uniform 1ms 2ms", "address": "239.1.1.1", "at": "1s"}),
        json!({"kind": "request", "request_size": "exponential 1kB", "response_size": "cdf 1kB:50% 9kB:100%", "duration": "2s"}),
        json!({"kind": "ping"}),
    ];
    let flow = |(index, mut own): (usize, Value)| {
        let keys = own.as_object_mut().unwrap();
        keys.entry("to").or_insert(HOSTS[1].into());
        keys.extend([
            ("name".into(), format!("f{index}").into()),
            ("from".into(), HOSTS[0].into()),
        ]);
        own
    };
    kinds.into_iter().enumerate().skip(d.below(5) as usize).map(flow).collect()
}

fn add_checks_on_flows(scenario: &mut Value) {
    let flows: Vec<scenario::Flow> =
        serde_json::from_value(scenario["flows"].clone()).unwrap_or_default();
    let check = |flow: &scenario::Flow| {
        let bound = |metric: scenario::Metric| {
            let most = match metric.unit() {
                scenario::Unit::BitsPerSecond => json!("1Mbit"),
                scenario::Unit::Bytes => json!("1kB"),
                scenario::Unit::Seconds => json!("1ms"),
                scenario::Unit::Fraction => json!("1%"),
                scenario::Unit::Count => json!(3),
            };
            (metric.to_string(), json!({"below": most}))
        };
        let keys = flow.metrics().into_iter().map(bound).chain([("flow".into(), json!(flow.name))]);
        json!({"at": "1s", "check": Map::from_iter(keys)})
    };
    if let Some(timeline) = scenario.get_mut("timeline").and_then(Value::as_array_mut) {
        timeline.extend(flows.iter().map(check));
    }
}
