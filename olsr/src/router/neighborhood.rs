//! What HELLOs teach: links, neighbours, their neighbours, and who relays for whom (sections 6 to 8).

use std::{
    collections::{BTreeMap, BTreeSet},
    net::Ipv4Addr,
    time::Duration,
};

use super::{Identity, limits, topology::Topology};
use crate::{
    Interface, Willingness,
    mpr::{self, Candidate},
    report::{LinkRow, NeighborRow},
    table::Table,
    wire::{LinkType, Listed, NeighborType},
};

/// The position of our interface, and the address of the neighbour's.
pub(super) type LinkId = (usize, Ipv4Addr);

/// A HELLO that has come.
pub(super) struct Hello {
    pub link: LinkId,
    pub from: Ipv4Addr,
    pub until: Duration,
    pub willingness: Willingness,
    pub listed: Vec<Listed>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Link {
    neighbor: Ipv4Addr,
    heard_until: Duration,
}

/// Nodes are known here by their main addresses.
#[derive(Debug)]
pub(super) struct Neighborhood {
    /// How long a link that was symmetric is still listed, so that the other end learns of its loss.
    linger: Duration,
    links: Table<LinkId, Link>,
    /// The links that work both ways, each with its neighbour.
    pub symmetric: Table<LinkId, Ipv4Addr>,
    /// The nodes at the end of those.
    pub neighbors: BTreeMap<Ipv4Addr, Willingness>,
    /// Each of those with each of its own neighbours.
    pub two_hop: Table<(Ipv4Addr, Ipv4Addr), ()>,
    /// The neighbours that have chosen us as a relay.
    pub selectors: Table<Ipv4Addr, ()>,
    relays: BTreeSet<Ipv4Addr>,
    /// Something has changed since `relays` were chosen.
    is_stale: bool,
}

impl Neighborhood {
    pub fn new(linger: Duration) -> Self {
        Self {
            linger,
            links: Table::new(limits::LINKS),
            symmetric: Table::new(limits::LINKS),
            neighbors: BTreeMap::new(),
            two_hop: Table::new(limits::TWO_HOP),
            selectors: Table::new(limits::LINKS),
            relays: BTreeSet::new(),
            is_stale: false,
        }
    }

    /// The node at the end of `link`, if it is a symmetric neighbour by any link.
    pub fn neighbor_at(&self, link: LinkId) -> Option<Ipv4Addr> {
        self.links.get(link).map(|link| link.neighbor).filter(|it| self.neighbors.contains_key(it))
    }

    pub fn is_selector(&self, neighbor: Ipv4Addr) -> bool {
        self.selectors.get(neighbor).is_some()
    }

    /// Takes in a HELLO, and says whether relays or routes could change by it.
    pub fn hear(&mut self, hello: &Hello, own: &Identity, topology: &Topology) -> bool {
        let mut is_changed = self.sense(hello, own.interfaces[hello.link.0].address);
        if is_changed {
            self.drop_lost_neighbors();
        }
        if self.symmetric.get(hello.link).is_some() || self.neighbors.contains_key(&hello.from) {
            is_changed |=
                self.neighbors.insert(hello.from, hello.willingness) != Some(hello.willingness);
            for listed in &hello.listed {
                is_changed |= self.learn(hello, listed, own, topology);
            }
        }
        self.is_stale |= is_changed;
        is_changed
    }

    /// Link sensing (section 7.1.1). Says whether the symmetric links have changed.
    fn sense(&mut self, hello: &Hello, address: Option<Ipv4Addr>) -> bool {
        let about_us = hello
            .listed
            .iter()
            .find(|listed| Some(listed.address) == address && listed.link != LinkType::Unspecified);
        let hears_us = about_us.map(|listed| listed.link != LinkType::Lost);
        let until = match hears_us {
            Some(true) => hello.until + self.linger,
            _ => hello.until.max(self.links.until(hello.link).unwrap_or_default()),
        };
        self.links.put(hello.link, Link { neighbor: hello.from, heard_until: hello.until }, until);
        match hears_us {
            Some(true) if self.links.get(hello.link).is_some() => {
                self.symmetric.put(hello.link, hello.from, hello.until)
            }
            None if self.symmetric.get(hello.link) == Some(hello.from) => false,
            _ => self.symmetric.remove(hello.link),
        }
    }

    /// Takes in what a symmetric neighbour says of one address (sections 8.2.1 and 8.4.1).
    fn learn(
        &mut self,
        hello: &Hello,
        listed: &Listed,
        own: &Identity,
        topology: &Topology,
    ) -> bool {
        if !own.is_other(listed.address) {
            if listed.neighbor == NeighborType::Relay && own.has(listed.address) {
                self.selectors.put(hello.from, (), hello.until);
            }
            return false;
        }
        let pair = (hello.from, topology.main_address(listed.address));
        match listed.neighbor {
            // It may have been entered before a MID told whose address it is.
            NeighborType::None => {
                self.two_hop.remove(pair) | self.two_hop.remove((hello.from, listed.address))
            }
            _ => self.two_hop.put(pair, (), hello.until),
        }
    }

