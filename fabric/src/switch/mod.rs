//! A learning switch with IEEE 802.1Q VLANs and a spanning tree, with no I/O and no clock. Times are in nanoseconds.

mod bpdu;
mod tree;

use std::collections::{BTreeMap, HashMap, VecDeque};

use scenario::{Mac, PortVlans};
use serde::{Deserialize, Serialize};

use self::{bpdu::Bpdu, tree::Tree};
pub use self::{
    bpdu::{PortRole, PortState},
    tree::{Attachment, TreePort},
};
use crate::Taggable;

/// An address that has sent nothing for this long is forgotten.
const AGEING: u64 = 300_000_000_000;
/// Beyond this many addresses no more are learned, and frames for the others are flooded.
const MAX_ADDRESSES: usize = 65_536;
/// Where a tag is in a frame.
const TAG_OFFSET: usize = 12;
const TAG_TYPE: [u8; 2] = [0x81, 0x00];
const VLAN_BITS: u16 = 0x0fff;

/// What a switch is apart from its ports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct SwitchSettings {
    /// Its own address.
    pub mac: Mac,
    /// Its priority, if it takes part in a spanning tree.
    pub stp_priority: Option<u16>,
}

/// One port of a switch.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SwitchPort {
    /// What it carries. With `None`, which then holds for every port, tags are passed on and not looked at.
    pub vlans: Option<PortVlans>,
    /// Whether it is up, and what the spanning tree needs to know of it.
    pub tree: TreePort,
}

/// An address that a switch has learned.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Learned {
    /// Its VLAN, if the switch has VLANs.
    pub vlan: Option<u16>,
    /// The address.
    pub mac: [u8; 6],
    /// Where it has been heard.
    pub port: u32,
    /// How long ago that was last, in seconds.
    pub age: u32,
}

/// A switch's view of its spanning tree.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TreeStatus {
    /// Its own identifier: 16 bits of priority, and then its address.
    pub bridge: u64,
    /// The root's.
    pub root: u64,
    /// The cost of its way to the root.
    pub cost: u32,
    /// Each of its ports.
    pub ports: Vec<(u32, PortRole, PortState)>,
}

/// What a switch is doing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SwitchStatus {
    /// Its spanning tree, if it has one.
    pub tree: Option<TreeStatus>,
    /// The addresses that it knows, in order.
    pub learned: Vec<Learned>,
}

/// A switch. Its ports are known by numbers that the caller chooses.
#[derive(Debug)]
pub struct Switch<F> {
    mac: Mac,
    ports: BTreeMap<u32, SwitchPort>,
    tree: Option<Tree>,
    /// When the tree next has something to do.
    tree_due: Option<u64>,
    /// The port of each address in each VLAN, and when it was last heard.
    addresses: HashMap<(Option<u16>, [u8; 6]), (u32, u64)>,
    swept_at: u64,
    /// Each frame that is to be sent, its ports, and since when.
    outgoing: VecDeque<(F, Vec<u32>, u64)>,
}

impl<F: Taggable> Switch<F> {
    /// A switch with no ports.
    pub fn new(settings: SwitchSettings, now: u64) -> Self {
        let mut switch = Self {
            mac: settings.mac,
            ports: BTreeMap::new(),
            tree: None,
            tree_due: None,
            addresses: HashMap::new(),
            swept_at: now,
            outgoing: VecDeque::new(),
        };
        switch.reconfigure(settings, now);
        switch
    }

    /// Changes the settings, and keeps the ports.
    pub fn reconfigure(&mut self, settings: SwitchSettings, now: u64) {
        self.mac = settings.mac;
        self.tree = settings.stp_priority.map(|priority| {
            let push = |id: u64, byte: &u8| id << 8 | u64::from(*byte);
            let bridge = settings.mac.0.iter().fold(priority.into(), push);
            let mut tree = self.tree.take().unwrap_or_else(|| Tree::new(bridge));
            tree.set_bridge(bridge, now);
            for (&number, port) in &self.ports {
                tree.set_port(number, port.tree, now);
            }
            tree
        });
        self.addresses.clear();
        self.with_tree(now, |_| {});
    }

