//! Radio networks, mobility and the timeline in scenario files.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::Document;
use scenario::*;

const FIELD: &str = include_str!("fixtures/field.xml");
const EVERYTHING: &str = "version: 1
origin: {latitude: 1.5, longitude: -2, scale: 150, position: [3, 4]}
duration: 90.000000001s
nodes:
  a: {position: [0, 0, 1.25]}
  b: {}
  c: {}
  air: {type: wireless, range: 90, loss_range: 10, loss_factor: 0.5, rate: 1Mbit, delay: 0s, jitter: 1us,
    loss: 1%, movement: false, promiscuous: true, shared_airtime: true,
    pairs: [{nodes: [a, b], linked: false}, {nodes: [b, c], set: {delay: 1s}, forward: {loss: 1%}, reverse: {loss: 2%}}]}
links: [{ends: [a, air]}, {ends: [b, air]}, {ends: [c, air]}, {ends: [a, b]}, {ends: [a, b]}]
mobility:
  - {network: air, script: s, map: {0: a, 7: null}, offset: -1, loop: false, refresh: 1s, at: 2s, on_start: x, on_pause: y, on_stop: z}
  - {name: roam, nodes: [a, c], manual: true, random_waypoint: {area: [1, 2, 3], speed: [1, 2], pause: 1s}}
timeline:
  - {at: 1s, every: 2s, until: 9s, link: ['a:eth1', b], from: a, set: {rate: unlimited}, down: false}
  - {link: [b, 'a:eth2'], trace: t.csv}
  - {at: 0s, move: c, to: [1, 2]}
  - {at: 0s, node: b, run: ls, timeout: 1s}
  - {at: 0s, node: b, stop: SSH}
  - {at: 0s, check: {ping: [b, a]}}";

#[test]
fn every_key_survives_json_through_either_reader() {
    let scenario = Network::resolve(read(EVERYTHING)).unwrap().scenario().clone();
    assert_eq!(
        Vec::from_iter(scenario.mobility[0].map.clone()),
        [(0, Some("a".into())), (7, None)]
    );
    let json = serde_json::to_string(&scenario).unwrap();
    assert_eq!(serde_json::from_str::<Scenario>(&json).unwrap(), scenario);
    assert_eq!(read(&json), scenario);
    let value = serde_json::to_value(&scenario.mobility).unwrap();
    assert_eq!(serde_json::from_value::<Vec<Mobility>>(value).unwrap(), scenario.mobility);
}

/// How many pairs, entries of `mobility` and entries of the timeline are left, in a valid scenario.
fn left_after(edit: impl FnOnce(&mut Scenario)) -> [usize; 3] {
    let network = Network::resolve(read(EVERYTHING)).unwrap();
    let mut scenario = network.scenario().clone();
    edit(&mut scenario);
    network.succeed(scenario.clone()).unwrap();
    let pairs = scenario.nodes.values().map(|node| node.pairs.len()).sum();
    [pairs, scenario.mobility.len(), scenario.timeline.len()]
}

#[test]
fn removing_a_node_takes_only_what_names_it() {
    for (node, left) in [("a", [1, 2, 3]), ("b", [0, 2, 1]), ("c", [1, 2, 5]), ("air", [0, 1, 6])] {
        assert_eq!(left_after(|scenario| scenario.remove_node(node)), left, "{node}");
    }
    assert_eq!(left_after(|s| ["a", "c"].iter().for_each(|node| s.remove_node(node))), [0, 1, 2]);
}

#[test]
fn removing_a_link_takes_only_what_needs_it() {
    for (link, left) in [(0, [1, 2, 6]), (1, [0, 2, 6]), (3, [2, 2, 5]), (4, [2, 2, 5])] {
        assert_eq!(left_after(|scenario| scenario.remove_link(link)), left, "{link}");
    }
}

