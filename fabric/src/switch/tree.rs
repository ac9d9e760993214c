//! One switch's part in the Rapid Spanning Tree Protocol, with no I/O and no clock. Times are in nanoseconds.
//!
//! It is stricter than IEEE 802.1D-2004 in two ways. A designated port stops forwarding as soon as its way to the
//! root gets worse, and not only when a proposal arrives, so the switch can agree to any proposal at once. And a
//! port that is known to face one other switch forwards only when that has agreed, never because a timer ran out.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::bpdu::{
    Bpdu, FORWARD_DELAY_SECONDS, HELLO_SECONDS, Kind, MAX_AGE, PortRole, PortState, Vector,
};

const SECOND: u64 = 1_000_000_000;
const HELLO: u64 = HELLO_SECONDS as u64 * SECOND;
/// A proposal that has had no answer is repeated after this.
const PROPOSAL_INTERVAL: u64 = SECOND / 10;
/// The least time between two messages of one port. When the root is lost, its old offers circle until they are too
/// old, and without this each would cause a message on every other port.
const HOLD_TIME: u64 = SECOND / 1000;
/// A port that cannot get an agreement spends this long discarding, and as long again learning.
const RAPID_FORWARD_DELAY: u64 = 2 * SECOND;
/// How long a port reports a change of the tree.
const CHANGE_TIME: u64 = 2 * HELLO;
/// The bits of a bridge's identifier that are its address.
const ADDRESS_BITS: u64 = (1 << 48) - 1;

/// What is known in advance of the other switches on a port's link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Attachment {
    /// There are none, so it forwards at once, until it hears one.
    Edge,
    /// There is exactly one.
    PointToPoint,
    /// There may be several.
    Shared,
}

/// How one port takes part in the tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TreePort {
    /// Its identifier in messages, which breaks ties.
    pub id: u16,
    /// What is counted for reaching the root through it.
    pub cost: u32,
    /// Who else is on its link.
    pub attachment: Attachment,
    /// Whether its link is up.
    pub up: bool,
}

/// What the designated port on a link has last said.
#[derive(Debug, Clone, Copy)]
struct Heard {
    vector: Vector,
    age: u8,
    expires: u64,
}

#[derive(Debug)]
struct Port {
    settings: TreePort,
    role: PortRole,
    state: PortState,
    /// When it came into its state.
    since: u64,
    heard: Option<Heard>,
    /// The way to the root that it offers.
    offer: Vector,
    /// It is an edge port that has heard no switch.
    is_edge: bool,
    /// It has heard a switch that knows only the original protocol.
    is_legacy: bool,
    /// The switch at the other end has agreed to its offer.
    is_agreed: bool,
    owes_acknowledgement: bool,
    reports_change_until: u64,
    send_at: Option<u64>,
    is_held_until: u64,
}

impl Port {
    fn new(settings: TreePort, now: u64) -> Self {
        Self {
            settings,
            role: PortRole::Disabled,
            state: PortState::Discarding,
            since: now,
            heard: None,
            offer: Vector::default(),
            is_edge: settings.attachment == Attachment::Edge,
            is_legacy: false,
            is_agreed: false,
            owes_acknowledgement: false,
            reports_change_until: 0,
            send_at: None,
            is_held_until: 0,
        }
    }

    fn discard(&mut self, now: u64) {
        (self.state, self.since, self.is_agreed) = (PortState::Discarding, now, false);
    }

    fn sends_at(&self) -> Option<u64> {
        self.send_at.map(|wanted| wanted.max(self.is_held_until))
    }

    fn is_waiting(&self) -> bool {
        self.role == PortRole::Designated && self.state != PortState::Forwarding
    }

    /// When it goes on to its next state without an agreement.
    fn advances_at(&self) -> Option<u64> {
        let delay = match self.settings.attachment {
            _ if self.is_legacy => u64::from(FORWARD_DELAY_SECONDS) * SECOND,
            Attachment::PointToPoint => return None,
            Attachment::Edge | Attachment::Shared => RAPID_FORWARD_DELAY,
        };
        self.is_waiting().then_some(self.since + delay)
    }

