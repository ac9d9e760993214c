//! The radios that have a physical layer, with no I/O and no clock of their own. Times are in nanoseconds, and powers
//! in milliwatts.
//!
//! It is a discrete-event simulation. Each call first plays the events up to the time that it is given, each at its
//! own time, so what happens does not depend on when the engine runs.
//!
//! | File | Job |
//! | --- | --- |
//! | `frames.rs`, `radio.rs`, `wifi_state.rs` | What is sent, and the state of a radio |
//! | `signals.rs` | Carries a transmission to each radio that it reaches, and jammers' noise |
//! | `receiver.rs` | Follows the SINR of what one radio is receiving |
//! | `wifi/` | 802.11: channel access, the exchange of frames, association and captures |
//! | `pipe.rs`, `tdma.rs` | The two other kinds of access |
//! | `measurement.rs`, `status.rs` | What each radio has measured |

mod events;
mod frames;
mod measurement;
mod pipe;
mod radio;
mod receiver;
mod signals;
mod status;
mod tdma;
mod wifi;
mod wifi_state;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, HashMap},
};

use scenario::{
    NodeId, Origin, Position,
    spectrum::{Access, Site},
};

use self::{
    events::{Agenda, Event},
    frames::Queued,
    radio::Radio,
    signals::ActiveJammer,
};
pub use self::{
    status::{PeerStatus, RadioStatus},
    wifi::Sighting,
};
use crate::{
    Drops, Reception, SpectrumSettings, Taggable, addresses::Owners, pipe::MAX_HELD_BYTES,
};

/// Events come microseconds apart, and most deliver nothing. So those wake the engine no more often than this.
const PACE: u64 = 100_000;

/// All radios of a session that have a physical layer. Each is known by a number.
#[derive(Debug)]
pub struct SharedSpectrum<F> {
    seed: u64,
    origin: Origin,
    /// A radio that has left keeps its position here, and is down.
    radios: Vec<Radio<F>>,
    indexes: HashMap<u32, usize>,
    jammers: Vec<ActiveJammer>,
    positions: HashMap<NodeId, Position>,
    /// For each network. The radios are known by their positions in `radios`.
    owners: HashMap<NodeId, Owners>,
    agenda: Agenda<F>,
    /// The time of the event in hand, or else the latest that it has been given.
    now: u64,
    /// Numbers the transmissions, and the frames in `arrived`.
    serial: u64,
    /// By time, and then number.
    arrived: BTreeMap<(u64, u64), Reception<F>>,
    arrived_bytes: usize,
    /// When the transmissions that are under way may give frames to nodes nearby.
    deliveries: BinaryHeap<Reverse<u64>>,
    sightings: Vec<Sighting>,
}

impl<F: Taggable> SharedSpectrum<F> {
    /// A spectrum with no radios, at `now`.
    pub fn new(now: u64) -> Self {
        Self {
            seed: 0,
            origin: Origin::default(),
            radios: Vec::new(),
            indexes: HashMap::new(),
            jammers: Vec::new(),
            positions: HashMap::new(),
            owners: HashMap::new(),
            agenda: Agenda::default(),
            now,
            serial: 0,
            arrived: BTreeMap::new(),
            arrived_bytes: 0,
            deliveries: BinaryHeap::new(),
            sightings: Vec::new(),
        }
    }

    /// Makes it as `settings` say. A radio keeps its frames and its counters for as long as it stays on its network.
    pub fn configure(
        &mut self,
        SpectrumSettings { spectrum, devices }: SpectrumSettings,
        now: u64,
    ) {
        self.advance(now);
        let has_new_seed = std::mem::replace(&mut self.seed, spectrum.seed) != spectrum.seed;
        self.origin = spectrum.origin;
        let mut has_stayed = vec![false; self.radios.len()];
        for (&id, settings) in devices.iter().zip(&spectrum.radios) {
            let at = *self.indexes.entry(id).or_insert(self.radios.len());
            match self.radios.get(at).map(|old| old.can_become(settings)) {
                None => self.radios.push(Radio::new(id, settings.clone(), self.seed, now)),
                Some(true) => self.radios[at].retune(settings.clone(), now),
                Some(false) => {
                    self.switch_off(at);
                    self.radios[at].restart(Radio::new(id, settings.clone(), self.seed, now));
                }
            }
            has_stayed.get_mut(at).into_iter().for_each(|flag| *flag = true);
            if has_new_seed {
                self.radios[at].reseed(self.seed);
            }
            if let Some(mac) = settings.mac {
                self.owners.entry(settings.network).or_default().insert(mac.0, at as u32);
            }
        }
        for at in (0..has_stayed.len()).filter(|&at| !has_stayed[at]) {
            self.switch_off(at);
        }
        self.set_jammers(&spectrum.jammers);
        self.locate(|_| true);
        for at in 0..self.radios.len() {
            self.schedule_beacon(at);
            self.serve(at);
        }
    }

    fn switch_off(&mut self, at: usize) {
        let radio = &mut self.radios[at];
        self.owners.entry(radio.settings.network).and_modify(|owners| owners.forget(at as u32));
        radio.settings.is_up = false;
        radio.queue.clear();
        self.agenda.cancel(&mut radio.timer);
        self.agenda.cancel(&mut radio.wifi.next_beacon);
    }

