//! A radio network, with no I/O and no clock of its own. Times are in nanoseconds.
//!
//! A frame waits for its radio's turn, takes its time at the network's rate, and is heard by those
//! who are in range when it starts. So rate and delay count once for each hop, however many hear it.
//! A pair with options of its own has a [`Pipe`] instead, which takes no airtime.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, VecDeque},
};

use scenario::{
    Impairment, Position, Probability, Time,
    radio::{Channel, Exception, Field, Settings},
};

use crate::{
    Drops, Pipe, QueueCounters, Taggable,
    access_points::AccessPoints,
    addresses::{Owners, announcement},
    line::{Line, RateChange, Sending},
    pipe::MAX_HELD_BYTES,
    rng::LinkRng,
};

/// Keeps a radio's random choices apart from any link's.
const RADIO_STREAMS: u64 = 1 << 62;

/// A frame that has crossed the air.
#[derive(Debug)]
pub struct Reception<F> {
    /// The radio that sent it.
    pub sender: u32,
    /// The frame.
    pub frame: F,
    /// The radios that get it, in order.
    pub receivers: Vec<u32>,
}

#[derive(Debug)]
struct Radio<F> {
    position: Position,
    is_up: bool,
    /// Each frame, and the radios that a pipe has taken it to. While there are any, the radio has an
    /// entry in `turns`.
    waiting: VecDeque<(F, Vec<u32>)>,
    /// The time and the ticket of that entry.
    turn: Option<(u64, u64)>,
    /// Busy while it sends, and with shared airtime while it hears another.
    line: Line,
    /// The last frame that it sent and someone heard.
    sending: Option<Sending>,
    rng: LinkRng,
    drops: Drops,
}

/// One direction of a pair that has options of its own.
#[derive(Debug)]
struct Private<F> {
    pipe: Pipe<F>,
    channel: Channel,
    /// Its entry in `private_due`.
    due: Option<u64>,
}

/// A radio network. Each radio is known by a number.
#[derive(Debug)]
pub struct RadioMedium<F> {
    settings: Settings,
    seed: u64,
    field: Field,
    radios: HashMap<u32, Radio<F>>,
    owners: Owners,
    access_points: AccessPoints,
    /// When a radio may send, and its ticket: of those that wait for the same air, the lowest goes.
    turns: BinaryHeap<Reverse<(u64, u64, u32)>>,
    tickets: u64,
    /// By time of arrival, and then ticket.
    flying: BTreeMap<(u64, u64), Reception<F>>,
    flying_bytes: usize,
    /// By sender and receiver.
    private: BTreeMap<(u32, u32), Private<F>>,
    private_due: BTreeSet<(u64, (u32, u32))>,
}

impl<F: Taggable> RadioMedium<F> {
    /// A network with no radios. Its random choices follow from `seed`.
    pub fn new(settings: Settings, seed: u64) -> Self {
        Self {
            settings,
            seed,
            field: Field::new(settings.coverage),
            radios: HashMap::new(),
            owners: Owners::default(),
            access_points: AccessPoints::default(),
            turns: BinaryHeap::new(),
            tickets: 0,
            flying: BTreeMap::new(),
            flying_bytes: 0,
            private: BTreeMap::new(),
            private_due: BTreeSet::new(),
        }
    }

    /// Changes the settings, and keeps the frames. A new rate acts on the bits that remain.
    pub fn reconfigure(&mut self, settings: Settings, seed: u64, now: u64) {
        self.advance(now);
        if settings.rate != self.settings.rate {
            self.retime(RateChange { old: self.settings.rate, new: settings.rate, at: now });
        }
        self.settings = settings;
        self.seed = seed;
        self.field.set_coverage(settings.coverage);
        self.associate(None, now);
        for radio in self.radios.values_mut() {
            radio.rng.reseed(seed);
        }
        for own in self.private.values_mut() {
            own.pipe.reconfigure(own.channel.impairment, seed, now);
        }
    }

    fn retime(&mut self, change: RateChange) {
        for radio in self.radios.values_mut() {
            radio.line.free_at = change.retime(radio.line.free_at);
            radio.turn = radio.turn.map(|(at, ticket)| (change.retime(at), ticket));
            if let Some(sending) = &mut radio.sending {
                sending.retime(change, &mut self.flying);
            }
        }
        let turns = self.turns.iter().map(|turn| turn.0);
        self.turns =
            turns.map(|(at, ticket, id)| Reverse((change.retime(at), ticket, id))).collect();
    }

