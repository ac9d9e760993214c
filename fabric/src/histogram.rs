//! The distribution of a time, in little memory.

use serde::{Deserialize, Serialize};

/// Each doubling has two to this power of buckets, so a bucket is at most a sixteenth of its values wide.
const PRECISION: u32 = 4;

/// Counts of times in nanoseconds.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram {
    buckets: Vec<u64>,
    worst: u64,
}

impl Histogram {
    /// Counts one time.
    pub fn count(&mut self, nanos: u64) {
        let shift = nanos.checked_ilog2().unwrap_or(0).saturating_sub(PRECISION);
        self.add((u64::from(shift << PRECISION) + (nanos >> shift)) as usize, 1);
        self.worst = self.worst.max(nanos);
    }

    /// Counts all of `other`'s.
    pub fn merge(&mut self, other: &Self) {
        other.buckets.iter().enumerate().for_each(|(bucket, count)| self.add(bucket, *count));
        self.worst = self.worst.max(other.worst);
    }

    fn add(&mut self, bucket: usize, count: u64) {
        if self.buckets.len() <= bucket {
            self.buckets.resize(bucket + 1, 0);
        }
        self.buckets[bucket] += count;
    }

    /// How many it has counted.
    pub fn total(&self) -> u64 {
        self.buckets.iter().sum()
    }

    /// The longest.
    pub fn worst(&self) -> u64 {
        self.worst
    }

    /// A time that this `share` of them did not exceed. It is rounded up to the end of its bucket.
    pub fn quantile(&self, share: f64) -> u64 {
        let mut wanted = (self.total() as f64 * share).ceil() as u64;
        let is_enough = |count: &u64| {
            wanted = wanted.saturating_sub(*count);
            wanted == 0
        };
        let bucket = self.buckets.iter().position(is_enough).unwrap_or(0) as u128;
        let shift = (bucket >> PRECISION).saturating_sub(1);
        let end = (bucket - (shift << PRECISION) + 1) << shift;
        (end - 1).min(self.worst.into()) as u64
    }
}