    /// Moves nodes, whether or not they have radios yet. Transmissions that have started are not affected.
    pub fn place(&mut self, moves: &[(NodeId, Position)], now: u64) {
        self.advance(now);
        let moved: HashMap<NodeId, Position> = moves.iter().copied().collect();
        self.positions.extend(&moved);
        self.locate(|node| moved.contains_key(&node));
    }

    /// Works out again what follows from the positions of the nodes that `have_moved`.
    fn locate(&mut self, have_moved: impl Fn(NodeId) -> bool) {
        let site =
            |node| Site::new(&self.origin, self.positions.get(&node).copied().unwrap_or_default());
        for radio in &mut self.radios {
            radio.paths = None;
            if have_moved(radio.settings.node) {
                radio.site = site(radio.settings.node);
            }
        }
        for jammer in &mut self.jammers {
            jammer.site = site(jammer.node);
        }
        self.scan();
        self.jam();
    }

    /// Takes a frame that the radio `sender` offers at `now`.
    pub fn push(&mut self, sender: u32, frame: F, now: u64) {
        self.advance(now);
        let Some(&at) = self.indexes.get(&sender).filter(|&&at| self.radios[at].settings.is_up)
        else {
            return;
        };
        let settings = &self.radios[at].settings;
        let owners = self.owners.entry(settings.network).or_default();
        if settings.is_access_point() {
            return self.send_to_stations(at, frame);
        }
        owners.learn(frame.bytes(), at as u32);
        let to = owners.of_destination(frame.bytes()).map(|owner| owner as usize);
        // A switch floods what is for an address on its own side.
        if to != Some(at) {
            self.enqueue(at, Queued { frame, to });
        }
    }

    fn enqueue(&mut self, at: usize, queued: Queued<F>) {
        let radio = &mut self.radios[at];
        if self.arrived_bytes > MAX_HELD_BYTES {
            radio.drops.overload += 1;
        } else if radio.queue.len() >= radio.settings.queue as usize {
            radio.drops.queue += 1;
        } else {
            radio.queue.push_back(queued);
            self.serve(at);
        }
    }

    /// Sees to it that a radio which has something to send will do so.
    fn serve(&mut self, at: usize) {
        match self.radios[at].settings.access {
            _ if !self.radios[at].settings.is_up => {}
            Access::Wifi(_) => self.offer(at),
            Access::Pipe(pipe) => self.serve_pipe(at, pipe),
            Access::Tdma(_) => self.await_slot(at, self.now),
        }
    }

    /// Hands `frame`, which is from the radio `from`, to the node of the radio `to` after `delay`.
    fn deliver(&mut self, [from, to]: [usize; 2], frame: F, delay: u64) {
        self.serial += 1;
        self.arrived_bytes += frame.bytes().len();
        let reception =
            Reception { sender: self.radios[from].id, frame, receivers: vec![self.radios[to].id] };
        self.arrived.insert((self.now + delay, self.serial), reception);
    }

    /// The next frame that has arrived by `now`, and when it did.
    pub fn pop(&mut self, now: u64) -> Option<(Reception<F>, u64)> {
        self.advance(now);
        let ((arrival, _), reception) =
            self.arrived.first_entry().filter(|next| next.key().0 <= now)?.remove_entry();
        self.arrived_bytes -= reception.frame.bytes().len();
        Some((reception, arrival))
    }

    /// When [`SharedSpectrum::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        let event = self.agenda.next_time().map(|time| time.max(self.now + PACE));
        event
            .into_iter()
            .chain(self.deliveries.peek().map(|next| next.0))
            .chain(self.arrived.keys().next().map(|(arrival, _)| *arrival))
            .min()
    }

    /// What has been dropped of a radio's frames, and how many wait at `now`.
    pub fn counts(&mut self, id: u32, now: u64) -> (Drops, usize) {
        self.advance(now);
        self.indexes
            .get(&id)
            .map(|&at| (self.radios[at].drops, self.radios[at].queue.len()))
            .unwrap_or_default()
    }

    fn advance(&mut self, now: u64) {
        while let Some((time, event)) = self.agenda.pop(now) {
            self.now = time;
            match event {
                Event::Begins(transmission, first) => self.begin(transmission, first),
                Event::Ends(transmission, first) => self.end(transmission, first),
                Event::Sent(transmission) => self.finish_sending(&transmission),
                Event::Timer(at) => self.fire_timer(at),
                Event::Answer(at, frame) => self.send_frame(at, *frame),
                Event::Unreserve(at, since) => self.unreserve(at, since),
                Event::Beacon(at) => self.beacon(at),
                Event::Scan => self.scan(),
                Event::Pulse => self.jam(),
            }
        }
        self.now = self.now.max(now);
        while self.deliveries.peek().is_some_and(|next| next.0 <= self.now) {
            self.deliveries.pop();
        }
    }

    fn fire_timer(&mut self, at: usize) {
        self.radios[at].timer = None;
        match self.radios[at].settings.access {
            Access::Wifi(_) => self.fire_wifi_timer(at),
            Access::Tdma(_) => self.use_slot(at),
            Access::Pipe(_) => {}
        }
    }
}
