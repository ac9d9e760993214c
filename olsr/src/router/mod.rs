//! One node's OLSR. Times are measured from any fixed moment, and never go back.

mod flooding;
mod neighborhood;
mod routes;
mod sending;
mod topology;

use std::{collections::BTreeMap, net::Ipv4Addr, time::Duration};

use ipnet::Ipv4Net;

pub use self::routes::Route;
use self::{flooding::Duplicates, neighborhood::Neighborhood, sending::Sender, topology::Topology};
use crate::{
    Config, Interface,
    config::is_routable,
    report::{Report, RouteRow},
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

/// How long a message holds that is sent at `interval`.
fn hold_time(interval: Duration) -> Duration {
    3 * interval
}

/// A node's own addresses.
#[derive(Debug)]
struct Identity {
    main: Ipv4Addr,
    interfaces: Vec<Interface>,
}

impl Identity {
    fn has(&self, address: Ipv4Addr) -> bool {
        address == self.main || self.interfaces.iter().any(|it| it.address == Some(address))
    }

    /// Whether `address` could be another node's.
    fn is_other(&self, address: Ipv4Addr) -> bool {
        is_routable(address) && !self.has(address)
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
    sender: Sender,
    routes: BTreeMap<Ipv4Net, Route>,
    reroute_at: Option<Duration>,
    computations: u64,
    malformed: u64,
}

impl Router {
    /// A router that knows no other. `main` is its name in the network: one of its addresses.
    pub fn new(now: Duration, config: Config, main: Ipv4Addr, interfaces: Vec<Interface>) -> Self {
        let own = Identity { main, interfaces };
        Self {
            neighborhood: Neighborhood::new(hold_time(config.hello)),
            topology: Topology::new(),
            duplicates: Duplicates::default(),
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
    pub fn main_address(&self) -> Ipv4Addr {
        self.own.main
    }

    /// Its routes.
    pub fn routes(&self) -> &BTreeMap<Ipv4Net, Route> {
        &self.routes
    }

    /// How many times it has worked out its routes. They change at no other time.
    pub fn computations(&self) -> u64 {
        self.computations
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
    pub fn receive(&mut self, now: Duration, index: usize, source: Ipv4Addr, bytes: &[u8]) {
        if self.own.interfaces[index].live_address().is_none() || !self.own.is_other(source) {
            return;
        }
        let Some(packet) = Packet::decode(bytes) else {
            self.malformed += 1;
            return;
        };
        self.expire(now);
        for message in packet.messages {
            if message.ttl == 0 || !self.own.is_other(message.originator) {
                continue;
            }
            if message.kind == Body::HELLO {
                self.take_hello(now, (index, source), &message);
            } else if let Some(neighbor) = self.neighborhood.neighbor_at((index, source)) {
                self.take_flooded(now, index, neighbor, message);
            }
        }
    }

    fn take_hello(&mut self, now: Duration, link: neighborhood::LinkId, message: &Message) {
        let Some(Body::Hello { willingness, listed, .. }) =
            Body::decode(Body::HELLO, &message.body)
        else {
            self.malformed += 1;
            return;
        };
        let until = now + message.validity.duration();
        let hello =
            neighborhood::Hello { link, from: message.originator, until, willingness, listed };
        if self.neighborhood.hear(&hello, &self.own, &self.topology) {
            self.note_change(now);
        }
    }

    /// Section 3.4: a message is used once, and passed on at most once, known type or not.
    fn take_flooded(&mut self, now: Duration, index: usize, neighbor: Ipv4Addr, message: Message) {
        let id = (message.originator, message.sequence);
        if (Body::TC..=Body::HNA).contains(&message.kind) && !self.duplicates.has(now, id) {
            let Some(body) = Body::decode(message.kind, &message.body) else {
                self.malformed += 1;
                return;
            };
            let until = now + message.validity.duration();
            if self.topology.learn(message.originator, body, until, &self.own) {
                self.note_change(now);
            }
        }
        let is_wanted = message.ttl > 1 && self.neighborhood.is_selector(neighbor);
        if self.duplicates.record(now, id, index, is_wanted) {
            self.sender.forward(now, message);
        }
    }

    /// When it next has something to do.
    pub fn deadline(&self) -> Duration {
        let sweep = self.neighborhood.next_sweep().min(self.topology.next_sweep());
        self.sender.deadline().min(sweep).min(self.reroute_at.unwrap_or(Duration::MAX))
    }

    /// Does what is due, and gives the datagrams to broadcast, each with its interface's position.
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
        self.neighborhood.choose_relays(&self.own, &mut self.topology);
        self.routes = routes::compute(&self.own, &self.config, &self.neighborhood, &self.topology);
    }

    /// Its tables.
    pub fn report(&self, now: Duration) -> Report {
        let interfaces = &self.own.interfaces;
        let row = |(&to, route): (&Ipv4Net, &Route)| RouteRow {
            to,
            via: route.via,
            interface: interfaces[route.interface].name.clone(),
            hops: route.hops,
        };
        Report {
            main_address: self.own.main,
            willingness: self.config.willingness,
            announced: self.config.networks.clone(),
            interfaces: interfaces.clone(),
            links: self.neighborhood.link_rows(now, interfaces),
            neighbors: self.neighborhood.neighbor_rows(),
            topology: self.topology.link_rows(),
            aliases: self.topology.alias_rows(),
            networks: self.topology.network_rows(),
            routes: self.routes.iter().map(row).collect(),
            computations: self.computations,
            malformed: self.malformed,
            over_limit: self.neighborhood.refused() + self.topology.refused(),
        }
    }
}
