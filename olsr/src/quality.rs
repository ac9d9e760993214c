//! The quality of a link, and the cost that follows from it.

use std::ops::Add;

/// The shares of packets that cross a link, in 255ths, as one of its ends sees them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Quality {
    /// Of those that the other end sends, the share that arrives here.
    pub lq: u8,
    /// Of those that this end sends, the share that arrives there.
    pub nlq: u8,
}

impl Quality {
    /// Nothing is lost. Every link counts as this when hops are the metric.
    pub const PERFECT: Self = Self { lq: u8::MAX, nlq: u8::MAX };
    /// Nothing is known to arrive.
    pub const NONE: Self = Self { lq: 0, nlq: 0 };

    /// The ETX, which is 1 / (LQ × NLQ). `None` if nothing arrives in one direction.
    pub fn cost(self) -> Option<Cost> {
        (Cost::UNIT * 255 * 255).checked_div(u64::from(self.lq) * u64::from(self.nlq)).map(Cost)
    }
}

/// The expected transmission count (ETX) of a link or a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(u64);

impl Cost {
    /// One transmission. Whole numbers add up alike in every node, and in any order.
    const UNIT: u64 = 1000;

    /// The number of transmissions.
    pub fn etx(self) -> f64 {
        self.0 as f64 / Self::UNIT as f64
    }

    /// Whether this is at most a quarter more than `least`. The noise in measuring a path is
    /// seldom more, so a relay or a next hop that is this good is kept.
    pub(crate) fn is_near(self, least: Self) -> bool {
        self.0 <= least.0 + least.0 / 4
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}
