//! Assignment and routing, on random networks.

mod common;

use std::collections::{HashMap, HashSet};

use common::*;
use formats::Document;
use proptest::prelude::*;
use scenario::{routing::tables, *};

fn addresses(network: &Network, node: &str) -> String {
    let all =
        network.node(node).unwrap().interfaces.iter().flat_map(|interface| &interface.addresses);
    all.map(Address::to_string).collect::<Vec<_>>().join(" ")
}

#[test]
fn assignment_fits_around_what_is_given() {
    let network = resolve(
        "nodes: {a: , r: {type: router}, b: , c: }
links:
  - ends: [a, r]
  - ends: [{node: r, interface: eth2, addresses: [10.0.0.2/30]}, b]
  - ends: [r, {node: c, addresses: []}]",
    );
    assert_eq!(addresses(&network, "a"), "10.0.1.2/24 fd00::2/64");
    assert_eq!(addresses(&network, "b"), "10.0.0.1/30 fd00:0:0:1::2/64");
    assert_eq!(addresses(&network, "c"), "");
    let names: Vec<&str> =
        network.node("r").unwrap().interfaces.iter().map(|i| i.name.as_str()).collect();
    assert_eq!(names, ["eth0", "eth2", "eth3"]);
}

#[test]
fn a_large_segment_gets_a_large_subnet() {
    let nodes: String = (1..=255).map(|n| format!("h{n}: ,")).collect();
    let links: String = (1..=255).map(|n| format!("{{ends: [h{n}, s]}},")).collect();
    let network = resolve(&format!(
        "nodes: {{{nodes} s: {{type: switch}}}}\nlinks: [{{ends: [h1, h2]}}, {links}]"
    ));
    assert_eq!(addresses(&network, "h255"), "10.0.2.255/23 fd00:0:0:1::ff/64");
}

#[test]
fn the_default_queue_fills_the_round_trip() {
    let queue = |options| {
        resolve(&format!("nodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]")).links()[0]
            .directions[0]
            .queue
    };
    assert_eq!(queue("rate: 1Gbit, delay: 100ms"), Some(Queue::Packets(16_513)));
    assert_eq!(queue("rate: 10Mbit"), Some(Queue::Packets(83)));
    assert_eq!(queue("rate: 64kbit"), Some(Queue::Packets(64)));
    assert_eq!(queue("delay: 1s"), None);
}

#[test]
fn changing_one_direction_leaves_the_other_as_it_was() {
    let (defaults, mut link) = (Scenario::default().link_defaults(), Link::between("a", "b"));
    let delay =
        |nanos| LinkOptions { delay: Some(Time::from_nanos(nanos)), ..LinkOptions::default() };
    for (nanos, sender, expected) in [
        (5, Some(0), [5, 0]),
        (7, Some(1), [5, 7]),
        (7, Some(0), [7, 7]),
        (1, Some(1), [7, 1]),
        (2, None, [2, 2]),
    ] {
        link.change(&delay(nanos), sender, &defaults);
        assert_eq!(link.directions(), expected.map(delay));
    }
    assert_eq!(link.reverse, LinkOptions::default());
}

/// Up to 9 nodes and 16 links with costs, without links between switches.
fn scenarios() -> impl Strategy<Value = Scenario> {
    let kind = prop::sample::select(vec![
        NodeType::Router,
        NodeType::Router,
        NodeType::Router,
        NodeType::Pc,
        NodeType::Switch,
    ]);
    (
        prop::collection::vec(kind, 2..10),
        prop::collection::vec((0..90usize, 0..90usize, 1..4u16), 0..17),
    )
        .prop_map(|(kinds, links)| {
            let links =
                links.into_iter().map(|(a, b, cost)| (a % kinds.len(), b % kinds.len(), cost));
            let links = links.filter(|&(a, b, _)| {
                a != b && (kinds[a].runs_programs() || kinds[b].runs_programs())
            });
            Scenario {
                links: links
                    .map(|(a, b, cost)| Link {
                        cost: Some(cost),
                        ..Link::between(&format!("n{a}"), &format!("n{b}"))
                    })
                    .collect(),
                nodes: kinds
                    .iter()
                    .enumerate()
                    .map(|(n, &kind)| {
                        (format!("n{n}"), Node { kind: kind.into(), ..Node::default() })
                    })
                    .collect(),
                ..Scenario::default()
            }
        })
}

