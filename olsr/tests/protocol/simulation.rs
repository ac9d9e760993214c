//! Routers joined by links that take no time, and lose nothing unless they are told to.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    time::Duration,
};

use ferrocore_olsr::{
    Config, Family, Interface, Metric, Quality, Route, Router, Willingness,
    report::Report,
    wire::{Body, LinkType, Listed, Message, NeighborType, Packet, TimeCode},
};
use proptest::test_runner::RngSeed;
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg32;

/// A node, and the position of one of its interfaces.
pub type Port = (usize, usize);

pub fn address_in(family: Family, (node, interface): Port) -> IpAddr {
    match family {
        Family::V4 => Ipv4Addr::from_bits(10 << 24 | ((interface << 16) + node + 1) as u32).into(),
        Family::V6 => {
            Ipv6Addr::new(0xfd00, interface as u16, 0, 0, 0, 0, 0, node as u16 + 1).into()
        }
    }
}

pub fn address(port: Port) -> IpAddr {
    address_in(Family::V4, port)
}

pub fn main_address(node: usize) -> IpAddr {
    address((node, 0))
}

pub fn interface(port: Port) -> Interface {
    Interface {
        name: format!("eth{}", port.1),
        address: Some(address(port)),
        mtu: 1500,
        is_up: true,
    }
}

/// The links among nodes at random in a unit square, each joined to those within `range`.
pub fn scattered(nodes: usize, range: f64, seed: u64) -> Vec<(usize, usize)> {
    let mut random = Pcg32::seed_from_u64(seed);
    let places: Vec<_> =
        (0..nodes).map(|_| (fraction(&mut random), fraction(&mut random))).collect();
    let is_near = |&(a, b): &(usize, usize)| {
        (places[a].0 - places[b].0).hypot(places[a].1 - places[b].1) < range
    };
    let pairs = (0..nodes).flat_map(|one| (0..one).map(move |other| (one, other)));
    pairs.filter(is_near).collect()
}

