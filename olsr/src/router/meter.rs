//! Measuring a link from the gaps in the sequence numbers of a neighbour's packets.

use std::time::Duration;

use super::HOLD_INTERVALS;
use crate::Quality;

/// How many of the neighbour's latest packets count.
const WINDOW: u32 = u64::BITS;
/// A share is of at least this many packets, so that one lucky packet does not make a link good.
const LEAST_SAMPLE: u32 = 8;
/// A greater jump in the sequence numbers means that the neighbour has started again.
const LONGEST_GAP: u32 = 1024;
/// A lossy link is held until loss alone would explain its silence less often than this.
const FALSE_ALARMS: f64 = 0.001;
/// The most HELLO intervals for which that holds it.
const MOST_INTERVALS: u32 = 12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Meter {
    latest: u16,
    /// Bit N is set if the packet N before `latest` has come.
    arrivals: u64,
    /// How many of those bits stand for packets.
    span: u32,
    /// What is advertised and routed by. Its LQ follows the measured one in steps of over 5%.
    pub quality: Quality,
}

impl Meter {
    /// Starts with the packet numbered `sequence`.
    pub fn new(sequence: u16) -> Self {
        let mut meter = Self { latest: sequence, arrivals: 0, span: 1, quality: Quality::NONE };
        meter.count(sequence);
        meter
    }

    /// Counts a packet, and says whether `quality` has changed. It may be late, or a copy.
    pub fn count(&mut self, sequence: u16) -> bool {
        let behind = u32::from(self.latest.wrapping_sub(sequence));
        if behind < self.span {
            self.arrivals |= 1 << behind;
        } else {
            let ahead = u32::from(sequence.wrapping_sub(self.latest));
            let step = if ahead > LONGEST_GAP { 1 } else { ahead };
            self.arrivals = self.arrivals.unbounded_shl(step) | 1;
            self.span = WINDOW.min(self.span + step);
            self.latest = sequence;
        }
        let measured = (255 * self.arrivals.count_ones() / self.span.max(LEAST_SAMPLE)) as u8;
        let stated = self.quality.lq;
        if measured.abs_diff(stated) > stated / 20 || measured == u8::MAX {
            self.quality.lq = measured;
        }
        self.quality.lq != stated
    }

    /// How long to believe a HELLO that is valid for `validity`. A link that loses 30% would else
    /// be given up after one HELLO in forty.
    pub fn hold_time(&self, validity: Duration) -> Duration {
        let loss = 1.0 - f64::from(self.arrivals.count_ones()) / f64::from(self.span);
        let is_enough = |&intervals: &u32| loss.powi(intervals as i32) <= FALSE_ALARMS;
        let intervals = (HOLD_INTERVALS..MOST_INTERVALS).find(is_enough).unwrap_or(MOST_INTERVALS);
        validity * intervals / HOLD_INTERVALS
    }

    /// The most that [`Self::hold_time`] gives.
    pub fn longest_hold_time(validity: Duration) -> Duration {
        validity * MOST_INTERVALS / HOLD_INTERVALS
    }
}
