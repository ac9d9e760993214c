//! Nodes and links added one at a time, against the same scenario planned whole.

use std::sync::Arc;

use ferrocore_planner::{Capabilities, Layout};
use proptest::{
    collection::vec,
    option::weighted,
    prelude::*,
    sample::{Index, select},
};
use scenario::{space::Space, *};
use services::{Catalog, Missing, ServicePlan, TemplateContext};

#[derive(Debug, Clone)]
enum NewItem {
    Node(String, Box<Node>),
    Link(Box<Link>),
}

/// What a session keeps of its scenario.
struct Kept {
    service_plan: Arc<ServicePlan>,
    problems: Vec<Problem>,
    layout: Layout,
    space: Space,
}

fn capabilities(service_plan: &ServicePlan) -> Capabilities {
    let names =
        |at| service_plan.services_of_node(at).iter().map(|own| own.name().into()).collect();
    let services = (0..service_plan.network().nodes().len()).map(names).collect();
    Capabilities { netem: true, services, ..Capabilities::default() }
}

impl Kept {
    fn whole(network: Network) -> Self {
        let (catalog, template_context) = (Catalog::load([], &[]), TemplateContext::default());
        let (service_plan, problems) =
            ServicePlan::new(network.into(), catalog, template_context, Missing::Pretend);
        let layout = Layout::of(service_plan.network(), &capabilities(&service_plan));
        Self { space: Space::new(service_plan.network(), |_| None), service_plan, problems, layout }
    }

    fn network(&self) -> &Network {
        self.service_plan.network()
    }

    /// Adds `new` by itself, and says whether it could.
    fn grow(&mut self, new: &NewItem) -> bool {
        let addition = match new {
            NewItem::Node(name, node) => self.network().node_addition(name, node),
            NewItem::Link(link) => self.network().link_addition(link),
        };
        let Some(addition) = addition else { return false };
        let before = Arc::new(self.network().clone());
        let grown = self.service_plan.grow(&addition, &Catalog::load([], &[])).and_then(|added| {
            Some((
                added,
                self.layout.growth(self.network(), &capabilities(&self.service_plan), added)?,
            ))
        });
        let Some((added, resources)) = grown else {
            Arc::make_mut(&mut self.service_plan).retract(before);
            return false;
        };
        let told = Vec::from_iter(Difference::of_addition(self.network(), added));
        assert_eq!(told, before.differences(self.network()));
        self.layout.update(&resources);
        self.space.grow(self.service_plan.network(), added);
        true
    }

    /// Adds `new` by way of the whole scenario.
    fn succeed(&self, new: &NewItem) -> Option<Self> {
        let mut scenario = self.network().scenario().clone();
        match new.clone() {
            NewItem::Node(name, _) if scenario.nodes.contains_key(&name) => return None,
            NewItem::Node(name, node) => drop(scenario.nodes.insert(name, *node)),
            NewItem::Link(link) => scenario.links.push(*link),
        }
        self.network().succeed(scenario).ok().map(Self::whole)
    }

    fn assert_like(&self, other: &Self) {
        let [own, theirs] = [self, other].map(|kept| {
            let network = kept.network();
            let (nodes, links) = (network.nodes(), network.links());
            let indexed = |link: &ResolvedLink| {
                (network.link_index(link.id), network.members(link.segment).to_vec())
            };
            let placed = |own: &ResolvedNode| {
                (network.node_index_by_id(own.id), kept.space.position(own.id))
            };
            (
                (network.scenario(), network.warnings(), &kept.problems, network.next_node_id()),
                format!("{:?}", (nodes, links, network.radios())),
                Vec::from_iter(links.iter().map(indexed)),
                Vec::from_iter(nodes.iter().map(placed)),
                Vec::from_iter(kept.space.contacts()),
            )
        });
        assert_eq!(own, theirs);
        assert_eq!(self.layout, other.layout);
    }
}

fn nodes() -> impl Strategy<Value = NewItem> {
    use NodeType::*;
    let kind = prop_oneof![6 => select(vec![Pc, Pc, Router, Switch, Hub, Wlan]), 1 => select(NodeType::ALL)];
    let name = prop_oneof![
        6 => (0..40).prop_map(|number| format!("n{number}")),
        1 => select(vec!["a", "A", "a.log", "7", "a b"]).prop_map(String::from),
    ];
    let service = weighted(0.1, select(vec!["IPForward", "OSPFv2", "Absent"]));
    (name, kind, weighted(0.3, 0..12u32), 0..600u16, service, weighted(0.15, 0..2u64)).prop_map(
        |(name, kind, id, x, service, special)| {
            let node = Node {
                id: id.map(NodeId),
                kind: kind.into(),
                position: Some(Position([x.into(), 0.0, 0.0])),
                services: service.map(|name| vec![name.into()]),
                rate: special.filter(|_| kind == Hub).map(|_| "1kbit".parse().unwrap()),
                delay: special.filter(|_| kind == Wlan).map(|extra| Time::from_secs(1 + extra)),
                ..Node::default()
            };
            NewItem::Node(name, node.into())
        },
    )
}

/// An end, with a choice among the nodes that there will be.
fn ends() -> impl Strategy<Value = (Index, End)> {
    let address = prop_oneof![
        (0..20, 1..20).prop_map(|(net, host)| format!("10.{net}.0.{host}/{}", 32 - net % 2 * 8)),
        (1..99).prop_map(|host| format!("fd00::{host}/128")),
        Just("fe80::1/64".to_owned()),
    ];
    let mac = weighted(0.1, (1..4u8, 0..3u8).prop_map(|(node, n)| Mac([2, 0, 0, node, 0, n])));
    let name = weighted(0.3, select(vec!["eth0", "eth1", "eth2", "wan", "ctrl0"]));
    (any::<Index>(), name, mac, vec(address, 0..3), weighted(0.1, 0..3u32)).prop_map(
        |(node, name, mac, addresses, number)| {
            let addresses = Some(addresses.iter().map(|text| text.parse().unwrap()).collect());
            let interface = name.map(String::from);
            (node, End { interface, mac, addresses, number, ..End::default() })
        },
    )
}

