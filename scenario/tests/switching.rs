//! VLANs as segments, the loops that are allowed, and bonds.

use formats::Document;
use scenario::{Network, Problem, routing, space::Space};

fn resolve(nodes: &str, links: &str) -> Result<Network, Vec<Problem>> {
    let text = format!("version: 1\nnodes: {{{nodes}}}\nlinks: [{links}]");
    Network::resolve(Document::parse("lab.yaml", text.as_bytes()).unwrap().scenario)
}

/// Each interface of `node` with its first address.
fn interfaces(network: &Network, node: &str) -> Vec<String> {
    let all = network.node(node).unwrap().interfaces.iter();
    all.map(|own| {
        own.addresses.iter().take(1).fold(own.name.clone(), |name, a| format!("{name} {a}"))
    })
    .collect()
}

#[track_caller]
fn assert_says(nodes: &str, links: &str, wanted: &str) {
    let problems =
        resolve(nodes, links).map_or_else(|problems| problems, |own| own.warnings().into());
    let text = Vec::from_iter(problems.iter().map(|own| format!("{}: {}", own.message, own.hint)))
        .join("\n");
    assert!(text.contains(wanted) && text.is_empty() == wanted.is_empty(), "{links}: {text}");
}

const NODES: &str =
    "a: , b: , c: , r: {type: router}, s: {type: switch}, t: {type: switch}, h: {type: hub}";
const CAMPUS: &str = "{ends: [a, {node: s, vlan: 10}]}, {ends: [b, {node: t, vlan: 20}]}, {ends: [c, {node: t, vlan: 10}]},
  {ends: [{node: s, vlans: [10, 20]}, h]}, {ends: [h, {node: t, vlans: [10, 20]}]},
  {ends: [{node: r, vlans: [10, {id: 20, addresses: [192.168.20.1/24]}]}, {node: s, vlans: [10, 20]}]}";

#[test]
fn each_vlan_is_a_segment_and_each_subinterface_an_interface() {
    let network = resolve(NODES, CAMPUS).unwrap();
    assert_eq!(network.warnings(), []);
    assert_eq!(network.unreachable(), []);
    assert_eq!(
        interfaces(&network, "r"),
        ["eth0", "eth0.10 10.0.0.1/24", "eth0.20 192.168.20.1/24"]
    );
    let hosts = ["a", "b", "c"].map(|node| interfaces(&network, node).concat());
    assert_eq!(hosts, ["eth0 10.0.0.2/24", "eth0 192.168.20.2/24", "eth0 10.0.0.3/24"]);
    assert!(network.host_names().contains("10.0.0.1\tr\n"));
    let tables = routing::tables(&network, &Space::default());
    assert_eq!(tables[1][&"0.0.0.0/0".parse().unwrap()][0].gateway.to_string(), "192.168.20.1");
    for again in [network.scenario().clone(), network.brief()] {
        assert_eq!(Network::resolve(again).unwrap().scenario(), network.scenario());
    }
}

#[test]
fn a_loop_needs_a_spanning_tree_unless_no_vlan_goes_round_it() {
    let both = |keys: &str| format!("{{ends: [{{node: s, {keys}}}, {{node: t, {keys}}}]}}");
    let twice = |first: &str, second: &str| format!("{}, {}", both(first), both(second));
    let one_tree = "s: {type: switch, stp: true}, t: {type: switch}";
    assert_says(NODES, &twice("", ""), "`stp: true`");
    assert_says(NODES, &twice("vlans: [10, 20]", "vlan: 20"), "`stp: true`");
    assert_says(NODES, &twice("vlan: 10", "vlan: 20"), "");
    assert_says(one_tree, &twice("", ""), "");
    assert_says(
        one_tree,
        &twice("vlans: [10]", "vlans: [10]"),
        "each switch with VLANs in the loop",
    );
}

#[test]
fn a_bond_has_the_addresses_and_is_up_while_any_of_its_links_is() {
    let links = "{ends: [a, r], bond: bond0, down: true}, {ends: [r, a], bond: bond0}";
    let network = resolve(NODES, links).unwrap();
    assert_eq!(network.warnings(), []);
    assert_eq!(interfaces(&network, "a"), ["eth0", "bond0 10.0.0.2/24", "eth1"]);
    let tables = routing::tables(&network, &Space::default());
    assert_eq!(tables[0][&"0.0.0.0/0".parse().unwrap()][0].interface, 1);
}

#[test]
fn what_cannot_work_is_named() {
    for (links, wanted) in [
        ("{ends: [a, {node: s, vlan: 4095}]}", "there is no VLAN 4095"),
        ("{ends: [a, {node: s, vlans: [3, 3]}]}", "listed twice"),
        ("{ends: [s, {node: a, vlan: 3}]}", "a is not a switch"),
        ("{ends: [a, {node: h, vlan: 3}]}", "a hub has no VLANs"),
        ("{ends: [a, {node: s, vlan: 3, vlans: [4]}]}", "both an access port and a trunk"),
        ("{ends: [a, {node: s, native: 3}]}", "`native` is for a trunk"),
        ("{ends: [a, {node: s, vlans: [{id: 3, addresses: []}]}]}", "a switch has no addresses"),
        ("{ends: [a, {node: s, stp_cost: 3}]}", "s has no spanning tree"),
        (
            "{ends: [a, {node: b, vlans: [3]}], direct: true}",
            "a direct link cannot have subinterfaces",
        ),
        ("{ends: [s, {node: b, interface: abcdefghijklmn, vlans: [3]}]}", "longer than 15"),
        (
            "{ends: [s, {node: b, vlans: [3]}]}, {ends: [s, {node: b, interface: eth0.3}]}",
            "two interfaces",
        ),
        ("{id: 200000, ends: [s, {node: b, vlans: [3]}]}", "a lower `id`"),
        ("{ends: [a, s], bond: b0}", "a bond cannot end at s"),
        ("{ends: [a, b], bond: b0}, {ends: [a, c], bond: b0}", "two interfaces"),
        ("{ends: [a, b], bond: b0}, {ends: [a, b], bond: b0, mtu: 1400}", "different MTUs"),
        ("{ends: [a, b], bond: b0}, {ends: [a, b], bond: b0, cost: 2}", "only the first link"),
        (
            "{ends: [{node: a, vlans: [3]}, {node: s, vlans: [4]}]}",
            "a tags VLAN 3 on this link, and s does not",
        ),
        ("{ends: [{node: s, vlan: 3}, {node: t, vlan: 4}]}", "in VLAN 3 at s, and in VLAN 4 at t"),
        ("{ends: [a, {node: s, vlans: [4]}]}", "s drops the untagged frames of a"),
    ] {
        assert_says(NODES, links, wanted);
    }
    assert_says("s: {type: hub, stp: true}", "", "a hub has no `stp`");
    assert_says("s: {type: switch, stp: true, stp_priority: 5}", "", "not a multiple of 4096");
    assert_says("a: , w: {type: wlan}", "{ends: [w, {node: a, vlans: [3]}]}", "radio network");
}
