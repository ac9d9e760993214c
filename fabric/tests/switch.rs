//! Switches wired together in memory, with a clock that the test moves.

use std::collections::{BTreeMap, BTreeSet};

use ferrocore_fabric::{
    Attachment, PortRole, PortState, Switch, SwitchPort, SwitchSettings, TreePort,
};
use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use scenario::{Mac, PortVlans, segments::leader};

const MS: u64 = 1_000_000;
const BROADCAST: [u8; 6] = [0xff; 6];

fn settings(number: usize, stp_priority: Option<u16>) -> SwitchSettings {
    SwitchSettings { mac: Mac([0x0a, 0, 0, 0, 0, number as u8]), stp_priority }
}

fn port(number: u32, attachment: Attachment, cost: u32, up: bool) -> SwitchPort {
    SwitchPort { vlans: None, tree: TreePort { id: 0x8001 + number as u16, cost, attachment, up } }
}

fn host(number: u8) -> [u8; 6] {
    [2, 0, 0, 0, 0, number]
}

fn frame(to: [u8; 6], from: u8, tag: Option<u16>) -> Vec<u8> {
    let tag = tag.map(|tag| [[0x81, 0], tag.to_be_bytes()].concat()).unwrap_or_default();
    [&to[..], &host(from), &tag, &[0x88, 0xb5], &[7; 46]].concat()
}

/// What leaves each port when `frame` comes in.
fn pass(switch: &mut Switch<Vec<u8>>, from: u32, frame: Vec<u8>, now: u64) -> Vec<(u32, Vec<u8>)> {
    switch.push(from, frame, now);
    let sent = std::iter::from_fn(|| switch.pop(now));
    let each =
        sent.flat_map(|(frame, ports, _)| ports.into_iter().map(move |port| (port, frame.clone())));
    BTreeSet::from_iter(each).into_iter().collect()
}

/// Ports 0 and 1 are in VLAN 10 and port 2 in VLAN 20. Ports 3 and 4 are trunks, and 4 has 20 as its native VLAN.
fn switch_with_vlans() -> Switch<Vec<u8>> {
    let mut switch = Switch::new(settings(0, None), 0);
    let ports: [(_, &[u16]); _] =
        [(Some(10), &[]), (Some(10), &[]), (Some(20), &[]), (None, &[10, 20]), (Some(20), &[10])];
    for (number, (untagged, tagged)) in (0..).zip(ports) {
        let vlans = Some(PortVlans { untagged, tagged: tagged.iter().copied().collect() });
        switch.set_port(number, SwitchPort { vlans, ..port(number, Attachment::Edge, 1, true) }, 0);
    }
    switch
}

#[test]
fn a_frame_stays_in_its_vlan_and_has_a_tag_only_on_trunks() {
    let mut switch = switch_with_vlans();
    let with = |tag| frame(BROADCAST, 1, tag);
    let mut pass = |from, tag| pass(&mut switch, from, with(tag), 0);
    assert_eq!(pass(0, None), [(1, with(None)), (3, with(Some(10))), (4, with(Some(10)))]);
    assert_eq!(pass(3, Some(20)), [(2, with(None)), (4, with(None))]);
    assert_eq!(pass(4, None), [(2, with(None)), (3, with(Some(20)))]);
    // A priority outlasts the switch.
    assert_eq!(pass(2, Some(0xa000)), [(3, with(Some(0xa014))), (4, with(None))]);
    for (from, tag) in [(3, None), (3, Some(30)), (0, Some(20))] {
        assert_eq!(pass(from, tag), []);
    }
}

#[test]
fn addresses_are_learned_in_each_vlan_apart_and_forgotten_after_five_minutes() {
    let mut switch = switch_with_vlans();
    pass(&mut switch, 1, frame(BROADCAST, 9, None), 0);
    pass(&mut switch, 2, frame(BROADCAST, 9, None), 0);
    let learned = switch.status(true, 0).learned;
    assert_eq!(
        Vec::from_iter(learned.iter().map(|own| (own.vlan, own.port))),
        [(Some(10), 1), (Some(20), 2)]
    );
    let mut ports = |tag, now| {
        let sent = pass(&mut switch, 3, frame(host(9), 1, Some(tag)), now);
        Vec::from_iter(sent.into_iter().map(|(port, _)| port))
    };
    assert_eq!((ports(10, MS), ports(20, MS)), (vec![1], vec![2]));
    assert_eq!(ports(10, 300_000 * MS), [0, 1, 4]);
}