    /// Adds or changes a port.
    pub fn set_port(&mut self, number: u32, port: SwitchPort, now: u64) {
        self.with_tree(now, |tree| tree.set_port(number, port.tree, now));
        self.ports.insert(number, port);
        self.forget(&[number]);
    }

    /// Takes a port away.
    pub fn remove_port(&mut self, number: u32, now: u64) {
        self.with_tree(now, |tree| tree.remove_port(number, now));
        self.ports.remove(&number);
        self.forget(&[number]);
    }

    fn forget(&mut self, ports: &[u32]) {
        if !ports.is_empty() {
            self.addresses.retain(|_, (port, _)| !ports.contains(port));
        }
    }

    /// Lets `change` at the tree, and carries out what follows.
    fn with_tree(&mut self, now: u64, change: impl FnOnce(&mut Tree)) {
        self.tree_due = None;
        let Some(tree) = &mut self.tree else { return };
        change(tree);
        for (port, bpdu) in tree.take_messages(now) {
            self.outgoing.push_back((F::of(bpdu.frame(self.mac.0)), vec![port], now));
        }
        self.tree_due = tree.next_due();
        let stale = tree.take_stale_ports();
        self.forget(&stale);
    }

    fn state(&self, number: u32, port: &SwitchPort) -> PortState {
        match &self.tree {
            Some(tree) => tree.port(number).1,
            None if port.tree.up => PortState::Forwarding,
            None => PortState::Discarding,
        }
    }

    /// Takes a frame that has come in through the port `from`.
    pub fn push(&mut self, from: u32, frame: F, now: u64) {
        let (Some(port), Some(header)) = (self.ports.get(&from), Header::of(frame.bytes())) else {
            return;
        };
        if header.destination == bpdu::GROUP && self.tree.is_some() {
            if let Some(bpdu) = Bpdu::parse(frame.bytes()) {
                self.with_tree(now, |tree| tree.receive(from, &bpdu, now));
            }
            return;
        }
        let tag = header.tag.filter(|_| port.vlans.is_some());
        let vlan = port.vlans.as_ref().map(|vlans| {
            // A tag with no VLAN carries only a priority.
            let named = tag.map(|tag| tag & VLAN_BITS).filter(|&vlan| vlan != 0);
            named.or(vlans.untagged).filter(|&vlan| vlans.carries(vlan))
        });
        let state = self.state(from, port);
        if vlan == Some(None) || state == PortState::Discarding || is_group(header.source) {
            return;
        }
        let vlan = vlan.flatten();
        self.learn((vlan, header.source), from, now);
        if state == PortState::Forwarding && !is_for_one_link(header.destination) {
            let known = self.addresses.get(&(vlan, header.destination));
            let known = known.filter(|(_, heard)| now < heard + AGEING).map(|(port, _)| *port);
            let ports = known.map_or(0..=u32::MAX, |port| port..=port);
            self.forward(frame, (vlan, tag), from, ports, now);
        }
    }

    fn learn(&mut self, key: (Option<u16>, [u8; 6]), port: u32, now: u64) {
        if now >= self.swept_at + AGEING {
            self.addresses.retain(|_, (_, heard)| now < *heard + AGEING);
            self.swept_at = now;
        }
        if self.addresses.len() < MAX_ADDRESSES || self.addresses.contains_key(&key) {
            self.addresses.insert(key, (port, now));
        }
    }