fn links() -> impl Strategy<Value = Link> {
    let delay = weighted(0.3, select(vec![1, 20, 20, 300, 900]));
    let flags = [0.15, 0.2].map(prop::bool::weighted);
    (weighted(0.2, 1..12u32), delay, weighted(0.05, Just(1400)), flags).prop_map(
        |(id, delay, mtu, [down, direct])| {
            let delay = delay.map(|milliseconds: u64| Time::from_nanos(milliseconds * 1_000_000));
            Link { id: id.map(LinkId), delay, mtu, down, direct, ..Link::default() }
        },
    )
}

fn beginnings() -> impl Strategy<Value = Scenario> {
    let settings = select(vec![
        "addressing: manual, routing: services, offload: false",
        "addressing: manual, routing: services, engine: userspace, seed: 3",
        "addressing: manual, routing: none, control: [{subnet: 172.16.0.0/28}]",
        "addressing: manual",
        "routing: services",
    ]);
    settings.prop_map(|settings| {
        let text = format!("{{version: 1, {settings}, nodes: {{first: {{}}}}}}");
        formats::parse_yaml("beginning.yaml", &text).unwrap()
    })
}

fn between(network: &Network, ends: [(Index, End); 2], link: Link) -> NewItem {
    let ends = ends.map(|(choice, end)| match choice.get(network.nodes()) {
        resolved_node if resolved_node.kind.runs_programs() => {
            End { node: resolved_node.name.clone(), ..end }
        }
        resolved_node => End { number: end.number, ..End::at(&resolved_node.name) },
    });
    NewItem::Link(Link { ends, ..link }.into())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn additions_give_what_the_whole_scenario_would(
        beginning in beginnings(),
        steps in vec((weighted(0.35, nodes()), [ends(), ends()], links()), 0..40),
    ) {
        let mut kept = Kept::whole(Network::resolve(beginning).unwrap());
        for (node, ends, link) in steps {
            let new = node.unwrap_or_else(|| between(kept.network(), ends, link));
            let whole = kept.succeed(&new);
            if kept.grow(&new) {
                kept.assert_like(&whole.expect("what the whole scenario refuses is not added"));
            } else if let Some(whole) = whole {
                kept = whole;
            }
        }
        let afresh = Kept::whole(Network::resolve(kept.network().scenario().clone()).unwrap());
        prop_assert_eq!(kept.layout, afresh.layout);
    }
}

fn node(name: &str, kind: NodeType) -> NewItem {
    NewItem::Node(name.into(), Node::of_type(kind, "").into())
}

#[test]
fn what_cores_clients_usually_add_needs_no_whole_scenario() {
    use NodeType::*;
    let mut kept = Kept::whole(Network::resolve(Scenario::for_core()).unwrap());
    let kinds = [Pc, Router, Host, Mdr, Switch, Hub, Wlan];
    assert!(kinds.iter().all(|kind| kept.grow(&node(kind.word(), *kind))));
    for (subnet, other) in
        (0..).zip(&kinds[1..]).flat_map(|(n, kind)| [(2 * n, kind), (2 * n + 1, kind)])
    {
        let ends = [(1, Pc), (2, *other)].map(|(host, kind)| {
            let ip4 = format!("10.0.{subnet}.{host}/24").parse().ok();
            let endpoint =
                core_compat::Endpoint { number: Some(subnet), ip4, ..Default::default() };
            endpoint.end(kind.word(), &Node::of_type(kind, ""), None)
        });
        let delay = (subnet % 2 == 1).then_some(Time::from_nanos(5_000_000));
        assert!(
            kept.grow(&NewItem::Link(Link { ends, delay, ..Link::default() }.into())),
            "{other}"
        );
    }
    kept.assert_like(&Kept::whole(Network::resolve(kept.network().scenario().clone()).unwrap()));
}

#[test]
fn only_the_port_that_makes_a_switch_large_needs_the_whole_scenario() {
    let mut scenario = Scenario::for_core();
    for (name, kind) in [("pc", NodeType::Pc), ("lan", NodeType::Switch)] {
        scenario.nodes.insert(name.into(), Node::of_type(kind, ""));
    }
    scenario.links = vec![Link::between("pc", "lan"); 1022];
    let mut kept = Kept::whole(Network::resolve(scenario).unwrap());
    for (id, grows) in [(1023, true), (1024, false), (1025, true), (5000, true)] {
        let link = Link { id: Some(LinkId(id)), ..Link::between("pc", "lan") };
        let new = NewItem::Link(link.into());
        let whole = kept.succeed(&new).unwrap();
        assert_eq!(kept.grow(&new), grows);
        if grows { kept.assert_like(&whole) } else { kept = whole }
    }
}

#[test]
fn the_next_node_has_the_lowest_free_number() {
    let mut network = Network::default();
    for (id, next) in [(2, 1), (4, 1), (1, 3), (3, 5)] {
        let node = Node { id: Some(NodeId(id)), ..Node::default() };
        network.grow(&network.node_addition(&format!("n{id}"), &node).unwrap());
        assert_eq!(network.next_node_id(), NodeId(next));
    }
}
