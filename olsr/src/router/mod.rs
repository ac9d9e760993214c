//! One node's OLSR. Times are measured from any fixed moment, and never go back.

mod flooding;
mod meter;
mod mismatches;
mod neighborhood;
mod relays;
mod routes;
mod sending;
mod topology;

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use ipnet::IpNet;

pub use self::routes::Route;
use self::{
    flooding::Duplicates,
    mismatches::Mismatches,
    neighborhood::Neighborhood,
    neighborhood::{Hello, LinkId},
    sending::Sender,
    topology::Topology,
};
use crate::{
    Config, Family, Interface, Metric,
    family::is_routable,
    report::{MismatchRow, Report, RouteRow},
    wire::{Body, Message, Packet},
};

/// The most entries that each table holds. A full one takes no new entries.
pub mod limits {
    /// Links to neighbours' interfaces.
    pub const LINKS: usize = 1024;
    /// Pairs of a neighbour and one of its neighbours.
    pub const TWO_HOP: usize = 65_536;
    /// Links learnt from TCs.
    pub const TOPOLOGY: usize = 65_536;
    /// Addresses learnt from MIDs.
    pub const ALIASES: usize = 8192;
    /// Networks learnt from HNAs.
    pub const NETWORKS: usize = 8192;
    /// Messages remembered as seen. This table forgets its oldest instead.
    pub const DUPLICATES: usize = 65_536;
}

/// Changes come in bursts, so routes are worked out this long after the first.
const SETTLE: Duration = Duration::from_millis(50);

/// For how many of its intervals a message holds (section 18.3).
const HOLD_INTERVALS: u32 = 3;
/// The same for a flooded message with ETX, which is for networks that often lose three in a row.
const LOSSY_HOLD_INTERVALS: u32 = 10;

/// How long a flooded message holds that is sent at `interval`.
fn hold_time(metric: Metric, interval: Duration) -> Duration {
    match metric {
        Metric::Hops => HOLD_INTERVALS * interval,
        Metric::Etx => LOSSY_HOLD_INTERVALS * interval,
    }
}

/// A node's own addresses.
#[derive(Debug)]
struct Identity {
    main: IpAddr,
    interfaces: Vec<Interface>,
}

impl Identity {
    fn family(&self) -> Family {
        Family::of(self.main)
    }

    fn has(&self, address: IpAddr) -> bool {
        address == self.main || self.interfaces.iter().any(|it| it.address == Some(address))
    }

    /// Whether `address` could be another node's.
    fn is_other(&self, address: IpAddr) -> bool {
        Family::of(address) == self.family() && is_routable(address) && !self.has(address)
    }
}

/// The protocol. Give it packets with [`Self::receive`], and call [`Self::tick`] at each
/// [`Self::deadline`].
#[derive(Debug)]
pub struct Router {
    config: Config,
    own: Identity,
    neighborhood: Neighborhood,
    topology: Topology,
    duplicates: Duplicates,
    mismatches: Mismatches,
    sender: Sender,
    routes: BTreeMap<IpNet, Route>,
    reroute_at: Option<Duration>,
    computations: u64,
    malformed: u64,
}

impl Router {
    /// A router that knows no other. `main` is its name in the network: one of its addresses.
    /// It routes that address's family.
    pub fn new(now: Duration, config: Config, main: IpAddr, interfaces: Vec<Interface>) -> Self {
        let own = Identity { main, interfaces };
        Self {
            neighborhood: Neighborhood::new(config.metric, HOLD_INTERVALS * config.hello),
            topology: Topology::new(),
            duplicates: Duplicates::default(),
            mismatches: Mismatches::new(),
            sender: Sender::new(now, &config, &own),
            routes: BTreeMap::new(),
            reroute_at: None,
            computations: 0,
            malformed: 0,
            config,
            own,
        }
    }

    /// Its main address.
    pub fn main_address(&self) -> IpAddr {
        self.own.main
    }

    /// Its routes.
    pub fn routes(&self) -> &BTreeMap<IpNet, Route> {
        &self.routes
    }

    /// How many times it has worked out its routes. They change at no other time.
    pub fn computations(&self) -> u64 {
        self.computations
    }

    /// The neighbours that it hears but has no link to, because they use the other metric.
    pub fn mismatches(&self, now: Duration) -> Vec<MismatchRow> {
        self.mismatches.rows(now, &self.own.interfaces)
    }

    /// How many times it has found such a neighbour.
    pub fn mismatches_found(&self) -> u64 {
        self.mismatches.count
    }

    /// Takes the new state of an interface. One that is down or renumbered loses its links, and
    /// the routes through them, at once.
    pub fn set_interface(&mut self, index: usize, interface: Interface) {
        let is_same = self.own.interfaces[index].live_address() == interface.live_address();
        self.own.interfaces[index] = interface;
        if !is_same {
            self.neighborhood.drop_interface(index);
            self.reroute();
        }
    }

