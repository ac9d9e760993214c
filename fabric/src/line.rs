//! The time that frames take to be sent.

use scenario::Rate;

/// A line that sends one frame at a time.
#[derive(Debug, Default)]
pub(crate) struct Line {
    /// When it can start on the next.
    pub free_at: u64,
    /// What the last division by the rate left over, so that rounding never adds up.
    carry: u64,
}

impl Line {
    /// Sends `bytes` from `start` on, and says when they have left.
    pub(crate) fn send(&mut self, bytes: usize, rate: Rate, start: u64) -> u64 {
        self.free_at = start;
        if let Some(rate) = rate.bits_per_second() {
            let bit_nanos = bytes as u64 * 8_000_000_000 + self.carry % rate;
            self.free_at += bit_nanos / rate;
            self.carry = bit_nanos % rate;
        }
        self.free_at
    }
}
