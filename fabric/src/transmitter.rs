//! When a link can send, and how long that takes: at a rate, or by a packet trace. Times are in nanoseconds.

use std::sync::Arc;

use scenario::{Rate, schedule::PacketTrace};

/// The time of what does not happen until the link is changed.
pub(crate) const NEVER: u64 = u64::MAX;
/// What is to be sent is counted in billionths of a bit, so that a nanosecond sends a whole number of them.
pub(crate) const WORK_PER_BYTE: u64 = 8_000_000_000;
const OPPORTUNITY: u64 = PacketTrace::OPPORTUNITY_BYTES;
/// A log gives the capacity of a steady rate in steps of this length.
const CAPACITY_STEP: u64 = 1_000_000;

#[derive(Debug)]
pub(crate) enum Transmitter {
    Unlimited,
    Steady {
        bits_per_second: u64,
        /// What the last division by the rate left over, so that rounding never adds up.
        carry: u64,
    },
    /// With the work that remains of the frame that was being sent.
    Outage(u64),
    Trace {
        trace: Arc<PacketTrace>,
        started: u64,
        /// The bytes of all opportunities so far that have been used or let go.
        position: u64,
    },
}

impl Transmitter {
    pub(crate) fn at_rate(rate: Rate) -> Self {
        match rate.bits_per_second() {
            None => Self::Unlimited,
            Some(0) => Self::Outage(0),
            Some(bits_per_second) => Self::Steady { bits_per_second, carry: 0 },
        }
    }

    pub(crate) fn playing(trace: Arc<PacketTrace>, now: u64) -> Self {
        Self::Trace { trace, started: now, position: 0 }
    }

    /// The first moment from `time` on at which it can start on a frame.
    pub(crate) fn next_start(&self, time: u64) -> u64 {
        match self {
            Self::Unlimited | Self::Steady { .. } => time,
            Self::Outage(_) => NEVER,
            Self::Trace { trace, started, position } => {
                let next = trace.count_before(time.saturating_sub(*started));
                started.saturating_add(trace.time_of(next.max(position / OPPORTUNITY)))
            }
        }
    }

    /// Sends `work` from `start` on, and says when the last of it has left.
    pub(crate) fn send(&mut self, work: u64, start: u64) -> u64 {
        match self {
            Self::Unlimited => start,
            Self::Steady { bits_per_second, carry } => {
                let work = work + *carry;
                *carry = work % *bits_per_second;
                start + work / *bits_per_second
            }
            Self::Outage(stalled) => {
                *stalled = work;
                NEVER
            }
            Self::Trace { trace, started, position } => {
                let missed = trace.count_before(start.saturating_sub(*started)) * OPPORTUNITY;
                *position = missed.max(*position) + work.div_ceil(WORK_PER_BYTE).max(1);
                started.saturating_add(trace.time_of((*position - 1) / OPPORTUNITY))
            }
        }
    }

    /// The work that remains at `now` of the last [`Transmitter::send`], which ends later, at `left`.
    pub(crate) fn unsent(&self, left: u64, now: u64) -> u64 {
        match self {
            Self::Unlimited => 0,
            Self::Steady { bits_per_second, .. } => (left - now) * bits_per_second,
            Self::Outage(stalled) => *stalled,
            Self::Trace { trace, started, position } => {
                let used = trace.count_before((now + 1).saturating_sub(*started)) * OPPORTUNITY;
                position.saturating_sub(used) * WORK_PER_BYTE
            }
        }
    }

    /// Tells `offer` each time in `times` at which it could send, and how many bytes.
    pub(crate) fn capacity(&self, times: std::ops::Range<u64>, mut offer: impl FnMut(u64, u64)) {
        match self {
            Self::Unlimited | Self::Outage(_) => {}
            Self::Steady { bits_per_second, .. } => {
                let bytes_by = |step: u64| {
                    u128::from(step * CAPACITY_STEP) * u128::from(*bits_per_second)
                        / u128::from(WORK_PER_BYTE)
                };
                for step in times.start.div_ceil(CAPACITY_STEP)..times.end.div_ceil(CAPACITY_STEP) {
                    offer(step * CAPACITY_STEP, (bytes_by(step + 1) - bytes_by(step)) as u64);
                }
            }
            Self::Trace { trace, started, .. } => {
                let [first, end] = [times.start, times.end]
                    .map(|time| trace.count_before(time.saturating_sub(*started)));
                (first..end).for_each(|number| offer(started + trace.time_of(number), OPPORTUNITY));
            }
        }
    }
}
