//! What a radio keeps count of.

use scenario::spectrum::decibels;

use super::receiver::Incoming;

/// Channel use is given for the last whole one of these.
const WINDOW: u64 = 1_000_000_000;
/// The weight of the latest frame in a mean.
const WEIGHT: f64 = 0.125;

#[derive(Debug, Default)]
pub(super) struct Peer {
    pub sinr: Option<f64>,
    /// The same for the frames that were whole, which collisions seldom are.
    pub clear_sinr: Option<f64>,
    pub rate: Option<u64>,
    pub sent: u64,
    pub retries: u64,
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

    /// The shares of the last whole window before `now` in which the radio was busy, and in which it sent.
    pub(super) fn shares(&mut self, now: u64) -> [f64; 2] {
        self.note(self.state, now);
        self.last_totals.map(|total| total as f64 / WINDOW as f64)
    }

    fn add_up_to(&mut self, time: u64) {
        for (total, is_on) in self.totals.iter_mut().zip(self.state) {
            *total += u64::from(is_on) * (time - self.since);
        }
        self.since = time;
    }
}