    /// Adds a radio or changes one. A radio that is not up neither sends nor hears.
    pub fn join(
        &mut self,
        id: u32,
        mac: Option<[u8; 6]>,
        is_up: bool,
        position: Position,
        now: u64,
    ) {
        let radio = self.radios.entry(id).or_insert_with(|| Radio {
            position,
            is_up,
            waiting: VecDeque::new(),
            turn: None,
            line: Line::default(),
            sending: None,
            rng: LinkRng::new(self.seed, RADIO_STREAMS | u64::from(id)),
            drops: Drops::default(),
        });
        radio.is_up = is_up;
        mac.into_iter().for_each(|mac| self.owners.insert(mac, id));
        self.place(id, position, now);
    }

    /// Says whether a radio is one of several access points of one wired network.
    pub fn set_access_point(&mut self, id: u32, is_one: bool, now: u64) {
        if is_one != self.access_points.has(id) {
            self.access_points.set(id, is_one);
            self.associate(None, now);
        }
    }

    /// Gives `only` that station, or else each, its nearest access point.
    fn associate(&mut self, only: Option<u32>, now: u64) {
        if self.access_points.is_empty() {
            return;
        }
        let mut stations =
            only.map_or_else(|| self.radios.keys().copied().collect(), |id| vec![id]);
        stations.sort_unstable();
        for station in stations {
            let Some(new) = self.access_points.associate(station, &self.field) else { continue };
            for frame in self.owners.behind(station).into_iter().map(announcement).map(F::of) {
                self.fly(Reception { sender: station, frame, receivers: vec![new] }, now);
            }
        }
    }

    fn fly(&mut self, reception: Reception<F>, arrival: u64) {
        self.tickets += 1;
        self.flying_bytes += reception.frame.bytes().len();
        self.flying.insert((arrival, self.tickets), reception);
    }

    /// Takes a radio away.
    pub fn leave(&mut self, id: u32, now: u64) {
        self.radios.remove(&id);
        self.field.remove(id);
        self.owners.forget(id);
        self.set_access_point(id, false, now);
        self.turns.retain(|turn| turn.0.2 != id);
    }

    /// Moves a radio. Frames that have started are not affected.
    pub fn place(&mut self, id: u32, position: Position, now: u64) {
        self.advance(now);
        let Some(radio) = self.radios.get_mut(&id) else { return };
        radio.position = position;
        if radio.is_up {
            self.field.place(id, position)
        } else {
            self.field.remove(id)
        }
        self.associate(Some(id).filter(|_| !self.access_points.has(id)), now);
    }

    /// Says what holds between two radios in place of the network's settings.
    pub fn except(&mut self, [a, b]: [u32; 2], exception: Exception, now: u64) {
        self.advance(now);
        self.field.force([a, b], exception.linked);
        [a, b].into_iter().for_each(|id| self.associate(Some(id), now));
        for (key, channel) in [(a, b), (b, a)].into_iter().zip(exception.channels) {
            if let Some(channel) = channel {
                let stream = u64::from(key.0) << 31 | u64::from(key.1);
                let pipe = || Pipe::new(channel.impairment, self.seed, stream);
                let own = self.private.entry(key).or_insert_with(|| Private {
                    pipe: pipe(),
                    channel,
                    due: None,
                });
                own.pipe.reconfigure(channel.impairment, self.seed, now);
                own.channel = channel;
                self.reschedule(key);
            } else {
                self.retire(key);
            }
        }
    }

    /// Takes a frame that the radio `sender` offers at `now`.
    pub fn push(&mut self, sender: u32, frame: F, now: u64) {
        self.advance(now);
        self.learn(sender, frame.bytes());
        let target = self.target(sender, frame.bytes());
        let (first, last) = target.map_or((0, u32::MAX), |only| (only, only));
        let keys = self.private.range((sender, first)..=(sender, last)).map(|(key, _)| *key);
        let keys: Vec<(u32, u32)> = keys.collect();
        for &key in keys.iter() {
            if self.passes(key, frame.bytes()) {
                self.push_private(key, &frame, target.is_some(), now);
            }
        }
        let Some(radio) =
            self.radios.get_mut(&sender).filter(|_| target.is_none() || keys.is_empty())
        else {
            return;
        };
        let queue = Impairment::usual_queue(self.settings.rate, Time::ZERO, 1500, Time::ZERO);
        if self.flying_bytes > MAX_HELD_BYTES {
            radio.drops.overload += 1;
        } else if radio.waiting.len() >= queue as usize {
            radio.drops.queue += 1;
        } else {
            radio.waiting.push_back((frame, keys.into_iter().map(|(_, to)| to).collect()));
            if radio.waiting.len() == 1 {
                self.take_ticket(sender, now);
                self.advance(now);
            }
        }
    }

