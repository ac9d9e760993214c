//! Reading files.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::Document;
use proptest::prelude::*;
use scenario::*;

const CAMPUS: &str = include_str!("fixtures/campus.xml");
const MULTIPATH: &str = include_str!("../../examples/multipath.yaml");

#[test]
fn a_finding_shows_its_line_and_a_hint() {
    let expected = "\
f:4:20: error: unknown key `dealy`
    4 |   - {ends: [a, b], dealy: 5ms}
      |                    ^
      = hint: did you mean `delay`?
";
    assert_eq!(
        findings("version: 1\nnodes: {a: , b: }\nlinks:\n  - {ends: [a, b], dealy: 5ms}\n"),
        expected
    );
}

#[test]
fn each_mistake_in_a_native_file_is_placed() {
    let cases = [
        ("links: [{ends: [a, b], bandwidth: 1Mbit}]", "3:24: error: unknown key `bandwidth`"),
        (
            "links: [{ends: [a, b], reverse: {loss: 5}}]",
            "3:40: error: the percentage `5` has no unit",
        ),
        ("links: [{ends: [a, {node: b, adresses: []}]}]", "3:30: error: unknown key `adresses`"),
        ("links: [{ends: [a, {node: c}]}]", "3:21: error: there is no node `c`"),
        ("links: [{ends: [a, b, s]}]", "error: a link has two ends"),
        ("links: [{ends: [a, {node: s, interface: x}]}]", "3:20: error: a switch has no interface"),
        (
            "links: [{ends: [a, {node: b, interface: a-very-long-interface}]}]",
            "longer than 15 bytes",
        ),
        ("links: [{ends: [a, {node: b, interface: lo}]}]", "is reserved"),
        ("links: [{ends: [a, b], mtu: 10}]", "3:24: error: the MTU 10"),
        ("links: [{ends: [a, b], mtu: 1500B}]", "3:29: error: expected a whole number"),
        ("links: [{ends: [a, b], cost: 0}]", "3:24: error: a link's cost"),
        (
            "links: [{ends: [s, t]}, {ends: [t, s]}]",
            "3:25: error: the link from t to s closes a loop",
        ),
        (
            "links: [{ends: [{node: a, addresses: ['fd00::1/64']}, b], mtu: 600}]",
            "3:39: error: IPv6 does not work",
        ),
        (
            "links: [{ends: [{node: a, addresses: [10.0.0.1/31]}, s]}, {ends: [b, s]}, {ends: [b, s]}]",
            "has no free address",
        ),
        (
            "links: [{ends: [{node: a, addresses: [1.1.1.1/8]}, {node: b, addresses: [1.1.1.1/8]}]}]",
            "warning: 1.1.1.1 is also",
        ),
        ("links: [{ends: [a, b], burst_start: 1%}]", "3:24: error: a burst would never end"),
        (
            "links: [{ends: [a, b], reorder: 1%}]",
            "3:24: warning: `reorder` has no effect without `delay`",
        ),
        (
            "links: [{ends: [a, b], ber: 1e-6}]\nengine: netem",
            "3:24: error: netem cannot do this `ber`",
        ),
        ("control: [{subnet: 172.16.0.0/30}]", "3:11: error: 172.16.0.0/30 has no address for b"),
        (
            "control: [{subnet: 172.16.0.0/24}, {subnet: 172.17.0.0/24}]",
            "there cannot be this control network 0",
        ),
        (
            "links: [{ends: [a, s], mtu: 9000}, {ends: [b, s]}]",
            "3:36: warning: one segment has MTUs of 9000 and 1500",
        ),
        ("links: [{ends: [{node: a, addresses: [10.0.0.255/24]}, b]}]", "broadcast address"),
        (
            "links: [{ends: [{node: a, addresses: [10.0.0.1/24]}, {node: b, addresses: [10.0.1.1/24]}]}]",
            "different ipv4 subnets",
        ),
        (
            "links: [{ends: [{node: a, addresses: [10.0.0.1/24]}, b]}, {ends: [{node: a, addresses: [10.0.0.9/24]}, s]}]",
            "two separate segments",
        ),
        (
            "links: [{ends: [{node: a, mac: '2:0:0:0:0:9'}, {node: b, mac: '2:0:0:0:0:9'}]}]",
            "on one segment",
        ),
        ("engine: netm", "3:1: error: unknown value `netm`"),
        ("hooks: [{state: runtime, name: ../x, script: ''}]", "3:26: error: the hook name"),
        ("hooks: [{state: runtime, name: a.pid, script: ''}]", "one of a node's files"),
        ("checks: [{ping: [a, s]}]", "3:21: error: `s` is a switch"),
        ("checks: [{ping: [a, b], output: x}]", "3:25: error: `output` does not go with `ping`"),
        ("checks: [{ping: [a, b], rtt: {}}]", "`rtt` is not a range"),
        ("checks: [{run: ls}]", "one ping, one command or one flow"),
        ("links: [", "error: "),
    ];
    for (line, wanted) in cases {
        assert_finds(
            &format!(
                "version: 1\nnodes: {{a: , b: , s: {{type: switch}}, t: {{type: Switch}}}}\n{line}"
            ),
            wanted,
        );
    }
    assert_finds(
        "version: 1\nnodes: {a: , a.log: }",
        "2:14: error: `a.log` is the name of one of node a's files",
    );
    assert_finds("version: 1\nnodes: {a..b: }", "contains `..`");
    assert_finds("version: 1\nnodes: {a: {rate: 1Mbit}}", "2:13: error: a pc has no `rate`");
    assert_finds(
        "version: 1\nnodes: {a: , t: {type: tunnel}}\nlinks: [{ends: [a, t]}]",
        "has no `remote`",
    );
    assert_finds(
        "version: 1\nnodes: {a: , t: {type: tap}}\nlinks: [{ends: [a, t]}, {ends: [a, t]}]",
        "only one link",
    );
    assert_finds("version: 2\nfuture: 1", "does not read format version 2");
    assert_finds("nodes: {}", "has no `version`");
    assert_finds("", "has no `version`");
}

