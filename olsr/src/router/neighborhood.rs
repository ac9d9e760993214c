//! What HELLOs teach: links, neighbours, their neighbours, and who relays for whom (sections 6 to 8).

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
    time::Duration,
};

use super::{Identity, limits, meter::Meter, topology::Topology};
use crate::{
    Interface, Metric, Quality, Willingness,
    report::{LinkRow, Measures, NeighborRow},
    table::Table,
    wire::{LinkType, Listed, NeighborType},
};

/// The position of our interface, and the address of the neighbour's.
pub(super) type LinkId = (usize, IpAddr);

/// A HELLO that has come.
pub(super) struct Hello {
    pub link: LinkId,
    pub from: IpAddr,
    pub until: Duration,
    pub willingness: Willingness,
    pub listed: Vec<Listed>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Link {
    neighbor: IpAddr,
    heard_until: Duration,
}

/// Nodes are known here by their main addresses.
#[derive(Debug)]
pub(super) struct Neighborhood {
    metric: Metric,
    /// How long a link that was symmetric is still listed, so that the other end learns of its loss.
    linger: Duration,
    links: Table<LinkId, Link>,
    /// With ETX, what has been measured of each link. It outlasts a short silence.
    meters: Table<LinkId, Meter>,
    /// The links that work both ways, each with its neighbour.
    pub symmetric: Table<LinkId, IpAddr>,
    /// The nodes at the end of those.
    pub neighbors: BTreeMap<IpAddr, Willingness>,
    /// Each of those with each of its own neighbours, and the quality of their best link.
    pub two_hop: Table<(IpAddr, IpAddr), Quality>,
    /// The neighbours that have chosen us as a relay.
    pub selectors: Table<IpAddr, ()>,
    /// The neighbours that we have chosen.
    pub relays: BTreeSet<IpAddr>,
    /// Something has changed since `relays` were chosen.
    pub is_stale: bool,
}

impl Neighborhood {
    pub fn new(metric: Metric, linger: Duration) -> Self {
        Self {
            metric,
            linger,
            links: Table::new(limits::LINKS),
            meters: Table::new(limits::LINKS),
            symmetric: Table::new(limits::LINKS),
            neighbors: BTreeMap::new(),
            two_hop: Table::new(limits::TWO_HOP),
            selectors: Table::new(limits::LINKS),
            relays: BTreeSet::new(),
            is_stale: false,
        }
    }

    /// The node at the end of `link`, if it is a symmetric neighbour by any link.
    pub fn neighbor_at(&self, link: LinkId) -> Option<IpAddr> {
        self.links.get(link).map(|link| link.neighbor).filter(|it| self.neighbors.contains_key(it))
    }

    pub fn is_selector(&self, neighbor: IpAddr) -> bool {
        self.selectors.get(neighbor).is_some()
    }

    pub fn quality(&self, link: LinkId) -> Quality {
        match self.metric {
            Metric::Hops => Quality::PERFECT,
            Metric::Etx => self.meters.get(link).map_or(Quality::NONE, |meter| meter.quality),
        }
    }

    /// Each symmetric neighbour with the quality of the best link to it.
    pub fn best_links(&self) -> BTreeMap<IpAddr, Quality> {
        best_of(self.symmetric.iter().map(|(link, node)| (node, self.quality(link))))
    }

    /// Counts a packet that came by `link`, and says whether relays or routes could change by it.
    pub fn count(&mut self, link: LinkId, sequence: u16) -> bool {
        let is_changed = self.meters.get_mut(link).is_some_and(|meter| meter.count(sequence))
            && self.symmetric.get(link).is_some();
        self.is_stale |= is_changed;
        is_changed
    }

    /// Until when to believe a HELLO that came by `link` in the packet numbered `sequence`. With
    /// ETX, this starts or goes on measuring the link.
    pub fn hold(
        &mut self,
        now: Duration,
        link: LinkId,
        sequence: u16,
        validity: Duration,
    ) -> Duration {
        if self.metric == Metric::Hops {
            return now + validity;
        }
        let meter = self.meters.get(link).unwrap_or_else(|| Meter::new(sequence));
        let until = now + Meter::longest_hold_time(validity);
        // An earlier HELLO may have had a longer validity, and its link must not outlast the meter.
        self.meters.put(link, meter, until.max(self.meters.until(link).unwrap_or_default()));
        now + meter.hold_time(validity)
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
            let node = |listed: &Listed| topology.main_address(listed.address);
            let best = (self.metric == Metric::Etx).then(|| {
                let works =
                    |it: &&Listed| matches!(it.link, LinkType::Symmetric | LinkType::Unspecified);
                best_of(hello.listed.iter().filter(works).map(|it| (node(it), it.quality)))
            });
            for listed in &hello.listed {
                let quality = best.as_ref().and_then(|best| best.get(&node(listed)).copied());
                let listed = Listed { quality: quality.unwrap_or(listed.quality), ..*listed };
                is_changed |= self.learn(hello, &listed, own, topology);
            }
        }
        self.is_stale |= is_changed;
        is_changed
    }

