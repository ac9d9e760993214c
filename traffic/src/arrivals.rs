//! Which of a flow's numbered datagrams have reached one receiver. It is pure.

use std::time::Duration;

use scenario::Metric;

use crate::meter::Meter;

/// A datagram counts as lost for good once this many more have been sent.
pub const WINDOW: u64 = 1 << 19;

/// One receiver's account.
#[derive(Debug, Default)]
pub struct Arrivals {
    /// Each datagram before this one has been counted as received or as lost.
    settled: u64,
    /// For each place in the window, the round in which its datagram last arrived, counted from 1.
    rounds: Vec<u32>,
    last_latency: Option<Duration>,
}

impl Arrivals {
    /// Counts the arrival of a datagram in the window, and says whether that is its first. Those before it
    /// count as lost until they arrive too.
    pub fn arrive(&mut self, number: u64, latency: Duration, meter: &mut Meter) -> bool {
        let (place, round) = ((number % WINDOW) as usize, (number / WINDOW) as u32 + 1);
        if self.rounds.len() <= place {
            self.rounds.resize(place + 1, 0);
        }
        if std::mem::replace(&mut self.rounds[place], round) == round {
            return false;
        }
        self.give_up(number + 1, meter);
        meter.add_many(Metric::Loss, -1.0, 0.0);
        meter.add(Metric::Received, 1.0);
        meter.add_latency(latency, self.last_latency.replace(latency));
        true
    }

    /// Counts each datagram before `number` as lost, unless it has been counted.
    pub fn give_up(&mut self, number: u64, meter: &mut Meter) {
        let missing = number.saturating_sub(self.settled);
        self.settled += missing;
        meter.add_many(Metric::Loss, missing as f64, missing as f64);
    }
}