    /// Takes in a message from a port that holds itself to be the link's designated one.
    fn hear_offer(&mut self, bpdu: &Bpdu, now: u64) {
        let sender = |vector: Vector| (vector.bridge & ADDRESS_BITS, vector.port);
        let best = self.heard.map_or(self.offer, |heard| heard.vector);
        let is_update = self.heard.is_some() && sender(best) == sender(bpdu.vector);
        if bpdu.vector < best || is_update {
            let expires = now + 3 * u64::from(bpdu.hello_seconds.max(1)) * SECOND;
            let heard = Heard { vector: bpdu.vector, age: bpdu.age, expires };
            self.heard = (bpdu.age < MAX_AGE).then_some(heard);
            if bpdu.is_proposal && self.heard.is_some() {
                self.send_at = Some(now);
            }
        } else if self.role == PortRole::Designated {
            // The sender has not heard this port. If it passes frames all the same, there may be a loop.
            if bpdu.state != PortState::Discarding {
                self.discard(now);
            }
            self.send_at = Some(now);
        }
    }

    /// Takes in a message from a root, alternate or backup port.
    fn hear_answer(&mut self, bpdu: &Bpdu) {
        // The port that it has heard may have given up being the designated one.
        let sender = (bpdu.vector.bridge, bpdu.vector.port);
        self.heard.take_if(|heard| (heard.vector.bridge, heard.vector.port) == sender);
        let is_for_this_offer = bpdu.vector.root == self.offer.root && bpdu.vector > self.offer;
        self.is_agreed |= self.role == PortRole::Designated
            && self.settings.attachment != Attachment::Shared
            && bpdu.is_agreement
            && is_for_this_offer;
    }
}

/// One switch's view of the tree. Its ports are known by numbers that the caller chooses.
#[derive(Debug)]
pub(super) struct Tree {
    /// The priority, and then the address.
    bridge: u64,
    ports: BTreeMap<u32, Port>,
    /// The best way to the root, with the cost of this switch's own port counted.
    best: Vector,
    age: u8,
    /// The ports whose learned addresses are out of date.
    stale: Vec<u32>,
}

impl Tree {
    pub(super) fn new(bridge: u64) -> Self {
        let best = Vector { root: bridge, bridge, ..Vector::default() };
        Self { bridge, ports: BTreeMap::new(), best, age: 0, stale: Vec::new() }
    }

    pub(super) fn set_bridge(&mut self, bridge: u64, now: u64) {
        self.bridge = bridge;
        self.advance(now);
    }

    pub(super) fn set_port(&mut self, number: u32, settings: TreePort, now: u64) {
        let link = |own: &TreePort| (own.up, own.attachment);
        match self.ports.get_mut(&number).filter(|port| link(&port.settings) == link(&settings)) {
            Some(port) => port.settings = settings,
            None => drop(self.ports.insert(number, Port::new(settings, now))),
        }
        self.advance(now);
    }

    pub(super) fn remove_port(&mut self, number: u32, now: u64) {
        self.ports.remove(&number);
        self.advance(now);
    }

    /// This switch's identifier, the root's, and the cost of the way there.
    pub(super) fn root(&self) -> (u64, u64, u32) {
        (self.bridge, self.best.root, self.best.cost)
    }

    pub(super) fn port(&self, number: u32) -> (PortRole, PortState) {
        self.ports.get(&number).map(|port| (port.role, port.state)).unwrap_or_default()
    }

    /// Whether every port that is to forward does.
    pub(super) fn is_settled(&self) -> bool {
        !self.ports.values().any(Port::is_waiting)
    }