    /// Sends a frame of `vlan`, which has come with `tag`, through those of `ports` that may have it.
    fn forward(
        &mut self,
        frame: F,
        (vlan, tag): (Option<u16>, Option<u16>),
        from: u32,
        ports: std::ops::RangeInclusive<u32>,
        now: u64,
    ) {
        let [mut untagged, mut tagged] = [Vec::new(), Vec::new()];
        for (&number, port) in self.ports.range(ports) {
            if number == from || self.state(number, port) != PortState::Forwarding {
                continue;
            }
            match (&port.vlans, vlan) {
                (None, None) => untagged.push(number),
                (Some(vlans), Some(_)) if vlans.untagged == vlan => untagged.push(number),
                (Some(vlans), Some(vlan)) if vlans.carries(vlan) => tagged.push(number),
                _ => {}
            }
        }
        let new_tag = vlan.map(|vlan| tag.unwrap_or(0) & !VLAN_BITS | vlan);
        let mut send = |mut frame: F, new: Option<u16>, ports| {
            if new != tag {
                let bytes = new.map(|new| [TAG_TYPE, new.to_be_bytes()].concat());
                frame.splice_header(TAG_OFFSET, tag.map_or(0, |_| 4), &bytes.unwrap_or_default());
            }
            self.outgoing.push_back((frame, ports, now));
        };
        match (untagged.is_empty(), tagged.is_empty()) {
            (true, true) => {}
            (false, true) => send(frame, None, untagged),
            (true, false) => send(frame, new_tag, tagged),
            (false, false) => {
                send(frame.clone(), None, untagged);
                send(frame, new_tag, tagged);
            }
        }
    }

    /// The next frame that is to be sent by `now`, its ports, and when it became due.
    pub fn pop(&mut self, now: u64) -> Option<(F, Vec<u32>, u64)> {
        if self.tree_due.is_some_and(|due| due <= now) {
            self.with_tree(now, |tree| tree.advance(now));
        }
        self.outgoing.pop_front()
    }

    /// When [`Switch::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        self.outgoing.front().map(|(.., since)| *since).or(self.tree_due)
    }

    /// Whether every port that is to forward does.
    pub fn is_settled(&self) -> bool {
        self.tree.as_ref().is_none_or(Tree::is_settled)
    }

    /// What it is doing at `now`, with or without its addresses.
    pub fn status(&self, with_addresses: bool, now: u64) -> SwitchStatus {
        let tree = self.tree.as_ref().map(|tree| {
            let (bridge, root, cost) = tree.root();
            let port = |&number: &u32| (number, tree.port(number).0, tree.port(number).1);
            TreeStatus { bridge, root, cost, ports: self.ports.keys().map(port).collect() }
        });
        let fresh =
            self.addresses.iter().filter(|(_, (_, heard))| with_addresses && now < heard + AGEING);
        let mut learned = Vec::from_iter(fresh.map(|(&(vlan, mac), &(port, heard))| Learned {
            vlan,
            mac,
            port,
            age: (now.saturating_sub(heard) / 1_000_000_000) as u32,
        }));
        learned.sort();
        SwitchStatus { tree, learned }
    }
}

struct Header {
    destination: [u8; 6],
    source: [u8; 6],
    /// The priority and the VLAN.
    tag: Option<u16>,
}

impl Header {
    fn of(frame: &[u8]) -> Option<Self> {
        let (&destination, rest) = frame.split_first_chunk()?;
        let (&source, rest) = rest.split_first_chunk()?;
        let (&kind, rest) = rest.split_first_chunk()?;
        let tag = if kind == TAG_TYPE {
            let [high, low, _, _] = *rest.first_chunk()?;
            Some(u16::from_be_bytes([high, low]))
        } else {
            None
        };
        Some(Self { destination, source, tag })
    }
}

fn is_group(mac: [u8; 6]) -> bool {
    mac[0] & 1 != 0
}

/// Whether no switch passes frames for `mac` on, as with LACP and LLDP. One with no spanning tree of its own does
/// pass that protocol's, as Linux's bridge does.
fn is_for_one_link(mac: [u8; 6]) -> bool {
    mac[..5] == bpdu::GROUP[..5] && (1..16).contains(&mac[5])
}
