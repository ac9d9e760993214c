//! Plans, carried out on a model of the kernel that refuses what the real one would.

use std::collections::BTreeMap;

use ferrocore_planner::*;
use proptest::prelude::*;
use scenario::{
    Engine, Link, LinkId, LinkOptions, MAX_ID, Network, Node, NodeId, NodeType, RadioPair, Rate,
    Scenario, Time,
};

fn layout(network: &Network) -> Layout {
    Layout::of(network, &Capabilities::default())
}

fn steps<'a>(running: &'a Layout, wanted: &'a Layout) -> Vec<Step<'a>> {
    plan(running, wanted).into_iter().flat_map(|phase| phase.steps).collect()
}

/// The chains of a round run at once, so each step may rely only on earlier rounds and its own chain.
fn carry_out(running: &Layout, wanted: &Layout) -> BTreeMap<Key, Resource> {
    let mut kernel = running.resources().clone();
    for round in schedule(&plan(running, wanted)) {
        let before = kernel.clone();
        for (step, earlier) in round
            .chains
            .iter()
            .flat_map(|chain| (0..chain.len()).map(|at| (chain[at], &chain[..at])))
        {
            let is_there = |need: &Key| {
                before.contains_key(need)
                    || earlier.iter().any(
                        |step| matches!(step, Step::Create(resource) if resource.key() == *need),
                    )
            };
            match step {
                Step::Create(resource) => {
                    assert_eq!(kernel.insert(resource.key(), resource.clone()), None)
                }
                Step::Update(old, new) => {
                    assert_eq!(kernel.insert(new.key(), new.clone()).as_ref(), Some(old))
                }
                Step::Settle(resource) | Step::Drain(resource) => {
                    assert_eq!(before.get(&resource.key()), Some(resource))
                }
                Step::Remove(resource) => {
                    assert_eq!(kernel.remove(&resource.key()).as_ref(), Some(resource));
                    assert!(
                        before.values().all(|other| !other.needs().contains(&resource.key())),
                        "{resource:?} is in use"
                    );
                }
            }
            if let Step::Create(resource) | Step::Update(_, resource) = step {
                assert!(resource.needs().iter().all(is_there), "{resource:?} is too early");
            }
        }
        let mut names: Vec<_> = kernel
            .values()
            .flat_map(|resource| match resource {
                Resource::NodeVeth { node, name, .. } => vec![(Some(node), name)],
                Resource::DirectVeth(pair) => {
                    pair.nodes.iter().map(Some).zip(&pair.names).collect()
                }
                Resource::Node { name, .. } => vec![(None, name)],
                _ => vec![],
            })
            .collect();
        names.sort();
        assert!(names.windows(2).all(|pair| pair[0] != pair[1]), "a name is used twice");
        // The medium has one entry for a pair, so removing the one would take the other too.
        let is_reversed = |key: &Key| match *key {
            Key::Exception([a, b]) => kernel.contains_key(&Key::Exception([b, a])),
            _ => false,
        };
        assert!(!kernel.keys().any(is_reversed), "a pair of radios is there twice");
    }
    kernel
}

fn node_of((kind, is_special): (NodeType, bool)) -> Node {
    let rate = (kind == NodeType::Hub && is_special).then_some(Rate::from_bits_per_second(1000));
    let remote = (kind == NodeType::Tunnel).then(|| [192, 0, 2, u8::from(is_special) + 1].into());
    Node {
        kind: kind.into(),
        image: kind.is_container().then(|| "tiny".into()),
        rate: rate.map(scenario::MediumRate::Fixed),
        remote,
        ..Node::default()
    }
}

fn networks() -> impl Strategy<Value = Scenario> {
    let engine = prop::sample::select(vec![Engine::Netem, Engine::Userspace]);
    let node = prop::option::weighted(0.9, (prop::sample::select(NodeType::ALL), any::<bool>()));
    let link = (0..5usize, 0..5usize, 0..3u64, prop::option::of(1000..2000u32), any::<bool>());
    (engine, prop::collection::vec(node, 5), prop::collection::vec(link, 0..10)).prop_map(
        |(engine, kinds, links)| {
            let nodes = kinds
                .iter()
                .enumerate()
                .filter_map(|(n, kind)| Some((format!("n{n}"), node_of((*kind)?))));
            let mut scenario = Scenario { engine, nodes: nodes.collect(), ..Scenario::default() };
            for (a, b, delay, mtu, may_be_direct) in links {
                let direct = may_be_direct && delay == 0;
                let link = Link { direct, ..Link::between(&format!("n{a}"), &format!("n{b}")) };
                scenario.links.push(Link { delay: Some(Time::from_nanos(delay)), mtu, ..link });
                if Network::resolve(scenario.clone()).is_err() {
                    scenario.links.pop();
                }
            }
            scenario
        },
    )
}