fn fraction(random: &mut Pcg32) -> f64 {
    f64::from(random.next_u32()) / f64::from(u32::MAX)
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = RngSeed::Fixed(3626);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// A message from `node` that holds for a minute.
pub fn message(node: usize, sequence: u16, body: &Body) -> Message {
    Message {
        kind: body.kind(),
        validity: TimeCode::at_least(Duration::from_secs(60)),
        originator: main_address(node),
        ttl: 255,
        hops: 0,
        sequence,
        body: body.encode(),
    }
}

/// A HELLO that gives each of `nodes` a symmetric link and the standing `neighbor`.
pub fn hello(neighbor: NeighborType, nodes: impl IntoIterator<Item = usize>) -> Body {
    let listed = |node| Listed {
        link: LinkType::Symmetric,
        neighbor,
        address: main_address(node),
        quality: Quality::PERFECT,
    };
    let listed = nodes.into_iter().map(listed).collect();
    Body::Hello {
        metric: Metric::Hops,
        interval: TimeCode(5),
        willingness: Willingness::DEFAULT,
        listed,
    }
}

pub fn tc(ansn: u16, neighbors: impl IntoIterator<Item = IpAddr>) -> Body {
    let neighbors = neighbors.into_iter().map(|address| (address, Quality::PERFECT)).collect();
    Body::Tc { metric: Metric::Hops, ansn, is_whole: false, neighbors }
}

pub struct Network {
    pub family: Family,
    /// The share that is lost of what one node sends to another.
    pub loss: BTreeMap<(usize, usize), f64>,
    pub random: Pcg32,
    pub now: Duration,
    pub routers: Vec<Router>,
    /// Each sender with each that hears it.
    pub hearing: BTreeSet<(Port, Port)>,
    pub sent: Vec<(Duration, Port, Vec<u8>)>,
}

impl Default for Network {
    fn default() -> Self {
        Self::of(Family::V4)
    }
}

impl Network {
    pub fn of(family: Family) -> Self {
        Self {
            family,
            loss: BTreeMap::new(),
            random: Pcg32::seed_from_u64(0),
            now: Duration::ZERO,
            routers: Vec::new(),
            hearing: BTreeSet::new(),
            sent: Vec::new(),
        }
    }

    /// Nodes with one interface each.
    pub fn new(nodes: usize, links: &[(usize, usize)]) -> Self {
        Self::configured(vec![Config::default(); nodes], links)
    }

    pub fn configured(configs: Vec<Config>, links: &[(usize, usize)]) -> Self {
        Self::default().with(configs, links)
    }

    pub fn with(mut self, configs: Vec<Config>, links: &[(usize, usize)]) -> Self {
        configs.into_iter().for_each(|config| self.add(config, 1));
        links.iter().for_each(|&(one, other)| self.join((one, 0), (other, 0)));
        self
    }

    pub fn chain(nodes: usize) -> Self {
        Self::new(nodes, &Vec::from_iter((1..nodes).map(|node| (node - 1, node))))
    }

    pub fn add(&mut self, config: Config, interfaces: usize) {
        let node = self.routers.len();
        let interface = |port| Interface { address: Some(self.address(port)), ..interface(port) };
        let interfaces = (0..interfaces).map(|position| interface((node, position))).collect();
        self.routers.push(Router::new(self.now, config, self.address((node, 0)), interfaces));
    }

    pub fn address(&self, port: Port) -> IpAddr {
        address_in(self.family, port)
    }

    /// Makes a link lose a share of its packets in each direction.
    pub fn spoil(&mut self, one: usize, other: usize, loss: f64) {
        self.loss.extend([((one, other), loss), ((other, one), loss)]);
    }

    pub fn join(&mut self, one: Port, other: Port) {
        self.hearing.extend([(one, other), (other, one)]);
    }

    pub fn cut(&mut self, one: usize, other: usize) {
        self.hearing.retain(|(from, to)| ![(one, other), (other, one)].contains(&(from.0, to.0)));
    }

    /// Gives node 0 a message as if from a neighbour, which need not exist.
    pub fn inject(&mut self, neighbor: usize, message: Message) {
        let bytes = Packet { sequence: 0, messages: vec![message] }.encode();
        self.routers[0].receive(self.now, 0, main_address(neighbor), &bytes);
    }

    pub fn run(&mut self, seconds: u64) {
        let end = self.now + Duration::from_secs(seconds);
        let mut deadlines: Vec<Duration> = self.routers.iter().map(Router::deadline).collect();
        while let Some((node, &due)) = deadlines.iter().enumerate().min_by_key(|(_, due)| **due)
            && due <= end
        {
            self.now = self.now.max(due);
            for (position, bytes) in self.routers[node].tick(self.now) {
                let from = (node, position);
                let source = self.address(from);
                for (_, to) in self.hearing.range((from, (0, 0))..(from, (usize::MAX, 0))) {
                    let loss = self.loss.get(&(node, to.0));
                    if loss.is_some_and(|&loss| fraction(&mut self.random) < loss) {
                        continue;
                    }
                    self.routers[to.0].receive(self.now, to.1, source, &bytes);
                    deadlines[to.0] = self.routers[to.0].deadline();
                }
                self.sent.push((self.now, from, bytes));
            }
            deadlines[node] = self.routers[node].deadline();
            assert!(deadlines[node] > self.now, "node {node} would spin");
        }
        self.now = end;
    }

    pub fn report(&self, node: usize) -> Report {
        self.routers[node].report(self.now)
    }

    pub fn route(&self, node: usize, to: IpAddr) -> Option<Route> {
        self.routers[node].routes().get(&to.into()).copied()
    }

    pub fn relays(&self, node: usize) -> Vec<IpAddr> {
        self.report(node).neighbors.iter().filter(|it| it.is_mpr).map(|it| it.address).collect()
    }

    /// The messages of one type that a node has sent, with their times.
    pub fn messages(&self, node: usize, kind: u8) -> Vec<(Duration, Message)> {
        let packets = self.sent.iter().filter(|(_, from, _)| from.0 == node);
        let all = packets.flat_map(|(at, _, bytes)| {
            Packet::decode(self.family, bytes)
                .unwrap()
                .messages
                .into_iter()
                .map(|message| (*at, message))
        });
        all.filter(|(_, message)| message.kind == kind).collect()
    }

    /// The nodes that a packet visits after `from`, if it arrives.
    pub fn path(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let (mut path, mut at) = (Vec::new(), from);
        while at != to && path.len() < self.routers.len() {
            let route = self.route(at, self.address((to, 0)))?;
            let port = (at, route.interface);
            let mut heard = self.hearing.range((port, (0, 0))..(port, (usize::MAX, 0)));
            at = heard.find(|(_, next)| self.address(*next) == route.via)?.1.0;
            path.push(at);
        }
        (at == to).then_some(path)
    }

    /// The true distance from a node to each that it can reach.
    pub fn distances(&self, from: usize) -> BTreeMap<usize, usize> {
        let (mut found, mut queue) = (BTreeMap::from([(from, 0)]), VecDeque::from([from]));
        while let Some(node) = queue.pop_front() {
            for (_, (next, _)) in self.hearing.range(((node, 0), (0, 0))..((node + 1, 0), (0, 0))) {
                if !found.contains_key(next) {
                    found.insert(*next, found[&node] + 1);
                    queue.push_back(*next);
                }
            }
        }
        found
    }

    #[track_caller]
    pub fn assert_shortest_paths(&self) {
        for from in 0..self.routers.len() {
            let distances = self.distances(from);
            for to in (0..self.routers.len()).filter(|&to| to != from) {
                let stated =
                    self.route(from, self.address((to, 0))).map(|route| route.hops as usize);
                let taken = self.path(from, to).map(|path| path.len());
                assert_eq!([stated, taken], [distances.get(&to).copied(); 2], "{from} to {to}");
            }
        }
    }
}
