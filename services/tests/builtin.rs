//! What the built-in services render.

use ferrocore_services::{Catalog, Entry, Missing, ServicePlan, TemplateContext};
use formats::Document;

/// The text of each file that a scenario's first node gets.
fn texts(scenario: &str) -> Vec<String> {
    let network = Document::parse("f", scenario.as_bytes()).unwrap().resolve().unwrap();
    let (service_plan, _) = ServicePlan::new(
        network.into(),
        Catalog::load([], &[]),
        TemplateContext::default(),
        Missing::Pretend,
    );
    let text = |entry| match entry {
        Entry::File(bytes, _) => str::from_utf8(&bytes).unwrap().to_owned(),
        other => panic!("{other:?} is not a file"),
    };
    service_plan
        .render(0)
        .unwrap()
        .into_iter()
        .flat_map(|service| service.files)
        .map(|file| text(file.entry))
        .collect()
}

/// The commands in the one file that `service` gives node `a`.
fn commands(service: &str, links: &str) -> Vec<String> {
    let text = format!(
        "version: 1\naddressing: manual\nnodes: {{a: {{services: [{service}]}}, b: , r: {{type: router, services: []}}, s: {{type: switch}}}}\nlinks: [{links}]"
    );
    texts(&text)[0]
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
    for addresses in ["10.0.0.1/24", "10.0.0.7/32, 2001::7/128"] {
        let script = route(&[("a", addresses)]);
        assert!(!script.contains("ip route"), "{script}");
        assert!(script.starts_with("echo \"warning: "), "{script}");
    }
}

#[test]
fn ip_forward_covers_every_interface() {
    let script = commands("IPForward", "{ends: [a, b]}, {ends: [{node: a, interface: wan.5}, r]}");
    assert_eq!(script[1], "for conf in all default eth0 wan.5; do");
}

/// The files of a router with these services, whose neighbour has them too.
fn files(services: &str) -> String {
    let node = format!("{{type: router, services: [{services}]}}");
    let text = format!("version: 1\nnodes: {{a: {node}, b: {node}}}\nlinks: [{{ends: [a, b]}}]");
    texts(&text).concat()
}

#[test]
fn services_that_debian_lacks_are_configured_from_the_topology() {
    for (services, wanted) in [
        ("NHDP, SMF", "-rpipe a_nhdp -flooding ecds -smfClient a_smf -i eth0\n"),
        ("SMF", "instance a_smf cf eth0 hash MD5"),
        ("OLSRv2", "-rpipe a_olsrv2 -p olsr -i eth0\n"),
        ("OLSRORG", "Interface \"eth0\" {"),
        ("arouted", "tap a_tap unicast 10.0.0.0/24 push lo,eth0"),
        ("transportd", "emanegentransportxml platform.xml\n"),
        ("xorp_rtrmgr", "interface eth0 {\n    default-system-config"),
        ("XORP_OSPFv2", "ospf4 {\n    router-id: 10.0.0.1\n"),
        ("XORP_OSPFv3", "ospf6 0 {\n    router-id: 10.0.0.1\n"),
        ("XORP_BGP", "peer 10.0.0.2 {\n      local-ip: 10.0.0.1\n      as: 2\n"),
        ("XORP_RIP", "vif eth0 {\n        address 10.0.0.1 {"),
        ("XORP_RIPNG", "vif eth0 {\n        address fe80::"),
        ("XORP_OLSR", "olsr4 {\n    main-address: 10.0.0.1\n"),
        ("XORP_PIMSM4", "rp 10.0.0.1 {\n        group-prefix 224.0.0.0/4"),
        ("XORP_PIMSM6", "rp fd00::1 {\n        group-prefix ff00::/8"),
        ("OSPFv3MDR", " ipv6 ospf6 network manet-designated-router\n"),
    ] {
        let found = files(services);
        assert!(found.contains(wanted), "{services} lacks {wanted:?}:\n{found}");
    }
}

#[test]
fn all_services_render_together() {
    let catalog = Catalog::load([], &[]);
    // A relay refuses to run beside its own server.
    let names = catalog.all().map(|service| service.name());
    let names: Vec<&str> = names.filter(|name| !name.ends_with("Relay")).collect();
    assert!(files(&names.join(", ")).contains("router ospf\n"));
}
