//! .imn files, CORE's XML from before release 7, and the faults that CORE let pass.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::{Document, write_xml};
use scenario::*;
use serde_json::{Value, json};

const IMN: &str = include_str!("fixtures/older/yard.imn");
const PLANS: &str = include_str!("fixtures/older/yard-4.7.xml");
const NMF: &str = include_str!("fixtures/older/yard-5.1.xml");

const YARD: &str = r#"
version: 1
routing: services
addressing: manual
offload: false
origin: {latitude: 47.5791667, longitude: -122.132322, altitude: 2, scale: 150}
nodes:
  gate:
    id: 1
    type: router
    position: [100, 200]
    services: [IPForward, UserDefined]
    configure:
      UserDefined:
        files: {tick.sh: "tick() {\n\techo \"$1\"\n}\n"}
        directories: [/var/tick]
        startup: [sh tick.sh]
        validation: non-blocking
        index: 35
  desk: {id: 2, position: [300, 50], services: [DefaultRoute]}
  air: {id: 3, type: wlan, range: 120, delay: 20ms}
links:
  - ends:
      - {node: gate, interface: eth0, mac: "02:00:00:00:01:00", addresses: [10.1.0.1/24, "fd01::1/64"]}
      - {node: desk, interface: eth0, mac: "00:00:00:aa:00:00", addresses: [10.1.0.2/24]}
    delay: 7ms
    loss: 2%
  - ends: [air, {node: gate, interface: eth1, mac: "02:00:00:00:01:01", addresses: [10.2.0.1/24]}]
control: [{subnet: 172.16.0.0/24}]
hooks: [{state: runtime, name: up.sh, script: "date\n"}]
"#;

/// The scenario in `text`, which must be valid, as JSON.
#[track_caller]
fn opened(text: &str) -> Value {
    let document = Document::parse("f", text.as_bytes()).unwrap();
    document.resolve().unwrap();
    json!(document.scenario)
}

fn metadata(text: &str, key: &str) -> Value {
    serde_json::from_str(&read(text).metadata[key]).unwrap()
}

/// Where a finding about the line of `text` that holds `part` starts.
fn line_of(text: &str, part: &str) -> String {
    format!("f:{}:", text.lines().position(|line| line.contains(part)).unwrap() + 1)
}

#[test]
fn each_generation_means_the_same_scenario() {
    for text in [IMN, PLANS, NMF] {
        assert_eq!(findings(text), "");
        let scenario = Scenario { metadata: Default::default(), ..read(text) };
        assert_eq!(json!(scenario), json!(read(YARD)), "{text}");
    }
}

#[test]
fn each_generation_is_saved_whole() {
    for text in [IMN, PLANS, NMF] {
        let network = Network::resolve(read(text)).unwrap();
        let again = Network::resolve(read(write_xml(&network))).unwrap();
        assert_eq!(again.scenario(), network.scenario());
    }
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    for text in [IMN, PLANS, NMF] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!([read(&marked), read(wide)], [read(text), read(text)]);
    }
}

#[test]
fn a_finding_is_at_its_line_in_the_old_file() {
    for text in [IMN, PLANS, NMF] {
        let odd = text.replace("10.1.0.2/24", "10.1.0.300/24");
        let place = line_of(&odd, "10.1.0.300");
        let found = findings(&odd);
        assert!(found.starts_with(&place) && found.contains("warning: `10.1.0.300/24`"), "{found}");
    }
}

#[test]
fn drawings_become_what_core_9_draws() {
    let canvas = json!({"id": 1, "wallpaper": null, "wallpaper_style": 1, "fit_image": false, "dimensions": [800, 600]});
    assert_eq!(metadata(IMN, "canvas"), json!({"gridlines": true, "canvases": [canvas]}));
    let shape = json!({
        "canvas": 1, "type": "oval", "iconcoords": [10.0, 20.0, 110.0, 220.0], "label": "the {inner} yard",
        "fontfamily": "Arial", "fontsize": 12, "labelcolor": "black", "color": "", "border": "black",
        "width": 0, "bold": true, "italic": false, "underline": false,
    });
    assert_eq!(metadata(IMN, "shapes"), json!([shape]));
    let edge = json!({"token": "1-0-2-0", "width": 3, "color": "blue"});
    assert_eq!(metadata(&IMN.replace("ber 2", "color blue"), "edges"), json!([edge]));
}

#[test]
fn an_imn_link_may_differ_by_direction() {
    let text =
        IMN.replace("delay 7000", "delay {7000 9000}\n bandwidth {64000 {}}").replace("ber 2", "");
    let [forward, reverse] =
        read(text).links[0].directions().each_ref().map(core_compat::CoreLinkOptions::of);
    assert_eq!(
        [forward.delay, forward.bandwidth, reverse.delay, reverse.bandwidth],
        [7000, 64000, 9000, 0]
    );
}

