//! A packet trace, as a value: the moments at which a link may deliver, over and over.

use crate::Rate;

const NANOS_PER_MILLI: u64 = 1_000_000;

/// Delivery opportunities, numbered from 0 through every repeat. The trace starts again at its last time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PacketTrace(Vec<u32>);

impl PacketTrace {
    /// What one opportunity delivers, in bytes of IP packets.
    pub const OPPORTUNITY_BYTES: u64 = 1500;

    /// The trace with these times in milliseconds, if they never decrease and the last is above zero.
    pub fn new(millis: Vec<u32>) -> Option<Self> {
        (millis.is_sorted() && millis.last().is_some_and(|last| *last > 0)).then_some(Self(millis))
    }

    /// The times of one round, in milliseconds.
    pub fn millis(&self) -> &[u32] {
        &self.0
    }

    fn period(&self) -> u64 {
        self.0[self.0.len() - 1].into()
    }

    /// The time of an opportunity, in nanoseconds from the start.
    pub fn time_of(&self, opportunity: u64) -> u64 {
        let count = self.0.len() as u64;
        let within = u64::from(self.0[(opportunity % count) as usize]);
        (opportunity / count * self.period() + within).saturating_mul(NANOS_PER_MILLI)
    }

    /// How many opportunities come earlier than `nanos`.
    pub fn count_before(&self, nanos: u64) -> u64 {
        let Some(last) = nanos.div_ceil(NANOS_PER_MILLI).checked_sub(1) else { return 0 };
        let within = self.0.partition_point(|time| u64::from(*time) <= last % self.period());
        last / self.period() * self.0.len() as u64 + within as u64
    }

    /// Its capacity over a whole round.
    pub fn mean_rate(&self) -> Rate {
        let bits = self.0.len() as u64 * Self::OPPORTUNITY_BYTES * 8;
        Rate::from_bits_per_second((bits * 1000).div_ceil(self.period()))
    }
}
