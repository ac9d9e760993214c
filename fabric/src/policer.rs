//! A token bucket that drops what exceeds it. Times are in nanoseconds.

use scenario::TokenBucket;

/// Tokens are counted in billionths of a bit, so that a nanosecond adds a whole number of them.
const TOKENS_PER_BYTE: u128 = 8_000_000_000;

/// It starts full.
#[derive(Debug, Default)]
pub(crate) struct Policer {
    /// The tokens that it lacked at `since`.
    spent: u128,
    since: u64,
}

impl Policer {
    /// Adds the tokens that have come by `now`.
    pub(crate) fn refill(&mut self, bucket: TokenBucket, now: u64) {
        let gained =
            u128::from(now.saturating_sub(self.since)) * u128::from(bucket.bits_per_second);
        self.spent = self.spent.min(capacity(bucket)).saturating_sub(gained);
        self.since = now;
    }

    /// Whether a frame of `bytes` may pass at `now`. If so, it takes its tokens.
    pub(crate) fn admits(&mut self, bucket: TokenBucket, bytes: usize, now: u64) -> bool {
        self.refill(bucket, now);
        let spent = self.spent + bytes as u128 * TOKENS_PER_BYTE;
        let conforms = spent <= capacity(bucket);
        if conforms {
            self.spent = spent;
        }
        conforms
    }
}

fn capacity(bucket: TokenBucket) -> u128 {
    u128::from(bucket.bytes) * TOKENS_PER_BYTE
}