/// The cost from each router onto each segment, by repeated relaxation.
fn distances(network: &Network) -> HashMap<(NodeId, usize), u32> {
    let routers: Vec<&ResolvedNode> =
        network.nodes().iter().filter(|s| s.kind == NodeType::Router).collect();
    let mut best: HashMap<(NodeId, usize), u32> = HashMap::new();
    for _ in 0..routers.len() {
        for (router, out) in
            routers.iter().flat_map(|router| router.interfaces.iter().map(move |i| (router, i)))
        {
            let neighbours: Vec<NodeId> =
                network.segment(out.segment).map(|(node, _)| node.id).collect();
            let onward = best
                .iter()
                .filter(|((from, _), _)| neighbours.contains(from))
                .map(|((_, to), cost)| (*to, *cost));
            for (to, rest) in onward.chain([(out.segment, 0)]).collect::<Vec<_>>() {
                let cost = rest + u32::from(network.links()[out.link_index].cost);
                best.entry((router.id, to))
                    .and_modify(|best| *best = cost.min(*best))
                    .or_insert(cost);
            }
        }
    }
    best
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn addresses_are_unique_and_each_segment_is_one_subnet(scenario in scenarios()) {
        let network = Network::resolve(scenario).unwrap();
        let (mut seen, mut subnets) = (HashSet::new(), HashMap::new());
        for interface in network.nodes().iter().flat_map(|node| &node.interfaces) {
            prop_assert!(seen.insert(interface.mac.to_string()));
            prop_assert_eq!(interface.addresses.len(), 2);
            for address in &interface.addresses {
                prop_assert!(seen.insert(address.ip().to_string()));
                prop_assert_eq!(*subnets.entry(address.subnet()).or_insert(interface.segment), interface.segment);
            }
        }
        prop_assert_eq!(subnets.len(), 2 * subnets.values().collect::<HashSet<_>>().len());
    }

    #[test]
    fn a_resolved_scenario_survives_saving_and_resolving(scenario in scenarios()) {
        let resolved = Network::resolve(scenario).unwrap().scenario().clone();
        let again = Document::parse("f", &serde_json::to_vec(&resolved).unwrap()).unwrap().resolve().unwrap();
        prop_assert_eq!(again.scenario(), &resolved);
    }

    #[test]
    fn removing_a_node_renames_nothing_else(scenario in scenarios()) {
        let running = Network::resolve(scenario.clone()).unwrap();
        let without_first = |mut scenario: Scenario| {
            scenario.nodes.shift_remove("n0");
            scenario.links.retain(|link| link.ends.iter().all(|end| end.node != "n0"));
            scenario
        };
        let edited = running.succeed(without_first(scenario)).unwrap();
        prop_assert_eq!(edited.scenario(), &without_first(running.scenario().clone()));
    }

    #[test]
    fn routers_have_every_shortest_path_and_no_other(scenario in scenarios()) {
        let network = Network::resolve(scenario).unwrap();
        let (distance, tables) = (distances(&network), tables(&network, &Default::default()));
        let targets: Vec<&Interface> = network.nodes().iter().flat_map(|node| &node.interfaces).collect();
        for (router, table) in network.nodes().iter().zip(&tables).filter(|(s, _)| s.kind == NodeType::Router) {
            for (target, family) in targets.iter().flat_map(|target| [(target, 0), (target, 1)]) {
                let mut expected = Vec::new();
                for (interface, out) in router.interfaces.iter().enumerate() {
                    for (neighbour, theirs) in network.segment(out.segment) {
                        let through = distance.get(&(neighbour.id, target.segment)).map(|rest| rest + u32::from(network.links()[out.link_index].cost));
                        if through.is_some() && through.as_ref() == distance.get(&(router.id, target.segment)) {
                            expected.push(routing::NextHop { interface, gateway: theirs.addresses[family].ip() });
                        }
                    }
                }
                if router.interfaces.iter().any(|own| own.segment == target.segment) {
                    expected.clear();
                }
                expected.sort();
                let found = table.get(&target.addresses[family].subnet()).map_or(&[][..], |hops| hops);
                prop_assert_eq!(found, &expected[..]);
            }
        }
    }
}
