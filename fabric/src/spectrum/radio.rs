//! The state of one radio.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    mem::discriminant,
    sync::Arc,
};

use scenario::spectrum::{Access, Band, RadioSettings, Site, SlotUse};

use super::{
    events::Key,
    frames::{Path, Queued},
    measurement::{Meter, Peer},
    receiver::Receiver,
    wifi_state::WifiState,
};
use crate::{Drops, rng::Random};

#[derive(Debug, Default)]
pub(super) struct TdmaState {
    /// The bytes that have been sent of the first frame in the queue, and the transmission that had the last of them.
    pub begun: Option<(usize, u64)>,
    /// For each sender, the transmission up to which all pieces of an unfinished frame have arrived.
    pub unfinished: HashMap<usize, u64>,
}

#[derive(Debug)]
pub(super) struct Radio<F> {
    pub id: u32,
    pub settings: RadioSettings,
    pub site: Site,
    /// Its own band, or that of its access point.
    pub band: Band,
    /// The ways from it to the others, in order of delay, if they are known.
    pub paths: Option<Arc<[Path]>>,
    pub receiver: Receiver,
    /// The number of the transmission that it is sending.
    pub sending: Option<u64>,
    pub queue: VecDeque<Queued<F>>,
    pub timer: Option<Key>,
    pub random: Random,
    pub drops: Drops,
    pub meter: Meter,
    pub peers: BTreeMap<usize, Peer>,
    pub wifi: WifiState<F>,
    pub tdma: TdmaState,
    /// No frame that it sends through a pipe arrives before this, so that jitter keeps their order.
    pub last_arrival: u64,
}

impl<F> Radio<F> {
    pub(super) fn new(id: u32, settings: RadioSettings, seed: u64, now: u64) -> Self {
        Self {
            id,
            site: Site::default(),
            band: settings.band,
            paths: None,
            receiver: Receiver::new(&settings),
            sending: None,
            queue: VecDeque::new(),
            timer: None,
            random: Random::of_radio(seed, settings.link),
            drops: Drops::default(),
            meter: Meter::new(now),
            peers: BTreeMap::new(),
            wifi: WifiState::default(),
            tdma: TdmaState::default(),
            last_arrival: 0,
            settings,
        }
    }

    /// Whether it can go on with `new` from where it is.
    pub(super) fn can_become(&self, new: &RadioSettings) -> bool {
        let kind = |own: &RadioSettings| {
            let wifi = own.dcf().map(|dcf| (dcf.standard, dcf.role));
            (own.node, own.network, own.is_up, discriminant(&own.access), wifi)
        };
        kind(&self.settings) == kind(new)
    }

    pub(super) fn retune(&mut self, settings: RadioSettings, now: u64) {
        self.receiver.retune(&settings, now);
        self.band = settings.band;
        self.settings = settings;
    }

    /// Becomes `fresh`, but for its counters and its capture.
    pub(super) fn restart(&mut self, mut fresh: Self) {
        if fresh.settings.network == self.settings.network {
            fresh.drops = self.drops;
        }
        fresh.wifi.is_monitored = self.wifi.is_monitored;
        *self = fresh;
    }

    pub(super) fn reseed(&mut self, seed: u64) {
        self.random = Random::of_radio(seed, self.settings.link);
    }

    pub(super) fn peer(&mut self, other: usize) -> &mut Peer {
        self.peers.entry(other).or_default()
    }

    /// Where it listens for a transmission that began at `time`, and whether it can receive one then.
    pub(super) fn tuning(&self, time: u64) -> (Band, bool) {
        match &self.settings.access {
            Access::Pipe(_) => (self.band, true),
            Access::Wifi(_) => (self.band, self.sending.is_none()),
            Access::Tdma(timetable) => match timetable.use_at(time) {
                SlotUse::Listen(centre) => (
                    Band { centre: centre.unwrap_or(self.band.centre), ..self.band },
                    self.sending.is_none(),
                ),
                SlotUse::Send { .. } | SlotUse::Idle => (self.band, false),
            },
        }
    }

    /// Whether it is sending, or senses a carrier.
    pub(super) fn is_busy(&self) -> bool {
        self.sending.is_some() || self.receiver.senses_carrier()
    }
}