#[test]
fn what_a_direct_link_or_one_within_a_node_cannot_be_is_named() {
    for (line, wanted) in [
        ("links: [{ends: [s, s]}]", "3:20: error: both ends"),
        ("links: [{ends: [a, s], direct: true}]", "3:20: error: a direct link cannot end at s"),
        (
            "links: [{ends: [a, b], direct: true, loss: 1%}]",
            "3:38: error: a direct link cannot have `loss`",
        ),
        (
            "links: [{ends: [a, b], direct: true, reverse: {mtu: 1400}}]",
            "error: a direct link cannot have a different `mtu` each way",
        ),
        (
            "links: [{ends: [a, b], direct: true}]\ntimeline: [{at: 1s, link: [a, b], set: {delay: 1ms}}]",
            "error: a direct link cannot have `delay`",
        ),
        (
            "links: [{ends: [a, a]}]\ntimeline: [{at: 1s, link: [a, a], from: a, set: {delay: 1ms}}]",
            "error: both ends are at `a`",
        ),
    ] {
        assert_finds(
            &format!("version: 1\nnodes: {{a: , b: , s: {{type: switch}}}}\n{line}"),
            wanted,
        );
    }
}

#[test]
fn names_that_look_like_other_things_stay_names() {
    let scenario = read(
        "version: 1\nnodes: {no: , y: , 7: , 007: , 1e3: , true: }\nlinks: [{ends: [no, y]}, {ends: [7, '007']}, {ends: ['1e3', 'true']}]",
    );
    let ends: Vec<&str> =
        scenario.links.iter().flat_map(|link| &link.ends).map(|end| end.node.as_str()).collect();
    assert_eq!(ends, ["no", "y", "7", "007", "1e3", "true"]);
    assert!(Network::resolve(scenario).is_ok());
    assert_finds("version: 1\nlinks: [{ends: [a, 007]}]", "put it in quotes");
}