#[test]
fn a_link_between_canvases_is_one_link() {
    let scenario = opened(
        "node n1 {type router canvas c1 interface-peer {eth2 n3}}
         node n2 {type router canvas c2 interface-peer {eth5 n4}}
         node n3 {type pseudo mirror n4 interface-peer {0 n1}}
         node n4 {type pseudo mirror n3 interface-peer {0 n2}}
         link l1 {nodes {n1 n3} mirror l2 delay 1000}
         link l2 {nodes {n2 n4} mirror l1 delay 1000}
         canvas c1 {name a}
         canvas c2 {name b}",
    );
    let [link] = &scenario["links"].as_array().unwrap()[..] else { panic!("{scenario}") };
    assert_eq!([&link["ends"][0]["interface"], &link["ends"][1]["interface"]], ["eth2", "eth5"]);
    assert_eq!(scenario["nodes"]["n2"]["canvas"], 2);
}

#[test]
fn an_early_routers_configuration_becomes_services() {
    let scenario = opened(
        "node n0 {\n type router\n model quagga\n network-config {\n\trouter rip\n\t network 0.0.0.0/0\n\t!\n\
         \tip route 10.9.0.0/16 10.0.0.9\n\tip route $(reboot) 10.0.0.9\n }\n}",
    );
    let node = &scenario["nodes"]["n0"];
    assert_eq!(node["id"], 1);
    assert_eq!(node["services"], json!(["IPForward", "zebra", "RIP", "UserDefined"]));
    assert_eq!(
        node["configure"]["UserDefined"]["startup"],
        json!(["ip route replace 10.9.0.0/16 via 10.0.0.9"])
    );
    assert_eq!(
        node["configure"]["zebra"]["files"]["/usr/local/etc/quagga/Quagga.conf"],
        "router rip\n network 0.0.0.0/0\n!\n"
    );
}

#[test]
fn settings_without_names_and_start_times_are_read() {
    let text = IMN.replace("range=120", "120\n\t54000000\n\t0").replace("delay=20000", "20000");
    assert_eq!(read(text), read(IMN));
    let late = opened(&IMN.replace("startidx=35", "starttime=2.5"));
    assert_eq!(
        late["nodes"]["gate"]["configure"]["UserDefined"]["startup"][0],
        "sleep 2.5; sh tick.sh"
    );
}

#[test]
fn emane_networks_have_their_model_and_its_settings() {
    for text in [IMN, PLANS, NMF] {
        let scenario = read(text.replace("basic_range", "emane_rfpipe"));
        assert_eq!(scenario.nodes["air"].emane[0].parts["mac"]["delay"].0, "20000");
        assert!(scenario.nodes["air"].has_physical_layer());
    }
}

#[test]
fn chained_switches_are_read_in_each_generation() {
    let plans = "<Scenario><NetworkPlan>
        <NetworkDefinition id='1' name='a' type='SwitchNode'><interface name='x' net='b'/></NetworkDefinition>
        <NetworkDefinition id='2' name='b' type='HubNode'><interface name='y' net='a'/></NetworkDefinition>
        </NetworkPlan></Scenario>";
    let nmf = "<scenario xmlns='nmfPlan'><network id='a'><switch id='a/a' name='a'/><hub id='a/b' name='b'/>
        <channel><member type='interface'>a/a/e0</member><member type='interface'>b/b/e1</member></channel>
        </network></scenario>";
    for text in [plans, nmf] {
        let scenario = opened(text);
        assert_eq!(scenario["links"], json!([{"ends": ["a", "b"]}]));
        assert_eq!(scenario["nodes"]["b"]["type"], "hub");
    }
}

#[test]
fn release_5_2_has_other_names_and_lost_switches() {
    let text = "<scenario><devices><device id='1'/><device id='2'/></devices><links>
        <link node_one='7' node_two='1'><interface_two id='3'/><options per='5.0' bandwidth='8000.0'/></link>
        <link node_one='7' node_two='2'><interface_two id='0'/></link></links></scenario>";
    let scenario = opened(text);
    assert_eq!(scenario["nodes"]["n7"]["type"], "switch");
    let link = &scenario["links"][0];
    assert_eq!(
        [&link["loss"], &link["rate"], &link["ends"][1]["interface"]],
        ["5%", "8kbit", "eth3"]
    );
    assert_finds(text, "f:2:9: warning: node 7 is not there");
}