/// Three nodes, their radios on up to two networks, and pairs of those.
fn radio_networks() -> impl Strategy<Value = Scenario> {
    let kind = prop::sample::select(vec![NodeType::Pc, NodeType::Pc, NodeType::Switch]);
    let network = || prop::sample::select(vec!["wlan", "wlan", "wireless"]);
    let link = (0..3usize, network(), any::<[bool; 2]>(), 0..2u64);
    let pair =
        (network(), [0..3usize, 0..3usize], any::<Option<bool>>(), prop::option::of(0..2u64));
    let lists = (prop::collection::vec(link, 2..7), prop::collection::vec(pair, 0..8));
    (prop::array::uniform3(kind), lists).prop_map(|(kinds, (links, pairs))| {
        let names = ["a", "b", "c", "wlan", "wireless"];
        let kinds = kinds.into_iter().chain([NodeType::Wlan, NodeType::Wireless]);
        let nodes =
            names.iter().zip(kinds).map(|(name, kind)| (name.to_string(), node_of((kind, false))));
        let mut scenario = Scenario { nodes: nodes.collect(), ..Scenario::default() };
        let mut attempt = |edit: &dyn Fn(&mut Scenario)| {
            let mut edited = scenario.clone();
            edit(&mut edited);
            if Network::resolve(edited.clone()).is_ok() {
                scenario = edited;
            }
        };
        for (node, network, [is_flipped, down], delay) in links {
            let mut link = Link {
                down,
                delay: Some(Time::from_nanos(delay)),
                ..Link::between(names[node], network)
            };
            link.ends.rotate_left(is_flipped.into());
            attempt(&|scenario| scenario.links.push(link.clone()));
        }
        for (network, nodes, linked, delay) in pairs {
            let forward =
                LinkOptions { delay: delay.map(Time::from_nanos), ..LinkOptions::default() };
            let nodes = nodes.map(|node| names[node].into());
            let pair = RadioPair { nodes, linked, forward, ..RadioPair::default() };
            attempt(&|scenario| scenario.nodes[network].pairs.push(pair.clone()));
        }
        scenario
    })
}

/// Devices with the smallest and largest numbers, those of control networks included.
fn devices() -> impl Strategy<Value = Device> {
    let ids = || prop::sample::select(vec![0, 1, MAX_ID, 5 * (MAX_ID + 1) - 1]);
    let slots = prop::sample::select(vec![
        Slot::Port,
        Slot::Stub,
        Slot::Middle,
        Slot::Tap,
        Slot::Bus,
        Slot::Outside,
    ]);
    let overflow_bridges =
        prop::sample::select(vec![OverflowSlot::Bridge, OverflowSlot::Up, OverflowSlot::Down]);
    prop_oneof![
        ids().prop_map(|id| Device::Bridge(NodeId(id))),
        (ids(), 0..2usize, slots).prop_map(|(id, side, slot)| Device::Link(LinkId(id), side, slot)),
        (0..1400u32, ids(), overflow_bridges)
            .prop_map(|(switch, id, slot)| Device::OverflowBridge(switch, id / 1000, slot)),
    ]
}

/// `hosts` on a switch, with `delay` on the first one's link.
fn star(hosts: usize, delay: u64) -> Layout {
    let mut scenario = Scenario::default();
    scenario.nodes.insert("s".into(), Node { kind: NodeType::Switch.into(), ..Node::default() });
    for name in (0..hosts).map(|n| format!("h{n}")) {
        scenario.links.push(Link::between(&name, "s"));
        scenario.nodes.insert(name, Node::default());
    }
    scenario.links[0].delay = Some(Time::from_nanos(delay));
    layout(&Network::resolve(scenario).unwrap())
}

#[test]
fn an_edit_costs_the_same_in_a_large_network() {
    let cost = |hosts, from, to| steps(&star(hosts, from), &star(hosts, to)).len();
    assert_eq!(cost(500, 0, 5), cost(2, 0, 5));
    assert_eq!(cost(500, 5, 0), cost(2, 5, 0));
    assert_eq!(cost(1500, 5, 6), 1);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_network_becomes_any_other((first, second) in prop_oneof![(networks(), networks()), (radio_networks(), radio_networks())], inherits: bool) {
        let first = Network::resolve(first).unwrap();
        let second = if inherits { first.succeed(second) } else { Network::resolve(second) }.unwrap();
        let (empty, first, second) = (Layout::default(), layout(&first), layout(&second));
        for (running, wanted) in [(&empty, &first), (&first, &second), (&second, &empty)] {
            prop_assert_eq!(&carry_out(running, wanted), wanted.resources());
        }
        prop_assert!(plan(&first, &first).is_empty());
    }

    #[test]
    fn rewriting_pairs_only_updates_them(scenario in radio_networks()) {
        let first = Network::resolve(scenario.clone()).unwrap();
        let mut edited = scenario;
        for pair in edited.nodes.values_mut().flat_map(|node| &mut node.pairs) {
            pair.nodes.reverse();
        }
        let (running, wanted) = (layout(&first), layout(&first.succeed(edited).unwrap()));
        for step in steps(&running, &wanted) {
            prop_assert!(matches!(step, Step::Update(_, Resource::Exception { .. })), "{step:?}");
        }
    }

    #[test]
    fn no_two_devices_share_a_name_or_an_index(a in devices(), b in devices()) {
        prop_assert!(a.name().len() <= 15 && i32::try_from(a.index()).is_ok());
        prop_assert!(a == b || (a.name() != b.name() && a.index() != b.index()));
    }

    #[test]
    fn changing_what_links_do_removes_no_node_or_cable(scenario in networks(), delays: [bool; 10], netem: bool) {
        let first = Network::resolve(scenario.clone()).unwrap();
        let mut edited = Scenario { engine: if netem { Engine::Netem } else { Engine::Userspace }, ..scenario };
        edited.links.iter_mut().filter(|link| !link.direct).zip(delays).for_each(|(link, delay)| link.delay = Some(Time::from_nanos(delay.into())));
        let (running, wanted) = (layout(&first), layout(&first.succeed(edited).unwrap()));
        for step in steps(&running, &wanted) {
            let disturbs = matches!(step, Step::Remove(Resource::Node { .. } | Resource::NodeVeth { .. } | Resource::Interface(_) | Resource::Bridge(_)));
            prop_assert!(!disturbs, "{step:?}");
        }
    }
}
