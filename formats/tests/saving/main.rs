//! What is saved loads as it was.

#[path = "../../../scenario/tests/common/mod.rs"]
mod common;
mod cores_part;
mod dice;
mod generator;

use std::collections::BTreeSet;

use formats::{Document, Output, write_xml, write_yaml};
use scenario::*;
use serde_json::{Value, json};

const SEEDS: std::ops::Range<u64> = 0..150;

/// The first place at which two values differ.
fn difference(found: &Value, wanted: &Value) -> Option<String> {
    let inner = |key: &dyn ToString, found, wanted| {
        Some(format!("{:?} {}", key.to_string(), difference(found, wanted)?))
    };
    let deeper = match wanted {
        _ if found == wanted => return None,
        Value::Object(map) => map.iter().find_map(|(key, own)| inner(key, &found[key], own)),
        Value::Array(list) => {
            list.iter().enumerate().find_map(|(at, own)| inner(&at, &found[at], own))
        }
        _ => None,
    };
    deeper.or_else(|| Some(format!("is {found}, not {wanted}")))
}

#[track_caller]
fn assert_survives(what: &str, network: &Network, save: impl Fn(&Network) -> String) {
    let loaded = Document::parse(what, save(network).as_bytes()).and_then(|own| own.resolve());
    let loaded = loaded.unwrap_or_else(|why| panic!("{why}"));
    let (found, wanted) = (loaded.scenario(), network.scenario());
    assert!(found == wanted, "{what}: {:?}", difference(&json!(found), &json!(wanted)));
    assert!(found.nodes.keys().eq(wanted.nodes.keys()), "{what}: the nodes are in another order");
}

fn assert_all_survive(save: impl Fn(&Network) -> String) {
    SEEDS.for_each(|seed| {
        assert_survives(&format!("seed {seed}"), &generator::network(seed), &save)
    });
}

#[test]
fn any_scenario_survives_xml() {
    assert_all_survive(write_xml);
}

#[test]
fn any_scenario_survives_json() {
    assert_all_survive(|network| serde_json::to_string_pretty(network.scenario()).unwrap());
}

#[test]
fn any_scenario_survives_yaml() {
    assert_all_survive(|network| write_yaml(network.scenario()).unwrap());
}

#[test]
fn what_is_left_out_of_a_saved_file_goes_without_saying() {
    // Each link's directions and each node's services, however they were said.
    let meaning = |network: &Network| {
        let mut scenario = network.scenario().clone();
        scenario.nodes.values_mut().for_each(|node| node.services = None);
        scenario.links.clear();
        let numberless = |link: &Link| link.ends.clone().map(|end| End { number: None, ..end });
        let ends: Vec<_> = network.scenario().links.iter().map(numberless).collect();
        (scenario, ends, format!("{:?} {:?}", network.nodes(), network.links()))
    };
    for network in SEEDS.map(generator::network) {
        for format in [Output::Yaml, Output::Json] {
            let text = format.write(&network).unwrap();
            let loaded = Document::parse("", text.as_bytes()).unwrap().resolve().unwrap();
            assert!(meaning(&loaded) == meaning(&network), "{text}");
            assert_eq!(format.write(&loaded).unwrap(), text);
        }
        roxmltree::Document::parse(&Output::Svg.write(&network).unwrap()).unwrap();
    }
}

#[test]
fn the_examples_and_fixtures_survive_xml() {
    for (folder, extension) in [("../examples", "yaml"), ("tests/fixtures", "xml")] {
        let all = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let files: Vec<_> =
            all.filter(|file| file.extension() == Some(extension.as_ref())).collect();
        assert!(!files.is_empty());
        for file in files {
            let network = Document::open(&file).unwrap().resolve().unwrap();
            assert_survives(file.to_str().unwrap(), &network, write_xml);
        }
    }
}

/// Calls `visit` with each key in `value`, at any depth, and what it has.
fn walk(value: &Value, visit: &mut impl FnMut(&String, &Value)) {
    for (key, part) in value.as_object().into_iter().flatten() {
        visit(key, part);
        walk(part, visit);
    }
    value.as_array().into_iter().flatten().for_each(|part| walk(part, visit));
}

#[test]
fn the_generator_uses_every_key_and_node_type() {
    let (mut keys, mut kinds) = (BTreeSet::new(), BTreeSet::from_iter(NodeType::ALL));
    walk(&json_schema(false).parse().unwrap(), &mut |key, part| {
        keys.extend(
            part.as_object()
                .filter(|_| key == "properties")
                .into_iter()
                .flat_map(|own| own.keys().cloned()),
        );
    });
    // Parameters are replaced as a file is read, so no scenario has them.
    assert!(keys.contains("burst_loss") && keys.remove("parameters"));
    for network in SEEDS.map(generator::network) {
        walk(&json!(network.scenario()), &mut |key, _| _ = keys.remove(key));
        network.nodes().iter().for_each(|node| _ = kinds.remove(&node.kind));
    }
    assert!(keys.is_empty() && kinds.is_empty(), "never generated: {keys:?} {kinds:?}");
}