#[test]
fn each_mistake_in_a_radio_network_is_explained() {
    for (keys, wanted) in [
        ("range: -1", "3:19: error: the range -1 is not usable"),
        ("loss_range: 9", "3:19: error: a wlan has no `loss_range`"),
        ("rate: 1bit", "3:19: error: the rate is too low"),
        ("pairs: [{nodes: [a, c]}]", "error: c is not on w"),
        ("pairs: [{nodes: [a, x]}]", "error: there is no node `x`"),
        ("pairs: [{nodes: [a, a]}]", "error: both nodes are `a`"),
        ("pairs: [{nodes: [a, b]}, {nodes: [b, a]}]", "3:44: error: b and a are listed twice"),
        ("pairs: [{nodes: [a, b], set: {mtu: 900}}]", "`mtu` does not go with `pairs`"),
        ("pairs: [{nodes: [a, b], reverse: {burst_start: 1%}}]", "a burst would never end"),
    ] {
        let links = "links: [{ends: [a, w]}, {ends: [w, b]}]";
        assert_finds(
            &format!("version: 1\nnodes: {{a: , b: , c: ,\n  w: {{type: wlan, {keys}}}}}\n{links}"),
            wanted,
        );
    }
    for (text, wanted) in [
        ("nodes: {a: {range: 5}}", "a pc has no `range`"),
        ("nodes: {a: {position: [1]}}", "a position is two or three numbers"),
        (
            "nodes: {w: {type: wireless, loss_range: 500}}",
            "warning: `loss_range` is beyond `range`",
        ),
        (
            "nodes: {v: {type: wlan}, w: {type: wlan}}\nlinks: [{ends: [v, w]}]",
            "both radio networks",
        ),
        ("origin: {latitude: 91}", "2:1: error: latitude 91, longitude 0 is off the map"),
        ("origin: {scale: 0}", "the scale 0 is out of range"),
    ] {
        assert_finds(&format!("version: 1\n{text}"), wanted);
    }
}

#[test]
fn each_mistake_in_mobility_is_explained() {
    for (entry, wanted) in [
        ("", "3:12: error: mobility is one script or one model"),
        ("script: s, nodes: [a]", "3:24: error: `nodes` does not go with `script`"),
        ("script: s, network: a", "`a` is not a radio network"),
        ("script: s, map: {a: 0}", "`a` is not a number of the script"),
        ("script: s, map: {0: x}", "there is no node `x`"),
        ("script: s, map: {0: a, 1: a}", "`a` is listed twice"),
        ("script: s, refresh: 1us", "the refresh is too short"),
        ("script: s, manual: true, at: 1s", "`at` does not go with `manual`"),
        ("script: s, name: a/b", "contains '/'"),
        ("script: s}, {script: s, name: '1'", "two entries of `mobility` are called `1`"),
        ("random_waypoint: {area: [0, 0], speed: [1, 2]}", "the area is empty"),
        ("random_waypoint: {area: [9, 9], speed: [0, 2]}", "`speed` is not a range"),
        ("random_waypoint: {area: [9, 9], speed: [3, 2]}", "`speed` is not a range"),
        ("random_waypoint: {area: [9, 9], speed: [1, 2]}, loop: true", "`loop` does not go with"),
    ] {
        assert_finds(&format!("version: 1\nnodes: {{a: }}\nmobility: [{{{entry}}}]"), wanted);
    }
}

