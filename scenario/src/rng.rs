//! Seeded random numbers that are the same in every release.

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// A number from 0 up to 1.
pub(crate) fn fraction(random: &mut impl Rng) -> f64 {
    (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

pub(crate) struct SeededRng(Pcg64Mcg);

impl SeededRng {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    /// A number from 0 up to `limit`.
    pub(crate) fn below(&mut self, limit: f64) -> f64 {
        fraction(&mut self.0) * limit
    }

    pub(crate) fn index(&mut self, length: usize) -> usize {
        self.below(length as f64) as usize
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        for at in 1..items.len() {
            items.swap(at, self.index(at + 1));
        }
    }
}
