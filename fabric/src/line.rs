//! The time that frames take to be sent.

use std::collections::BTreeMap;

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

/// A change of rate, which acts on the bits that have not left yet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RateChange {
    pub old: Rate,
    pub new: Rate,
    pub at: u64,
}

impl RateChange {
    /// When the bit leaves that would have left at `time` at the old rate.
    pub(crate) fn retime(self, time: u64) -> u64 {
        match (self.old.bits_per_second(), self.new.bits_per_second()) {
            (Some(old), Some(new)) if time > self.at => {
                let remaining = u128::from(time - self.at) * u128::from(old) / u128::from(new);
                self.at.saturating_add(remaining.try_into().unwrap_or(u64::MAX))
            }
            _ => time.min(self.at),
        }
    }
}

/// The last frame that a line has started to send, kept so that a [`RateChange`] can move it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sending {
    /// When its last bit leaves.
    pub left: u64,
    /// How long it travels after that.
    pub delay: u64,
    /// It arrives no earlier than this, to stay behind the frames before it.
    pub not_before: u64,
    /// Orders the frames that arrive at one moment.
    pub number: u64,
}

impl Sending {
    /// Its time of arrival and its number, by which frames on their way are sorted.
    pub(crate) fn key(self) -> (u64, u64) {
        ((self.left + self.delay).max(self.not_before), self.number)
    }

    /// Applies `change`, and moves the frame to its new place in `flying`, unless it was lost.
    pub(crate) fn retime<T>(&mut self, change: RateChange, flying: &mut BTreeMap<(u64, u64), T>) {
        let frame = flying.remove(&self.key());
        self.left = change.retime(self.left);
        flying.extend(frame.map(|frame| (self.key(), frame)));
    }
}