    /// Takes a datagram that came from `source` to the interface at `index`. Any bytes will do.
    pub fn receive(&mut self, now: Duration, index: usize, source: IpAddr, bytes: &[u8]) {
        if self.own.interfaces[index].live_address().is_none() || !self.own.is_other(source) {
            return;
        }
        let Some(packet) = Packet::decode(self.own.family(), bytes) else {
            self.malformed += 1;
            return;
        };
        self.expire(now);
        if self.neighborhood.count((index, source), packet.sequence) {
            self.note_change(now);
        }
        for message in packet.messages {
            if message.ttl == 0 || !self.own.is_other(message.originator) {
                continue;
            }
            if matches!(message.kind, Body::HELLO | Body::LQ_HELLO) {
                self.take_hello(now, (index, source), packet.sequence, &message);
            } else if let Some(neighbor) = self.neighborhood.neighbor_at((index, source)) {
                self.take_flooded(now, index, neighbor, message);
            }
        }
    }

    fn take_hello(&mut self, now: Duration, link: LinkId, packet: u16, message: &Message) {
        let Some(Body::Hello { metric, willingness, listed, .. }) =
            Body::decode(self.own.family(), message.kind, &message.body)
        else {
            self.malformed += 1;
            return;
        };
        let validity = message.validity.duration();
        if metric != self.config.metric {
            self.mismatches.add(now, link, metric, validity);
            return;
        }
        self.mismatches.remove(link);
        let until = self.neighborhood.hold(now, link, packet, validity);
        let hello = Hello { link, from: message.originator, until, willingness, listed };
        if self.neighborhood.hear(&hello, &self.own, &self.topology) {
            self.note_change(now);
        }
    }

    /// Section 3.4: a message is used once, and passed on at most once, known type or not.
    fn take_flooded(&mut self, now: Duration, index: usize, neighbor: IpAddr, message: Message) {
        let id = (message.originator, message.sequence);
        let is_etx = self.config.metric == Metric::Etx;
        let known = [if is_etx { Body::LQ_TC } else { Body::TC }, Body::MID, Body::HNA];
        if known.contains(&message.kind) && !self.duplicates.has(now, id) {
            let Some(body) = Body::decode(self.own.family(), message.kind, &message.body) else {
                self.malformed += 1;
                return;
            };
            let until = now + message.validity.duration();
            if self.topology.learn(message.originator, body, until, &self.own) {
                self.note_change(now);
            }
        }
        let is_wanted = message.ttl > 1 && self.neighborhood.is_selector(neighbor);
        // With ETX, a copy that crosses a poor link by luck must not cancel the one from a selector.
        let interface = Some(index).filter(|_| is_wanted || !is_etx);
        if self.duplicates.record(now, id, interface, is_wanted) {
            self.sender.forward(now, message);
        }
    }

    /// When it next has something to do.
    pub fn deadline(&self) -> Duration {
        let sweep = self.neighborhood.next_sweep().min(self.topology.next_sweep());
        self.sender.deadline().min(sweep).min(self.reroute_at.unwrap_or(Duration::MAX))
    }

    /// Does what is due, and gives the datagrams for all neighbours, each with its interface's position.
    pub fn tick(&mut self, now: Duration) -> Vec<(usize, Vec<u8>)> {
        self.expire(now);
        if self.reroute_at.is_some_and(|at| at <= now) {
            self.reroute();
        }
        self.sender.send(now, &self.config, &self.own, &self.neighborhood)
    }

    fn expire(&mut self, now: Duration) {
        if self.neighborhood.expire(now) | self.topology.expire(now) {
            self.note_change(now);
        }
    }

    fn note_change(&mut self, now: Duration) {
        self.reroute_at.get_or_insert(now + SETTLE);
    }

    fn reroute(&mut self) {
        self.reroute_at = None;
        self.computations += 1;
        relays::choose(self.config.metric, &self.own, &mut self.neighborhood, &mut self.topology);
        self.routes = routes::compute(
            &self.own,
            &self.config,
            &self.neighborhood,
            &self.topology,
            &self.routes,
        );
    }

    /// Its tables.
    pub fn report(&self, now: Duration) -> Report {
        let interfaces = &self.own.interfaces;
        let row = |(&to, route): (&IpNet, &Route)| RouteRow {
            to,
            via: route.via,
            interface: interfaces[route.interface].name.clone(),
            hops: route.hops,
            etx: (self.config.metric == Metric::Etx).then(|| route.cost.etx()),
        };
        Report {
            main_address: self.own.main,
            willingness: self.config.willingness,
            metric: self.config.metric,
            announced: self.config.networks.clone(),
            interfaces: interfaces.clone(),
            links: self.neighborhood.link_rows(now, interfaces),
            mismatched: self.mismatches(now),
            neighbors: self.neighborhood.neighbor_rows(),
            topology: self.topology.link_rows(self.config.metric),
            aliases: self.topology.alias_rows(),
            networks: self.topology.network_rows(),
            routes: self.routes.iter().map(row).collect(),
            computations: self.computations,
            malformed: self.malformed,
            over_limit: self.neighborhood.refused() + self.topology.refused(),
            ipv6: None,
        }
    }
}