#[test]
fn no_frame_makes_a_switch_panic() {
    let mut random = Pcg64::seed_from_u64(1);
    let mut lan = Lan::new(&[0x8000; 2], vec![Cable::new(&[0, 1], 1, MS)]);
    let bpdu = lan.switches[1].pop(0).unwrap().0;
    let mut with_vlans = switch_with_vlans();
    for now in 0..20_000 {
        let mut bytes = if now % 2 == 0 { bpdu.clone() } else { frame(BROADCAST, 1, Some(10)) };
        for _ in 0..4 {
            bytes[random.next_u32() as usize % 60] = random.next_u32() as u8;
        }
        bytes.truncate(random.next_u32() as usize % 120);
        assert!(pass(&mut lan.switches[0], 0, bytes.clone(), now * MS).len() <= 2);
        assert!(pass(&mut with_vlans, 3, bytes, now * MS).len() <= 4);
    }
}

/// A link, or with more than two switches a hub. Its position is the number of its port on each.
#[derive(Clone)]
struct Cable {
    switches: Vec<usize>,
    cost: u32,
    delay: u64,
    up: bool,
    loses_all: bool,
}

impl Cable {
    fn new(switches: &[usize], cost: u32, delay: u64) -> Self {
        Self { switches: switches.into(), cost, delay, up: true, loses_all: false }
    }
}

struct Lan {
    switches: Vec<Switch<Vec<u8>>>,
    cables: Vec<Cable>,
    /// By time of arrival and order of sending: the switch, its port, and the frame.
    in_flight: BTreeMap<(u64, u64), (usize, u32, Vec<u8>)>,
    sent: u64,
    now: u64,
}

impl Lan {
    fn new(priorities: &[u16], cables: Vec<Cable>) -> Self {
        let switch = |(number, &priority)| Switch::new(settings(number, Some(priority)), 0);
        let switches = priorities.iter().enumerate().map(switch).collect();
        let mut lan = Self { switches, cables, in_flight: BTreeMap::new(), sent: 0, now: 0 };
        (0..lan.cables.len()).for_each(|cable| lan.set_up(cable, true));
        lan
    }

    fn set_up(&mut self, number: usize, up: bool) {
        let cable = &mut self.cables[number];
        cable.up = up;
        self.in_flight.retain(|_, (_, port, _)| *port != number as u32);
        let attachment =
            if cable.switches.len() == 2 { Attachment::PointToPoint } else { Attachment::Shared };
        for &switch in &cable.switches {
            let number = number as u32;
            self.switches[switch].set_port(
                number,
                port(number, attachment, cable.cost, up),
                self.now,
            );
        }
    }

    /// Lets `time` pass, and calls `look` after each event.
    fn run(&mut self, time: u64, look: impl Fn(&Self)) {
        let end = self.now + time;
        loop {
            for from in 0..self.switches.len() {
                while let Some((frame, ports, _)) = self.switches[from].pop(self.now) {
                    let cable = &self.cables[ports[0] as usize];
                    for &to in cable.switches.iter().filter(|&&to| to != from && !cable.loses_all) {
                        self.sent += 1;
                        self.in_flight.insert(
                            (self.now + cable.delay, self.sent),
                            (to, ports[0], frame.clone()),
                        );
                    }
                }
            }
            look(self);
            assert!(self.in_flight.len() < 1000, "the messages multiply");
            let arrival = self.in_flight.keys().next().map(|(time, _)| *time);
            let next = self.switches.iter().filter_map(Switch::next_due).chain(arrival).min();
            self.now = next.unwrap_or(end).min(end);
            if self.now == end {
                return;
            }
            if arrival == Some(self.now) {
                let (_, (to, port, frame)) = self.in_flight.pop_first().unwrap();
                self.switches[to].push(port, frame, self.now);
            }
        }
    }

    fn port(&self, switch: usize, cable: usize) -> (PortRole, PortState) {
        let ports = self.switches[switch].status(false, self.now).tree.unwrap().ports;
        ports.into_iter().find(|own| own.0 == cable as u32).map(|own| (own.1, own.2)).unwrap()
    }

    /// Whether the ports that `count` form a loop, and how many parts they leave the switches in.
    fn shape(&self, counts: impl Fn(usize, usize) -> bool) -> (bool, usize) {
        let count = self.switches.len();
        let mut leaders = Vec::from_iter(0..count + self.cables.len());
        let mut has_loop = false;
        for (number, cable) in
            self.cables.iter().enumerate().filter(|(_, own)| own.up && !own.loses_all)
        {
            for &switch in cable.switches.iter().filter(|&&switch| counts(switch, number)) {
                let [a, b] = [switch, count + number].map(|own| leader(&mut leaders, own));
                has_loop |= a == b;
                leaders[a] = b;
            }
        }
        (has_loop, BTreeSet::from_iter((0..count).map(|own| leader(&mut leaders, own))).len())
    }