#[test]
fn what_core_let_pass_opens_with_a_warning() {
    let text = "<scenario><networks>
        <network id='5' name='s' type='SWITCH'/><network id='6' name='t' type='HUB'/>
        <network id='7' name='UNASSIGNED' type='RJ45'/><network id='8' name='UNASSIGNED' type='RJ45'/></networks>
        <devices><device id='1' name='my pc'/><device id='2' name='my pc'/><device id='3' name='my-pc'/></devices>
        <links><link node1='5' node2='6'/><link node1='6' node2='5'/><link node1='1' node2='99'/>
        <link node1='1' node2='5'><iface1 id='0' mac='ff:00:00:00:00:01'/><options jitter='9000000' delay='5'/></link>
        <link node1='1' node2='2'><iface1 id='0'/></link></links>
        <session_hooks><hook state='4' name='../a'>x</hook></session_hooks>
        <session_options><configuration name='controlnet' value='a:172.16.1.0/24 b:172.16.2.0/24'/>
        <configuration name='mtu' value='big'/></session_options><weather rain='1'/></scenario>";
    let scenario = opened(text);
    let names: Vec<_> = scenario["nodes"].as_object().unwrap().keys().collect();
    assert_eq!(names, ["my-pc-2", "my-pc-3", "my-pc", "s", "t", "UNASSIGNED", "UNASSIGNED-2"]);
    assert_eq!(scenario["links"].as_array().unwrap().len(), 3);
    assert_eq!(
        [&scenario["links"][1]["delay"], &scenario["links"][1]["jitter"]],
        [&json!("5us"), &Value::Null]
    );
    for wanted in [
        "so this node is called my-pc-3",
        "UNASSIGNED-2 has no interface of the host's",
        "closes a loop",
        "node 99, which is not there",
        "is not a valid `mac`",
        "f:6:9: warning: the jitter is too long",
        "two interfaces called `eth0`",
        "so it is called hook-0.sh",
        "only the first subnet of `controlnet`",
        "`big` is not a valid `mtu`",
        "<weather> is not understood",
    ] {
        assert_finds(text, wanted);
    }
}

#[test]
fn cores_stock_boot_script_gives_way_to_ours() {
    let text = "<scenario><devices><device id='1' type='router'/></devices><service_configurations>
        <service name='zebra' node='1'><startups><startup>sh quaggaboot.sh zebra</startup></startups>
        <validates><validate>pidof zebra</validate></validates>
        <files><file name='quaggaboot.sh'># auto-generated by zebra</file><file name='a.conf'>!</file></files>
        </service></service_configurations></scenario>";
    assert_eq!(
        opened(text)["nodes"]["n1"]["configure"]["zebra"],
        json!({"files": {"a.conf": "!"}})
    );
    let own = opened(&text.replace("auto-generated", "written"));
    assert_eq!(own["nodes"]["n1"]["configure"]["zebra"]["startup"][0], "sh quaggaboot.sh zebra");
}

#[test]
fn a_broken_imn_file_is_refused_at_the_cause() {
    assert_finds("node n1 {\n type router\n", "f:1:9: error: this `{` is never closed");
    assert_finds("node n1 {\n}\n}\nnode n2 {}", "f:3:1: error: this does not start an entry");
    assert_finds("node n1 {}\nnode n1 {}", "f:2:1: error: there are two entries for node n1");
    assert_finds(&format!("node n1 {}", "{".repeat(100_000)), "braces nest too deeply");
    assert_finds(&format!("node n1 {{{}}}", "\n".repeat(5_000_000)), "the file is too long");
}

#[test]
fn a_tunnel_leads_to_the_address_that_is_its_name() {
    let text = "node n1 {type router interface-peer {eth0 n2}}
        node n2 {type tunnel network-config {\n\thostname 192.0.2.7\n\ttunnel-key\n\t9\n\t!\n}}
        link l1 {nodes {n1 n2}}";
    let tunnel = &opened(text)["nodes"]["192.0.2.7"];
    assert_eq!([&tunnel["remote"], &tunnel["key"]], [&json!("192.0.2.7"), &json!(9)]);
    assert_eq!(opened(&text.replace("192.0.2.7", "far"))["nodes"]["far"]["remote"], "127.0.0.2");
}

#[test]
fn an_attribute_that_is_not_understood_is_named_once() {
    let text = r#"<scenario><devices>
<device id="1" name="a" type="PC" colour="red" class=""/><device id="2" name="b" type="PC" colour="blue"/>
</devices><links><link node1="1" node2="2"><iface1 id="0"/><iface2 id="0"/>
<options dealy="5000" network_id="7"/></link></links></scenario>"#;
    let document = Document::parse("f", text.as_bytes()).unwrap();
    let findings = document.explain(Vec::new()).to_string();
    assert!(
        findings.contains("f:2:1: warning: `colour` is not understood in <device>"),
        "{findings}"
    );
    assert!(
        findings.contains("f:4:1: warning: `dealy` is not understood in <options>"),
        "{findings}"
    );
    assert_eq!(findings.matches("warning").count(), 2, "{findings}");
}