    /// Section 8.5: what was learnt from a neighbour goes with its last symmetric link.
    fn drop_lost_neighbors(&mut self) {
        let linked: BTreeSet<Ipv4Addr> = self.symmetric.iter().map(|(_, node)| node).collect();
        let before = self.neighbors.len();
        self.neighbors.retain(|node, _| linked.contains(node));
        if self.neighbors.len() < before {
            self.two_hop.retain(|(node, _)| linked.contains(&node));
            self.selectors.retain(|node| linked.contains(&node));
        }
    }

    pub fn drop_interface(&mut self, index: usize) {
        self.links.retain(|link| link.0 != index);
        self.symmetric.retain(|link| link.0 != index);
        self.drop_lost_neighbors();
        self.is_stale = true;
    }

    pub fn next_sweep(&self) -> Duration {
        let links = self.links.next_sweep().min(self.symmetric.next_sweep());
        links.min(self.two_hop.next_sweep()).min(self.selectors.next_sweep())
    }

    /// Says whether relays or routes could change by what has expired.
    pub fn expire(&mut self, now: Duration) -> bool {
        self.links.expire(now);
        self.selectors.expire(now);
        let has_lost_link = self.symmetric.expire(now);
        if has_lost_link {
            self.drop_lost_neighbors();
        }
        let is_changed = self.two_hop.expire(now) || has_lost_link;
        self.is_stale |= is_changed;
        is_changed
    }

    /// Chooses relays for each interface, if anything that they depend on has changed.
    pub fn choose_relays(&mut self, own: &Identity, topology: &mut Topology) {
        if !(std::mem::take(&mut self.is_stale) | topology.take_alias_change()) {
            return;
        }
        let near: BTreeSet<Ipv4Addr> =
            self.symmetric.iter().flat_map(|((_, address), node)| [address, node]).collect();
        self.relays.clear();
        for index in 0..own.interfaces.len() {
            let here: BTreeSet<Ipv4Addr> = self.symmetric.under(index).map(|link| link.1).collect();
            let candidate = |(&address, &willingness): (&Ipv4Addr, &Willingness)| {
                let beyond =
                    self.two_hop.under(address).map(|(far, ())| topology.main_address(far));
                let mut reaches: BTreeSet<_> = beyond.filter(|far| !here.contains(far)).collect();
                let degree = reaches.len();
                reaches.retain(|far| !near.contains(far));
                Candidate { address, willingness, reaches, degree }
            };
            let willing = self.neighbors.iter().filter(|(_, will)| **will != Willingness::NEVER);
            let candidates: Vec<Candidate> =
                willing.filter(|(node, _)| here.contains(node)).map(candidate).collect();
            self.relays.extend(mpr::select(&candidates));
        }
    }

    fn link_type(&self, now: Duration, id: LinkId, link: Link) -> LinkType {
        match self.symmetric.get(id) {
            Some(_) => LinkType::Symmetric,
            None if link.heard_until > now => LinkType::Asymmetric,
            None => LinkType::Lost,
        }
    }

    fn neighbor_type(&self, node: Ipv4Addr) -> NeighborType {
        if !self.neighbors.contains_key(&node) {
            NeighborType::None
        } else if self.relays.contains(&node) {
            NeighborType::Relay
        } else {
            NeighborType::Symmetric
        }
    }

    /// What a HELLO on the interface at `index` lists (section 6.2), sorted.
    pub fn listing(&self, now: Duration, index: usize) -> Vec<Listed> {
        let mut elsewhere: BTreeSet<Ipv4Addr> = self.neighbors.keys().copied().collect();
        let mut listed = Vec::new();
        for (address, link) in self.links.under(index) {
            elsewhere.remove(&link.neighbor);
            let neighbor = self.neighbor_type(link.neighbor);
            listed.push(Listed {
                link: self.link_type(now, (index, address), link),
                neighbor,
                address,
            });
        }
        listed.extend(elsewhere.into_iter().map(|address| Listed {
            link: LinkType::Unspecified,
            neighbor: self.neighbor_type(address),
            address,
        }));
        listed.sort();
        listed
    }

    pub fn link_rows(&self, now: Duration, interfaces: &[Interface]) -> Vec<LinkRow> {
        let row = |(id, link): (LinkId, Link)| LinkRow {
            interface: interfaces[id.0].name.clone(),
            address: id.1,
            neighbor: link.neighbor,
            state: self.link_type(now, id, link),
        };
        self.links.iter().map(row).collect()
    }

    pub fn neighbor_rows(&self) -> Vec<NeighborRow> {
        let row = |(&address, &willingness)| NeighborRow {
            address,
            willingness,
            is_mpr: self.relays.contains(&address),
            is_selector: self.is_selector(address),
            reaches: self.two_hop.under(address).map(|(far, ())| far).collect(),
        };
        self.neighbors.iter().map(row).collect()
    }

    pub fn refused(&self) -> u64 {
        self.links.refused + self.two_hop.refused
    }
}
