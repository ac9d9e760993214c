//! What the built-in services render.

use ferrocore_services::{Catalog, Entry, Missing, Provision, Surroundings};
use scenario::format::Document;

/// The commands in the one file that `service` gives node `a`.
fn commands(service: &str, links: &str) -> Vec<String> {
    let text = format!(
        "version: 1\naddressing: manual\nnodes: {{a: {{services: [{service}]}}, b: , r: {{type: router, services: []}}, s: {{type: switch}}}}\nlinks: [{links}]"
    );
    let network = Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap();
    let (provision, _) = Provision::new(
        network.into(),
        Catalog::load([], &[]),
        Surroundings::default(),
        Missing::Pretend,
    );
    let rendered = provision.render(0).unwrap();
    let Entry::File(bytes, _) = &rendered[0].files[0].entry else { panic!("not a file") };
    str::from_utf8(bytes)
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('#') && *line != "set -e")
        .map(String::from)
        .collect()
}

fn on_switch(members: &[(&str, &str)]) -> String {
    members
        .iter()
        .map(|(node, addresses)| {
            format!("{{ends: [s, {{node: {node}, addresses: [{addresses}]}}]}},")
        })
        .collect()
}

#[test]
fn default_route_takes_the_first_address_unless_only_a_router_knows_better() {
    let route = |members: &[(&str, &str)]| commands("DefaultRoute", &on_switch(members)).join("; ");
    let via = |gateway| format!("ip route replace default via {gateway} dev eth0");
    assert_eq!(
        route(&[("a", "10.0.0.20/24, 2001::14/64")]),
        format!("{}; {}", via("10.0.0.1"), via("2001::1"))
    );
    assert_eq!(route(&[("a", "10.0.0.20/24"), ("r", "10.0.0.254/24")]), via("10.0.0.254"));
    assert_eq!(
        route(&[("a", "10.0.0.20/24"), ("r", "10.0.0.254/24"), ("b", "10.0.0.1/24")]),
        via("10.0.0.1")
    );
    assert_eq!(route(&[("a", "10.0.0.1/24")]), "");
    assert_eq!(route(&[("a", "10.0.0.7/32, 2001::7/128")]), "");
    assert_eq!(route(&[]), "");
}

#[test]
fn ip_forward_covers_every_interface() {
    let script = commands("IPForward", "{ends: [a, b]}, {ends: [{node: a, interface: wan.5}, r]}");
    assert_eq!(script[1], "for conf in all default eth0 wan.5; do");
}
