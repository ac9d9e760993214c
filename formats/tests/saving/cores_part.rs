//! What CORE sees of a saved file, which is all but our own attributes.

use formats::write_xml;
use scenario::{
    core_compat::{session_fields, set_session_options},
    *,
};

use crate::{SEEDS, common::*, dice::Dice, generator};

fn as_core_sees(network: &Network) -> Scenario {
    read(write_xml(network).replace(" ferrocore", " unknown"))
}

#[test]
fn nodes_and_links_need_none_of_our_attributes() {
    for seed in SEEDS {
        let network = generator::network(seed);
        let seen = as_core_sees(&network);
        for (name, node) in &network.scenario().nodes {
            let facts = |node: &Node| {
                (node.id, node.class(), node.position.map(|at| at.0.map(|own| own as f32)))
            };
            assert_eq!(facts(&seen.nodes[name]), facts(node), "seed {seed}");
        }
        assert_eq!(seen.links.len(), network.links().len());
        let nodes = network.scenario().nodes.clone();
        let types = network.scenario().types.clone();
        let seen = Scenario { nodes, types, links: seen.links, ..Scenario::for_core() };
        let seen = Network::resolve(seen).unwrap();
        for index in 0..network.links().len() {
            let [found, wanted] = [&seen, &network].map(|own| own.core_link(index).as_saved());
            assert_eq!(
                (found.endpoints, found.core_options_by_end),
                (wanted.endpoints, wanted.core_options_by_end),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_file_of_cores_needs_no_patch() {
    let campus = Network::resolve(read(include_str!("../fixtures/campus.xml"))).unwrap();
    let saved = write_xml(&campus);
    assert!(!saved.contains("ferrocore"), "{saved}");
}

#[test]
fn only_the_first_link_between_two_nodes_starts_with_a_one_way_entry() {
    let link = "{ends: [a, b], reverse: {delay: 5ms}}";
    let saved = write_xml(&resolve(&format!("nodes: {{a: , b: }}\nlinks: [{link}, {link}]")));
    let marks: String = saved.split("unidirectional=\"").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(marks, "1101");
}

#[test]
fn services_and_settings_that_core_lacks_are_left_out_with_a_note() {
    let with = |service: &str, key: &str| {
        let configure = format!("{{{service}: {{settings: {{{key}: x}}}}}}");
        resolve(&format!("nodes: {{a: {{services: [{service}], configure: {configure}}}}}"))
    };
    let is_seen = |network: &Network| {
        as_core_sees(network).nodes["a"].configure.values().any(|own| !own.settings.is_empty())
    };
    assert!(is_seen(&with("Custom", "colour")) && is_seen(&with("VPNClient", "server")));
    for folder in std::fs::read_dir("../services/builtin").unwrap() {
        let service = folder.unwrap().file_name().into_string().unwrap();
        let network = with(&service, "colour");
        assert!(!is_seen(&network), "core_xml/catalogue.rs does not list {service}");
        let saved = write_xml(&network);
        assert!(saved.lines().any(|line| line.starts_with("<!--") && line.contains(&service)));
    }
    assert_eq!(
        as_core_sees(&with("bird", "colour")).nodes["a"].services,
        Some(vec!["DefaultRoute".into()])
    );
}

#[test]
fn no_coordinate_is_written_as_zero() {
    let saved = write_xml(&resolve("origin: {latitude: 48}\nnodes: {a: {position: [0, 7]}}"));
    assert!(saved.contains(r#"<position x="1e-300" y="7""#), "{saved}");
    assert!(saved.contains(r#"<session_origin lat="48" lon="1e-300" alt="1e-300""#), "{saved}");
}

#[test]
fn a_script_with_no_network_or_an_offset_is_put_in_cores_terms() {
    let seen = as_core_sees(&resolve(
        "nodes: {a: , b: , air: {type: wlan}}\nlinks: [{ends: [a, air]}, {ends: [b, air]}]
mobility: [{script: /walk, offset: 1}]",
    ));
    let wanted = "version: 1\nmobility: [{network: air, script: /walk, map: {0: a, 1: b}}]";
    assert_eq!(seen.mobility, read(wanted).mobility);
}

#[test]
fn an_edit_to_cores_part_is_not_undone_by_a_patch() {
    let saved = write_xml(&resolve(
        "nodes: {a: , b: }\nhooks: [{state: runtime, script: before, timeout: 5s}]
links: [{ends: [{node: a, addresses: [10.1.0.1/24, 10.2.0.1/24]}, {node: b, addresses: [10.1.0.2/24]}]}]",
    ));
    let edited =
        read(saved.replace(">before<", ">after<").replace("ip4=\"10.1.0.2", "ip4=\"10.1.0.9"));
    assert_eq!((&*edited.hooks[0].script, edited.hooks[0].timeout), ("after", Some(time("5s"))));
    assert_eq!(edited.links[0].ends[1].addresses.as_ref().unwrap()[0].to_string(), "10.1.0.9/24");
}

#[test]
fn a_patch_that_does_not_fit_is_refused_at_its_line() {
    for patch in ["{", r#"{"colour": 1}"#, r#"{"services": {"5": "x"}}"#] {
        let file = format!(
            "<scenario><devices>\n<device id='1' ferrocore='{patch}'/></devices></scenario>"
        );
        assert_finds(&file, "f:2:1: error: the `ferrocore` attribute is not usable");
    }
}

#[test]
fn a_file_keeps_its_bytes_as_a_template() {
    let mut dice = Dice::new(1);
    for text in (0..2000).map(|_| dice.text() + &dice.text()) {
        let own = Overrides { files: [("f".into(), text.clone())].into(), ..Overrides::default() };
        let mut back = Overrides::default();
        back.set_core_templates(own.core_templates());
        assert_eq!(back.files.get("f").or(back.mako.get("f")), Some(&text));
    }
}

#[test]
fn options_of_a_control_network_wait_until_it_is_there() {
    let mut scenario = Scenario::for_core();
    let early = [("controlnet_updown_script", "/up"), ("controlnetif1", "eno1")];
    set_session_options(&mut scenario, early).unwrap();
    assert!(session_fields(&scenario).iter().any(|field| field.value == "/up"));
    let subnets = [("controlnet", "172.16.0.0/24"), ("controlnet1", "172.17.0.0/24")];
    set_session_options(&mut scenario, subnets).unwrap();
    assert_eq!(scenario.control[0].script, Some("/up".into()));
    assert_eq!(scenario.control[1].interface.as_deref(), Some("eno1"));
    assert!(scenario.core_options.is_empty());
}