    /// Link sensing (section 7.1.1). Says whether the symmetric links or their costs have changed.
    fn sense(&mut self, hello: &Hello, address: Option<IpAddr>) -> bool {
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
        let is_rated_anew =
            about_us.zip(self.meters.get_mut(hello.link)).is_some_and(|(us, meter)| {
                std::mem::replace(&mut meter.quality.nlq, us.quality.lq) != us.quality.lq
            });
        match hears_us {
            Some(true) if self.links.get(hello.link).is_some() => {
                self.symmetric.put(hello.link, hello.from, hello.until) || is_rated_anew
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
            _ => self.two_hop.put(pair, listed.quality, hello.until),
        }
    }

    /// Section 8.5: what was learnt from a neighbour goes with its last symmetric link.
    fn drop_lost_neighbors(&mut self) {
        let linked: BTreeSet<IpAddr> = self.symmetric.iter().map(|(_, node)| node).collect();
        let before = self.neighbors.len();
        self.neighbors.retain(|node, _| linked.contains(node));
        if self.neighbors.len() < before {
            self.two_hop.retain(|(node, _)| linked.contains(&node));
            self.selectors.retain(|node| linked.contains(&node));
        }
    }

    pub fn drop_interface(&mut self, index: usize) {
        self.links.retain(|link| link.0 != index);
        self.meters.retain(|link| link.0 != index);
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
        self.meters.expire(now);
        self.selectors.expire(now);
        let has_lost_link = self.symmetric.expire(now);
        if has_lost_link {
            self.drop_lost_neighbors();
        }
        let is_changed = self.two_hop.expire(now) || has_lost_link;
        self.is_stale |= is_changed;
        is_changed
    }

    fn link_type(&self, now: Duration, id: LinkId, link: Link) -> LinkType {
        match self.symmetric.get(id) {
            Some(_) => LinkType::Symmetric,
            None if link.heard_until > now => LinkType::Asymmetric,
            None => LinkType::Lost,
        }
    }

    fn neighbor_type(&self, node: IpAddr) -> NeighborType {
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
        let mut elsewhere = self.best_links();
        let mut listed = Vec::new();
        for (address, link) in self.links.under(index) {
            elsewhere.remove(&link.neighbor);
            let neighbor = self.neighbor_type(link.neighbor);
            listed.push(Listed {
                link: self.link_type(now, (index, address), link),
                neighbor,
                address,
                quality: self.quality((index, address)),
            });
        }
        listed.extend(elsewhere.into_iter().map(|(address, quality)| Listed {
            link: LinkType::Unspecified,
            neighbor: self.neighbor_type(address),
            address,
            quality,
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
            quality: Measures::new(self.metric, self.quality(id)),
        };
        self.links.iter().map(row).collect()
    }

    pub fn neighbor_rows(&self) -> Vec<NeighborRow> {
        let row = |(&address, &willingness)| NeighborRow {
            address,
            willingness,
            is_mpr: self.relays.contains(&address),
            is_selector: self.is_selector(address),
            reaches: self.two_hop.under(address).map(|(far, _)| far).collect(),
        };
        self.neighbors.iter().map(row).collect()
    }

    pub fn refused(&self) -> u64 {
        self.links.refused + self.two_hop.refused
    }
}

/// The best of the qualities that are given for each node.
fn best_of(links: impl Iterator<Item = (IpAddr, Quality)>) -> BTreeMap<IpAddr, Quality> {
    let merit = |quality: Quality| u16::from(quality.lq) * u16::from(quality.nlq);
    let mut best = BTreeMap::new();
    for (node, quality) in links {
        let known = best.entry(node).or_insert(quality);
        if merit(quality) > merit(*known) {
            *known = quality;
        }
    }
    best
}