    /// The next frame that has arrived by `now`, and when it did.
    pub fn pop(&mut self, now: u64) -> Option<(Reception<F>, u64)> {
        self.advance(now);
        if let Some(next) = self.flying.first_entry().filter(|next| next.key().0 <= now) {
            let ((arrival, _), reception) = next.remove_entry();
            self.flying_bytes -= reception.frame.bytes().len();
            return Some((reception, arrival));
        }
        while let Some(&(_, key)) = self.private_due.first().filter(|(due, _)| *due <= now) {
            let arrived = self.private.get_mut(&key)?.pipe.pop(now);
            self.reschedule(key);
            if let Some((frame, arrival)) = arrived {
                return Some((Reception { sender: key.0, frame, receivers: vec![key.1] }, arrival));
            }
        }
        None
    }

    /// When [`RadioMedium::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        let shortest = (self.settings.delay - self.settings.jitter).nanos();
        let times = [
            self.flying.first_key_value().map(|((arrival, _), _)| *arrival),
            self.turns.peek().map(|turn| turn.0.0 + shortest),
            self.private_due.first().map(|(due, _)| *due),
        ];
        times.into_iter().flatten().min()
    }

    /// No hop has a shorter mean delay than this.
    pub fn delay(&self) -> u64 {
        if self.private.is_empty() { self.settings.delay.nanos() } else { 0 }
    }

    /// What the queues of a radio's pairs have done.
    pub fn queue_counters(&self, id: u32) -> QueueCounters {
        let pipes = self.private.range((id, 0)..=(id, u32::MAX));
        pipes.fold(QueueCounters::default(), |sum, (_, own)| sum + own.pipe.queue_counters())
    }

    /// What has been dropped of a radio's frames, and how many wait at `now`.
    pub fn counts(&mut self, id: u32, now: u64) -> (Drops, usize) {
        self.advance(now);
        let own = self.radios.get(&id).map(|radio| (radio.drops, radio.waiting.len()));
        let pipes = self.private.range_mut((id, 0)..=(id, u32::MAX)).map(|(_, own)| &mut own.pipe);
        pipes.fold(own.unwrap_or_default(), |(drops, waiting), pipe| {
            (drops + pipe.drops(), waiting + pipe.occupancy(now).0)
        })
    }

    /// A station's frames come to an access point by wire too, and that must not claim their source.
    fn learn(&mut self, sender: u32, frame: &[u8]) {
        let is_stations =
            || self.owners.of_source(frame).is_some_and(|own| !self.access_points.has(own));
        if !(self.access_points.has(sender) && is_stations()) {
            self.owners.learn(frame, sender);
        }
    }

    /// The one radio that should get the `frame` of `sender`, if it is not for all who hear it.
    fn target(&self, sender: u32, frame: &[u8]) -> Option<u32> {
        let owner = self.owners.of_destination(frame).filter(|_| !self.settings.promiscuous)?;
        let own = self.access_points.of(sender).filter(|_| self.access_points.has(owner));
        Some(own.unwrap_or(owner))
    }

    /// Whether access points let `frame` pass from a sender to a receiver that hears it.
    fn passes(&self, (sender, receiver): (u32, u32), frame: &[u8]) -> bool {
        let is_echo =
            || self.access_points.has(sender) && self.owners.of_source(frame) == Some(receiver);
        self.access_points.pass(sender, receiver) && !is_echo()
    }

    fn push_private(&mut self, key: (u32, u32), frame: &F, is_addressed: bool, now: u64) {
        let (Some(radio), Some(own)) = (self.radios.get_mut(&key.0), self.private.get_mut(&key))
        else {
            return;
        };
        match self.field.loss(key.0, key.1) {
            None => radio.drops.out_of_range += u64::from(is_addressed),
            Some(loss) if own.channel.fades && radio.loses(loss, frame.bytes()) => {}
            Some(_) => own.pipe.push(frame.clone(), now),
        }
        self.reschedule(key);
    }

    /// Takes a pair's pipe away. Its frames still arrive, and its drops still count.
    fn retire(&mut self, key: (u32, u32)) {
        let Some(Private { mut pipe, due, .. }) = self.private.remove(&key) else { return };
        due.map(|due| self.private_due.remove(&(due, key)));
        while let Some((frame, arrival)) = pipe.pop(u64::MAX) {
            self.fly(Reception { sender: key.0, frame, receivers: vec![key.1] }, arrival);
        }
        self.radios.entry(key.0).and_modify(|radio| radio.drops = radio.drops + pipe.drops());
    }

    fn reschedule(&mut self, key: (u32, u32)) {
        let Some(own) = self.private.get_mut(&key) else { return };
        let new = own.pipe.next_due();
        std::mem::replace(&mut own.due, new).map(|old| self.private_due.remove(&(old, key)));
        self.private_due.extend(new.map(|due| (due, key)));
    }

    fn take_ticket(&mut self, id: u32, from: u64) {
        self.tickets += 1;
        self.wait(id, from, self.tickets);
    }

    fn wait(&mut self, id: u32, until: u64, ticket: u64) {
        self.radios.entry(id).and_modify(|radio| radio.turn = Some((until, ticket)));
        self.turns.push(Reverse((until, ticket, id)));
    }

    /// The earliest time at which a radio with this `ticket` may send. With shared airtime it also lets each radio
    /// go first that it hears and that has waited longer. Otherwise two that do not hear each other could keep one
    /// between them from ever sending.
    fn free_at(&self, id: u32, ticket: u64) -> u64 {
        let neighbours =
            if self.settings.shared_airtime { self.field.neighbours(id) } else { Vec::new() };
        let turns = neighbours.into_iter().filter_map(|(other, _)| self.radios.get(&other)?.turn);
        let earlier = turns.filter(|(_, theirs)| *theirs < ticket).map(|(at, _)| at);
        earlier.chain(self.radios.get(&id).map(|radio| radio.line.free_at)).max().unwrap_or(0)
    }

    /// Starts each waiting frame whose turn has come, at the moment that it came.
    fn advance(&mut self, now: u64) {
        while let Some(&Reverse((when, ticket, id))) = self.turns.peek().filter(|t| t.0.0 <= now) {
            self.turns.pop();
            self.radios.entry(id).and_modify(|radio| radio.turn = None);
            match self.free_at(id, ticket) {
                later if later > when => self.wait(id, later, ticket),
                _ => drop(self.transmit(id, when, ticket)),
            }
        }
    }

    fn transmit(&mut self, sender: u32, start: u64, ticket: u64) -> Option<()> {
        let Settings { rate, delay, jitter, shared_airtime, .. } = self.settings;
        let (frame, served) = self.radios.get_mut(&sender)?.waiting.pop_front()?;
        let target = self.target(sender, frame.bytes());
        let mut hearers = match target.filter(|_| !shared_airtime) {
            Some(only) if only == sender => Vec::new(),
            Some(only) => Vec::from_iter(self.field.loss(sender, only).map(|loss| (only, loss))),
            None => self.field.neighbours(sender),
        };
        let busy: Vec<u32> = hearers.iter().filter(|_| shared_airtime).map(|h| h.0).collect();
        hearers.retain(|(other, _)| target.is_none_or(|only| only == *other));
        let is_out_of_range = target.is_some_and(|to| to != sender) && hearers.is_empty();
        hearers.retain(|(other, _)| self.passes((sender, *other), frame.bytes()));
        let radio = self.radios.get_mut(&sender)?;
        let left = radio.line.send(frame.bytes().len(), rate, start);
        radio.drops.out_of_range += u64::from(is_out_of_range);
        hearers.retain(|&(other, loss)| {
            served.binary_search(&other).is_err() && !radio.loses(loss, frame.bytes())
        });
        if !hearers.is_empty() {
            let path = Impairment { delay, jitter, ..Impairment::default() };
            let delay = radio.rng.verdict(&path, frame.bytes()).delay(&path);
            let not_before = radio.sending.map_or(0, |previous| previous.key().0);
            let sending = radio.sending.insert(Sending { left, delay, not_before, number: ticket });
            self.flying_bytes += frame.bytes().len();
            let receivers = hearers.into_iter().map(|(other, _)| other).collect();
            self.flying.insert(sending.key(), Reception { sender, frame, receivers });
        }
        if !radio.waiting.is_empty() {
            self.take_ticket(sender, left);
        }
        for other in busy {
            self.radios
                .entry(other)
                .and_modify(|other| other.line.free_at = other.line.free_at.max(left));
        }
        Some(())
    }
}

impl<F> Radio<F> {
    /// Whether one receiver misses `frame`.
    fn loses(&mut self, loss: Probability, frame: &[u8]) -> bool {
        let is_lost = self.rng.happens(loss, frame);
        self.drops.loss += u64::from(is_lost);
        is_lost
    }
}
