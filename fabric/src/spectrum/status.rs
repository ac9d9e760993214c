//! What each radio has measured.

use scenario::spectrum::decibels;
use serde::{Deserialize, Serialize};

use super::{SharedSpectrum, receiver::Incoming};
use crate::Taggable;

/// Channel use is given for the last whole one of these.
const WINDOW: u64 = 1_000_000_000;
/// The weight of the latest frame in a mean.
const WEIGHT: f64 = 0.125;

/// What one radio has measured.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RadioStatus {
    /// Its number.
    pub id: u32,
    /// The centre of its band, in hertz.
    pub frequency: u64,
    /// Its own noise and that of jammers, in dBm.
    pub noise: f64,
    /// The share of the last second in which it sent or sensed a carrier.
    pub busy: f64,
    /// The share in which it sent.
    pub sending: f64,
    /// The access point that it is associated with.
    pub access_point: Option<u32>,
    /// The radios that it has heard or sent to.
    pub peers: Vec<PeerStatus>,
}

/// What one radio knows of another.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PeerStatus {
    /// The other's number.
    pub id: u32,
    /// The recent mean of the lowest SINR in each frame from it, in dB.
    pub sinr: Option<f64>,
    /// The rate of the last unicast frame to it.
    pub rate: Option<u64>,
    /// The unicast frames that have been sent to it, each counted once.
    pub sent: u64,
    /// The further attempts at those.
    pub retries: u64,
    /// Those that did not arrive, or were never acknowledged.
    pub failed: u64,
}

#[derive(Debug, Default)]
pub(super) struct Peer {
    sinr: Option<f64>,
    /// The same for the frames that were whole, which collisions seldom are.
    pub clear_sinr: Option<f64>,
    rate: Option<u64>,
    sent: u64,
    retries: u64,
    pub failed: u64,
    /// The sequence number of the last unicast frame from it.
    pub last_sequence: Option<u16>,
}

impl Peer {
    pub(super) fn note_reception(&mut self, incoming: &Incoming, is_whole: bool) {
        let sinr = decibels(incoming.worst_sinr);
        let blend = |mean: &mut Option<f64>| {
            *mean = Some(mean.map_or(sinr, |old| old + WEIGHT * (sinr - old)))
        };
        blend(&mut self.sinr);
        if is_whole {
            blend(&mut self.clear_sinr);
        }
    }

    pub(super) fn note_sending(&mut self, rate: u64, is_retry: bool) {
        self.rate = Some(rate);
        *if is_retry { &mut self.retries } else { &mut self.sent } += 1;
    }
}

/// Adds up the time for which a radio is busy, and that for which it sends.
#[derive(Debug)]
pub(super) struct Meter {
    state: [bool; 2],
    since: u64,
    window_ends: u64,
    totals: [u64; 2],
    last_totals: [u64; 2],
}

impl Meter {
    pub(super) fn new(now: u64) -> Self {
        Self {
            state: [false; 2],
            since: now,
            window_ends: now + WINDOW,
            totals: [0; 2],
            last_totals: [0; 2],
        }
    }

    /// Notes that the radio is in `state` from `now` on.
    pub(super) fn note(&mut self, state: [bool; 2], now: u64) {
        if now >= self.window_ends {
            self.add_up_to(self.window_ends);
            let idle_windows = (now - self.window_ends) / WINDOW;
            self.last_totals = if idle_windows == 0 {
                self.totals
            } else {
                self.state.map(|is_on| u64::from(is_on) * WINDOW)
            };
            self.totals = [0; 2];
            self.since = self.window_ends + idle_windows * WINDOW;
            self.window_ends = self.since + WINDOW;
        }
        self.add_up_to(now);
        self.state = state;
    }

    fn add_up_to(&mut self, time: u64) {
        for (total, is_on) in self.totals.iter_mut().zip(self.state) {
            *total += u64::from(is_on) * (time - self.since);
        }
        self.since = time;
    }
}

impl<F: Taggable> SharedSpectrum<F> {
    /// What each radio that is up has measured by `now`.
    pub fn status(&mut self, now: u64) -> Vec<RadioStatus> {
        self.advance(now);
        for radio in &mut self.radios {
            radio.meter.note(radio.meter.state, self.now);
        }
        let id = |at: usize| self.radios[at].id;
        let peer = |(&at, peer): (&usize, &Peer)| {
            let Peer { sinr, rate, sent, retries, failed, .. } = *peer;
            PeerStatus { id: id(at), sinr, rate, sent, retries, failed }
        };
        let up = self.radios.iter().filter(|radio| radio.settings.is_up);
        up.map(|radio| {
            let [busy, sending] = radio.meter.last_totals.map(|total| total as f64 / WINDOW as f64);
            RadioStatus {
                id: radio.id,
                frequency: radio.band.centre,
                noise: decibels(radio.receiver.noise()),
                busy,
                sending,
                access_point: radio.wifi.association.access_point().map(id),
                peers: radio.peers.iter().map(peer).collect(),
            }
        })
        .collect()
    }
}