    fn forwarding(&self) -> (bool, usize) {
        self.shape(|switch, cable| self.port(switch, cable).1 == PortState::Forwarding)
    }

    /// Every switch reaches all that it has cables to, by the cheapest way to the best of them.
    #[track_caller]
    fn assert_is_tree(&self, seed: u64) {
        assert_eq!(self.forwarding(), (false, self.shape(|_, _| true).1), "seed {seed}");
        let trees =
            Vec::from_iter(self.switches.iter().map(|own| own.status(false, 0).tree.unwrap()));
        let mut best = Vec::from_iter(trees.iter().map(|tree| (tree.bridge, 0)));
        for _ in 0..best.len() {
            for cable in self.cables.iter().filter(|own| own.up && !own.loses_all) {
                let (root, cost) = cable.switches.iter().map(|&own| best[own]).min().unwrap();
                for &switch in &cable.switches {
                    best[switch] = best[switch].min((root, cost + cable.cost));
                }
            }
        }
        assert_eq!(
            Vec::from_iter(trees.iter().map(|tree| (tree.root, tree.cost))),
            best,
            "seed {seed}"
        );
    }
}

fn triangle() -> Lan {
    let cables = [[0, 1], [0, 2], [1, 2]].map(|ends| Cable::new(&ends, 4, MS));
    let mut lan = Lan::new(&[0x1000, 0x8000, 0x8000], cables.into());
    lan.run(10 * MS, |_| {});
    lan
}

#[test]
fn an_alternate_port_takes_over_with_no_wait() {
    let mut lan = triangle();
    assert_eq!(lan.port(2, 2), (PortRole::Alternate, PortState::Discarding));
    lan.set_up(1, false);
    assert_eq!(lan.port(2, 2), (PortRole::Root, PortState::Forwarding));
}

#[test]
fn a_link_that_loses_every_frame_is_left_after_three_seconds() {
    let mut lan = triangle();
    lan.cables[0].loses_all = true;
    lan.run(3010 * MS, |_| {});
    lan.assert_is_tree(0);
    lan.cables[0].loses_all = false;
    lan.run(110 * MS, |lan| assert!(!lan.forwarding().0));
    lan.assert_is_tree(0);
}

#[test]
fn a_change_of_the_tree_makes_switches_forget_what_they_have_learned() {
    let mut lan = triangle();
    lan.run(5000 * MS, |_| {});
    lan.switches[1].push(0, frame(host(9), 9, None), lan.now);
    assert_eq!(lan.switches[1].status(true, lan.now).learned.len(), 1);
    lan.set_up(1, false);
    lan.run(5 * MS, |_| {});
    assert_eq!(lan.switches[1].status(true, lan.now).learned, []);
}

#[test]
fn random_networks_start_without_a_loop_and_find_their_tree_after_every_change() {
    for seed in 0..300 {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let count = 2 + below(9);
        let has_hubs = seed % 4 == 0;
        let priorities = Vec::from_iter((0..count).map(|_| below(3) as u16 * 4096));
        let cables = Vec::from_iter((0..count + below(count)).filter_map(|_| {
            let ends = BTreeSet::from_iter((0..2 + usize::from(has_hubs)).map(|_| below(count)));
            let (cost, delay) = (1 + below(5) as u32, 1 + below(MS as usize) as u64);
            (ends.len() > 1).then(|| Cable::new(&Vec::from_iter(ends), cost, delay))
        }));
        // Without hubs no timer is needed, except to repeat a proposal.
        let time = if has_hubs { 12_000 * MS } else { 250 * MS };
        let mut lan = Lan::new(&priorities, cables);
        lan.run(time, |lan| assert!(has_hubs || !lan.forwarding().0, "seed {seed}"));
        lan.assert_is_tree(seed);
        for _ in 0..lan.cables.len().min(5) {
            if below(4) == 0 {
                let switch = below(count);
                lan.switches[switch]
                    .reconfigure(settings(switch, Some(below(4) as u16 * 4096)), lan.now);
            } else {
                let cable = below(lan.cables.len());
                lan.set_up(cable, !lan.cables[cable].up);
            }
            lan.run(time, |_| {});
            lan.assert_is_tree(seed);
            assert!(lan.switches.iter().all(Switch::is_settled), "seed {seed}");
        }
    }
}
