//! What arrives at one radio's antenna, and the SINR of what it is receiving.

use std::sync::Arc;

use scenario::spectrum::{Curves, RadioSettings, linear};

/// Any energy above −62 dBm keeps an 802.11 radio from sending.
const ENERGY_DETECTION: f64 = 6.31e-7;
/// An 802.11 radio needs this long to notice a preamble.
pub(super) const DETECTION_TIME: u64 = 4000;
/// A preamble is lost unless it is 4 dB above all interference in that time.
const DETECTION_RATIO: f64 = 2.512;

/// A transmission as one radio gets it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Signal {
    /// The transmission's number.
    pub number: u64,
    pub power: f64,
    /// It disturbs the reception of others.
    pub interferes: bool,
    /// It is of the radio's own kind.
    pub is_alike: bool,
}

/// A frame that is being received.
#[derive(Debug, Clone, Copy)]
pub(super) struct Incoming {
    pub signal: Signal,
    pub began: u64,
    rate: u64,
    bytes: usize,
    duration: u64,
    /// Of the parts that have arrived.
    log_success: f64,
    pub worst_sinr: f64,
}

impl Incoming {
    pub(super) fn new(
        signal: Signal,
        began: u64,
        (rate, bytes, duration): (u64, usize, u64),
    ) -> Self {
        Self { signal, began, rate, bytes, duration, log_success: 0.0, worst_sinr: f64::INFINITY }
    }
}

#[derive(Debug)]
pub(super) struct Receiver {
    noise: f64,
    pub sensitivity: f64,
    curves: Arc<Curves>,
    jamming: f64,
    signals: Vec<Signal>,
    /// An 802.11 radio has one at most.
    pub incoming: Vec<Incoming>,
    /// Those have been accounted for up to this time.
    settled: u64,
}

impl Receiver {
    pub(super) fn new(settings: &RadioSettings) -> Self {
        Self {
            noise: linear(settings.noise()),
            sensitivity: linear(settings.least_signal()),
            curves: settings.curves.clone(),
            jamming: 0.0,
            signals: Vec::new(),
            incoming: Vec::new(),
            settled: 0,
        }
    }

    pub(super) fn retune(&mut self, settings: &RadioSettings, now: u64) {
        self.settle(now);
        Self { noise: self.noise, sensitivity: self.sensitivity, curves: self.curves, .. } =
            Self::new(settings);
    }

    /// Its own noise, and that of jammers.
    pub(super) fn noise(&self) -> f64 {
        self.noise + self.jamming
    }

    /// A weaker signal changes the SINR by less than 0.005 dB, and is left out.
    pub(super) fn negligible(&self) -> f64 {
        (self.noise / 1000.0).min(self.sensitivity)
    }

    pub(super) fn set_jamming(&mut self, power: f64, now: u64) {
        self.settle(now);
        self.jamming = power;
    }

    pub(super) fn add(&mut self, signal: Signal, now: u64) {
        self.settle(now);
        self.signals.push(signal);
    }

    /// What other transmissions add to the noise, for the one with this `number`.
    fn interference(signals: &[Signal], number: u64) -> f64 {
        signals
            .iter()
            .filter(|own| own.interferes && own.number != number)
            .map(|own| own.power)
            .sum()
    }

    /// Has an 802.11 radio follow `candidate`, if there is one, or the frame that it follows already. Of preambles that
    /// come together it takes the strongest, and none if that does not stand out.
    pub(super) fn synchronise(&mut self, candidate: Option<Incoming>, now: u64) {
        if self.incoming.first().is_some_and(|own| now > own.began + DETECTION_TIME) {
            return;
        }
        let best = self
            .incoming
            .pop()
            .into_iter()
            .chain(candidate)
            .max_by(|a, b| a.signal.power.total_cmp(&b.signal.power));
        let stands_out = |own: &Incoming| {
            own.signal.power
                >= DETECTION_RATIO * Self::interference(&self.signals, own.signal.number)
        };
        self.incoming.extend(best.filter(stands_out));
    }

    /// Ends the signal of the transmission with this `number`. It returns `None` if there was none. If the radio was
    /// receiving it, it gives that and the chance of its being whole.
    pub(super) fn remove(&mut self, number: u64, now: u64) -> Option<Option<(Incoming, f64)>> {
        let position = self.signals.iter().position(|own| own.number == number)?;
        self.settle(now);
        self.signals.swap_remove(position);
        let position = self.incoming.iter().position(|own| own.signal.number == number);
        Some(position.map(|position| {
            let done = self.incoming.swap_remove(position);
            let curve = self.curves.at(done.rate);
            let whole = || curve.log_success(done.worst_sinr, done.bytes);
            (done, if curve.depends_on_length() { done.log_success } else { whole() }.exp())
        }))
    }

    /// Accounts for the bits that have arrived since the SINR last changed.
    fn settle(&mut self, now: u64) {
        let elapsed = now - std::mem::replace(&mut self.settled, now);
        let noise = self.noise();
        for incoming in self.incoming.iter_mut().filter(|_| elapsed > 0) {
            let sinr = incoming.signal.power
                / (noise + Self::interference(&self.signals, incoming.signal.number));
            let share = elapsed as f64 / incoming.duration as f64;
            incoming.worst_sinr = incoming.worst_sinr.min(sinr);
            incoming.log_success +=
                share * self.curves.at(incoming.rate).log_success(sinr, incoming.bytes);
        }
    }

    pub(super) fn senses_carrier(&self) -> bool {
        let sum = |alike_only: bool| {
            self.signals
                .iter()
                .filter(|own| own.is_alike || !alike_only)
                .map(|own| own.power)
                .sum::<f64>()
        };
        !self.incoming.is_empty()
            || sum(true) >= self.sensitivity
            || sum(false) + self.jamming >= ENERGY_DETECTION
    }
}