    pub(super) fn take_stale_ports(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.stale)
    }

    pub(super) fn receive(&mut self, number: u32, bpdu: &Bpdu, now: u64) {
        let Some(port) = self.ports.get_mut(&number).filter(|port| port.settings.up) else {
            return;
        };
        port.is_edge = false;
        port.is_legacy = bpdu.kind != Kind::Rapid;
        match bpdu.role {
            _ if bpdu.kind == Kind::Notification => {
                port.owes_acknowledgement = true;
                port.reports_change_until = now + CHANGE_TIME;
                port.send_at = Some(now);
            }
            PortRole::Designated => port.hear_offer(bpdu, now),
            _ => port.hear_answer(bpdu),
        }
        if bpdu.acknowledges_change {
            port.reports_change_until = 0;
        }
        self.advance(now);
        let is_in_tree = matches!(self.port(number).0, PortRole::Root | PortRole::Designated);
        if is_in_tree && (bpdu.reports_change || bpdu.kind == Kind::Notification) {
            self.spread_change(number, now);
        }
    }

    /// Acts on all that has happened by `now`.
    pub(super) fn advance(&mut self, now: u64) {
        self.choose_roles(now);
        let mut opened = Vec::new();
        for (&number, port) in &mut self.ports {
            let is_due = port.advances_at().is_some_and(|due| due <= now);
            let state = match port.role {
                PortRole::Root => PortState::Forwarding,
                PortRole::Designated if port.is_edge || port.is_agreed => PortState::Forwarding,
                _ if is_due && port.state == PortState::Discarding => PortState::Learning,
                _ if is_due => PortState::Forwarding,
                _ => port.state,
            };
            if state == port.state {
                continue;
            }
            (port.state, port.since) = (state, now);
            if state == PortState::Forwarding && !port.is_edge {
                port.reports_change_until = now + CHANGE_TIME;
                port.send_at = Some(now);
                opened.push(number);
            }
        }
        for number in opened {
            self.spread_change(number, now);
        }
    }

    fn choose_roles(&mut self, now: u64) {
        let bridge = self.bridge;
        let is_own = |heard: &Heard| (heard.vector.bridge ^ bridge) & ADDRESS_BITS == 0;
        for port in self.ports.values_mut() {
            port.heard.take_if(|heard| heard.expires <= now);
        }
        let ways = self.ports.iter().filter_map(|(&number, port)| {
            let Heard { vector, age, .. } = port.heard.filter(|heard| !is_own(heard))?;
            // An echo of this switch's earlier priority leads nowhere.
            let is_echo = (vector.root ^ bridge) & ADDRESS_BITS == 0;
            let way = Vector { cost: vector.cost.saturating_add(port.settings.cost), ..vector };
            (!is_echo && way.root < bridge).then_some((way, port.settings.id, number, age + 1))
        });
        let way = ways.min();
        let own = Vector { root: bridge, bridge, ..Vector::default() };
        (self.best, self.age) = way.map_or((own, 0), |(way, _, _, age)| (way, age));
        for (&number, port) in self.ports.iter_mut().filter(|(_, port)| port.settings.up) {
            let offer = Vector { bridge, port: port.settings.id, ..self.best };
            let role = match port.heard.filter(|heard| heard.vector < offer) {
                _ if way.is_some_and(|(_, _, root_port, _)| root_port == number) => PortRole::Root,
                Some(heard) if is_own(&heard) => PortRole::Backup,
                Some(_) => PortRole::Alternate,
                None => PortRole::Designated,
            };
            let is_designated = role == PortRole::Designated;
            if is_designated {
                port.heard = None;
            }
            let is_worse = is_designated && offer > port.offer && !port.is_edge;
            if (role != port.role && role != PortRole::Root) || is_worse {
                port.discard(now);
                self.stale.push(number);
            }
            if role != port.role || (is_designated && offer != port.offer) {
                port.send_at = Some(now);
            }
            (port.role, port.offer) = (role, offer);
        }
    }

    /// The tree has changed beyond the port `source`, so what the others have learned may now be there.
    fn spread_change(&mut self, source: u32, now: u64) {
        for (&number, port) in &mut self.ports {
            if number == source || port.is_edge {
                continue;
            }
            self.stale.push(number);
            if port.state == PortState::Forwarding && port.reports_change_until <= now {
                port.reports_change_until = now + CHANGE_TIME;
                port.send_at = Some(now);
            }
        }
    }

    /// The messages that are due by `now`, each with its port.
    pub(super) fn take_messages(&mut self, now: u64) -> Vec<(u32, Bpdu)> {
        let mut messages = Vec::new();
        for (&number, port) in &mut self.ports {
            if port.sends_at().is_none_or(|due| due > now) {
                continue;
            }
            port.is_held_until = now + HOLD_TIME;
            let is_designated = port.role == PortRole::Designated;
            let reports_change = port.reports_change_until > now;
            let reports_to_root = port.role == PortRole::Root && reports_change;
            let awaits_answer =
                port.is_waiting() && port.settings.attachment == Attachment::PointToPoint;
            port.send_at = (is_designated || reports_to_root)
                .then_some(now + if awaits_answer { PROPOSAL_INTERVAL } else { HELLO });
            let kind = match port.is_legacy {
                false => Kind::Rapid,
                true if is_designated => Kind::Configuration,
                true if reports_to_root => Kind::Notification,
                true => continue,
            };
            let bpdu = Bpdu {
                kind,
                vector: port.offer,
                role: port.role,
                state: port.state,
                is_proposal: port.is_waiting(),
                is_agreement: !is_designated,
                reports_change,
                acknowledges_change: std::mem::take(&mut port.owes_acknowledgement),
                age: self.age,
                hello_seconds: HELLO_SECONDS,
            };
            messages.push((number, bpdu));
        }
        messages
    }

    /// When [`Tree::advance`] and [`Tree::take_messages`] should next be called.
    pub(super) fn next_due(&self) -> Option<u64> {
        let times =
            |port: &Port| [port.sends_at(), port.advances_at(), port.heard.map(|own| own.expires)];
        self.ports.values().flat_map(times).flatten().min()
    }
}