#[test]
fn each_mistake_in_the_timeline_is_explained() {
    for (entry, wanted) in [
        ("run: x", "2:12: error: the entry has no time"),
        ("at: 5, run: x", "the time `5` has no unit"),
        ("every: 0s, run: x", "2:13: error: the interval is too short"),
        ("at: 1s, until: 2s, run: x", "`until` ends something that repeats"),
        ("at: 3s, every: 1s, until: 2s, run: x", "`until` is before `at`"),
        ("every: 1s, check: {ping: [a, b]}", "this check would repeat for ever"),
        ("at: 1s", "an entry of the timeline does one thing"),
        ("at: 1s, run: x, move: a", "an entry of the timeline does one thing"),
        ("at: 1s, run: x, to: [1, 1]", "`to` does not go with `run`"),
        ("at: 1s, run: x, node: s", "`s` is a switch"),
        ("at: 1s, move: a", "the move has no `to`"),
        ("at: 1s, start: SSH", "the service has no `node`"),
        ("at: 1s, restart: SSH", "to restart a service add `node: NAME`"),
        ("at: 1s, kill: s", "`s` is a switch"),
        ("at: 1s, pause: a, node: b", "`node` does not go with `pause`"),
        ("at: 1s, heal: false", "`heal: false` does nothing"),
        ("at: 1s, partition: {from: [a], to: [x]}", "there is no node `x`"),
        ("at: 1s, partition: {from: [a], to: [a]}", "a is on both sides"),
        ("at: 1s, check: {ping: [a, x]}", "there is no node `x`"),
        ("at: 1s, link: [a, s]", "nothing is done to the link"),
        ("at: 1s, link: [b, s], down: true", "2:21: error: there is no link between b and s"),
        ("at: 1s, link: [a, b], down: true", "a and b have several links"),
        ("at: 1s, link: [a, s], down: true, from: a", "`from` does not go with `down`"),
        ("at: 1s, link: [a, s], set: {rate: 1bit}", "the rate is too low"),
        ("link: [a, s], trace: t, from: b", "`b` is not an end of the link"),
        ("link: [a, s], trace: t, down: true", "`down` does not go with `trace`"),
    ] {
        let rest = "nodes: {a: , b: , s: {type: switch}}\nlinks: [{ends: [a, b]}, {ends: [a, b]}, {ends: [a, s]}]";
        assert_finds(&format!("version: 1\ntimeline: [{{{entry}}}]\n{rest}"), wanted);
    }
    assert_finds("version: 1\nduration: 1s\ntimeline: [{at: 2s, run: x}]", "after the `duration`");
}

#[test]
fn a_core_file_with_radios_means_this_native_one() {
    let native = "version: 1
routing: services
addressing: manual
offload: false
origin: {latitude: 60, longitude: 25, altitude: 2, scale: 150, position: [50, 60]}
nodes:
  jeep: {id: 1, position: [10, 20, 3], services: [DefaultRoute]}
  tent: {id: 2, position: [0, 40], services: [DefaultRoute]}
  mast: {id: 3, position: [50, 60, 4], services: [DefaultRoute]}
  air: {id: 8, type: wlan, range: 120, rate: 11Mbit, delay: 20ms, jitter: 250us, loss: 1.5%, promiscuous: true}
  mesh: {id: 9, type: wireless, movement: false, range: 500, loss_range: 100, loss_factor: 0.5, rate: unlimited}
links: [{ends: [air, {node: jeep, interface: eth0, addresses: []}]}, {ends: [{node: tent, interface: eth0, addresses: []}, mesh]}]
mobility:
  - {network: air, script: /home/author/field.scen, refresh: 100ms, loop: false, at: 2.5s, map: {0: jeep, 1: null}, on_start: go.sh}";
    assert_eq!(read(FIELD), read(native));
    assert_eq!(findings(FIELD), "");
    assert!(read(FIELD.replace("\"2.5\"", "\"\"")).mobility[0].manual);
}

#[test]
fn each_mistake_in_a_core_files_radios_is_placed() {
    for (old, new, wanted) in [
        ("\"120\"", "\"far\"", "f:27:7: warning: `far` is not a valid `range`"),
        ("0:1, 1:77", "0-1", "f:39:7: warning: `0-1` is not a valid `map`"),
        ("\"promiscuous\"", "\"power\"", "f:32:7: warning: `power` is not applied"),
        ("basic_range", "other", "f:26:5: warning: the model `other` is not applied to air"),
        ("scale=\"150.0\"", "scale=\"-1\"", "warning: the scale -1 is out of range"),
    ] {
        assert_finds(&FIELD.replace(old, new), wanted);
    }
}

#[test]
fn a_script_from_the_authors_machine_is_found_beside_a_core_file() {
    let folder = Folder::with(&[("field.xml", FIELD), ("field.scen", "")]);
    let scenario = Document::open(&folder.0.join("field.xml")).unwrap().scenario;
    assert_eq!(scenario.mobility[0].script, Some(folder.0.join("field.scen")));
}