#[test]
fn bombs_are_refused() {
    let laughs: String = (0..12)
        .map(|n| format!("      - &l{} [{}]\n", n + 1, format!("*l{n},").repeat(9)))
        .collect();
    assert_finds(
        &format!("version: 1\nnodes:\n  a:\n    services:\n      - &l0 x\n{laughs}"),
        "error",
    );
    assert_finds(&format!("version: 1\nlinks: {}", "[".repeat(100_000)), "error");
    assert_finds(&format!("<scenario>{}", "<a b='/>'>".repeat(100_000)), "nest too deeply");
    assert_finds("<!DOCTYPE s [<!ENTITY a 'x'>]><scenario>&a;</scenario>", "bad XML");
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    for text in [CAMPUS, MULTIPATH] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        assert_eq!(read(&marked), read(text));
        assert_eq!(
            read(marked.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
            read(text)
        );
        assert_eq!(
            read(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>()),
            read(text)
        );
    }
    let latin = b"<?xml version='1.0' encoding='ISO-8859-1'?><scenario><devices><device id='1' name='caf\xe9'/></devices></scenario>";
    assert!(read(latin).nodes.contains_key("caf\u{e9}"));
}

#[test]
fn a_code_page_is_guessed_with_a_warning_unless_the_file_names_it() {
    use encoding_rs::*;
    let file = |name: &str| format!("version: 1\nname: {name}\n");
    for (name, encoding) in [
        ("caf\u{e9}", WINDOWS_1252),
        ("250\u{b5}s", WINDOWS_1252),
        (
            "\u{421}\u{435}\u{442}\u{44c} \u{43b}\u{430}\u{431}\u{43e}\u{440}\u{430}\u{442}\u{43e}\u{440}\u{438}\u{438}",
            WINDOWS_1251,
        ),
        ("\u{7814}\u{7a76}\u{5ba4}\u{306e}\u{30cd}\u{30c3}\u{30c8}", SHIFT_JIS),
    ] {
        let guessed = Document::parse("f", &encoding.encode(&file(name)).0).unwrap();
        assert_eq!(guessed.scenario.name.as_deref(), Some(name));
        let warning = guessed.explain([]).summary();
        assert!(
            warning.starts_with("f, line 2: the text is not UTF-8, and looks like"),
            "{warning}"
        );
        let named = format!("# encoding: {}\n{}", encoding.name(), file(name));
        let named = Document::parse("f", &encoding.encode(&named).0).unwrap();
        assert_eq!(
            (named.explain([]).summary(), named.scenario),
            (String::new(), guessed.scenario)
        );
    }
    let damaged =
        Document::parse("f", b"version: 1\nname: caf\xc3\xa9 \xe9\n").unwrap_err().to_string();
    assert!(damaged.starts_with("f:2:12: error: the text from here on is not UTF-8"), "{damaged}");
}

#[test]
fn a_core_file_means_this_native_one() {
    let native = r#"
version: 1
routing: services
addressing: manual
offload: false
nodes:
  n1: {id: 1, position: [100, 100], services: [DefaultRoute]}
  gw: {id: 2, type: router, services: [IPForward]}
  n4: {id: 4, services: [DefaultRoute]}
  n5: {id: 5, services: [], model: sensor}
  lan: {id: 3, type: switch, position: [0, 200]}
links:
  - ends: [lan, {node: n1, interface: eth0, mac: 00:00:00:aa:00:01, addresses: [10.0.0.20/24, 2001:db8::20/64]}]
  - ends: [{node: gw, interface: eth0, addresses: [10.0.0.1/24, 2001:db8::1/64]}, lan]
  - {ends: [{node: n5, interface: eth2, addresses: [10.0.0.21/24]}, lan], loss: 0.3%, duplicate: 2%, jitter: 50us}
  - ends:
      - {node: gw, interface: eth1, addresses: [10.0.1.254/24, 2001:db8:1::fe/64]}
      - {node: n4, interface: eth0, addresses: [10.0.1.20/24, 2001:db8:1::20/64]}
    rate: 8Mbit
    delay: 2.5ms
    queue: 50
    reverse: {rate: 512kbit, delay: 0, queue: auto}
hooks:
  - {state: runtime, name: "4:ready hook.sh", script: test -S n1 && echo "<ready>"}
"#;
    assert_eq!(read(CAMPUS), read(native));
    assert_eq!(findings(CAMPUS), "");
}

#[test]
fn cores_hubs_ports_tunnels_and_control_networks_are_read() {
    let xml = r#"<scenario>
  <networks>
    <network id="2" name="hub" type="HUB"/><network id="3" name="eth7" type="RJ45"/><network id="4" name="t" type="TUNNEL"/>
  </networks>
  <links>
    <link node1="3" node2="2"><iface1 id="0" name="eth7"/><options unidirectional="1"/></link>
    <link node1="2" node2="3"><iface2 id="0" name="eth7"/><options delay="5" unidirectional="1"/></link>
    <link node1="2" node2="4"><iface2 id="0" ip4="192.0.2.7" ip4_mask="24"/><options key="9"/></link>
  </links>
  <session_options>
    <configuration name="controlnet" value="172.16.0.0/24"/><configuration name="controlnet0" value=""/>
    <configuration name="controlnet_updown_script" value="/bin/up"/><configuration name="checksums" value="1"/>
  </session_options>
</scenario>"#;
    let native = "version: 1
routing: services
addressing: manual
nodes: {hub: {id: 2, type: hub}, eth7: {id: 3, type: rj45}, t: {id: 4, type: tunnel, protocol: gre, remote: 192.0.2.7, key: 9}}
links: [{ends: [eth7, hub], reverse: {delay: 5us}}, {ends: [hub, t]}]
control: [{subnet: 172.16.0.0/24, script: /bin/up}]";
    assert_eq!(read(xml), read(native));
}

#[test]
fn each_mistake_in_a_core_file_is_placed() {
    let cases = [
        ("name=\"n4\"", "name=\"n1\"", "f:16:5: warning: the node name \"n1\" is used twice"),
        ("name=\"n4\"", "name=\"../x\"", "f:16:5: warning: the node name \"../x\" contains '/'"),
        ("node1=\"5\"", "node1=\"50\"", "f:28:5: warning: this link is to node 50"),
        (
            "ip4=\"10.0.0.21\"",
            "ip4=\"10.0.0.256\"",
            "f:29:7: warning: `10.0.0.256` is not a valid `ip4`",
        ),
        (
            "bandwidth=\"512000\"",
            "bandwidth=\"fast\"",
            "f:40:7: warning: `fast` is not a valid `bandwidth`",
        ),
        ("\"SWITCH\"", "\"KTUNNEL\"", "f:4:5: error: KTUNNEL nodes are not supported"),
        ("jitter=\"50\"", "burst=\"5\"", "f:30:7: warning: `burst` is not applied"),
        ("</links>", "", "error: bad XML"),
    ];
    for (old, new, wanted) in cases {
        assert_finds(&CAMPUS.replace(old, new), wanted);
    }
}

#[test]
fn the_published_schema_is_current() {
    let published = include_str!("../../docs/scenario.schema.json");
    assert!(json_schema(false) == published, "run `corectl schema > docs/scenario.schema.json`");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_reason(is_xml: bool, edits in prop::collection::vec(any::<(prop::sample::Index, u8, u8)>(), 1..4)) {
        let mut bytes = if is_xml { CAMPUS } else { MULTIPATH }.as_bytes().to_vec();
        for (at, length, byte) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + usize::from(length % 8)), [byte]);
        }
        if let Err(refusal) = Document::parse("f", &bytes).and_then(|document| document.resolve()) {
            prop_assert!(refusal.has_errors() && refusal.to_string().contains("hint: "));
        }
    }
}
