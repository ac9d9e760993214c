//! When a flow's datagrams, pings or requests are due. It is pure, and follows from the scenario's seed.

use std::time::Duration;

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use scenario::{Amount, Flow, FlowKind, Pattern, Spread, Time};

const PING_INTERVAL: Time = Time::from_nanos(100_000_000);

/// The payload of each of a flow's datagrams.
pub fn packet_bytes(flow: &Flow) -> u64 {
    flow.packet_size.map_or(1000, |size| size.bytes())
}

/// Draws from distributions.
#[derive(Debug)]
pub struct Draws(Pcg64Mcg);

impl Draws {
    /// The numbers for one `purpose` of one flow. Other flows and purposes do not change them.
    pub fn new(seed: u64, flow: &Flow, purpose: &str) -> Self {
        // FNV-1a, since the standard library's hash may change between releases.
        let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let bytes = seed
            .to_le_bytes()
            .into_iter()
            .chain(flow.name.bytes())
            .chain([0])
            .chain(purpose.bytes());
        Self(Pcg64Mcg::seed_from_u64(bytes.fold(0xcbf2_9ce4_8422_2325, mix)))
    }

    /// One value, in bytes or nanoseconds.
    pub fn next<T: Amount>(&mut self, spread: &Spread<T>) -> u64 {
        spread.draw(|| (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64)
    }
}

/// The times at which a flow sends.
#[derive(Debug)]
pub struct Pacer {
    gap: Spread<Time>,
    on_and_off: Option<(Spread<Time>, Spread<Time>)>,
    draws: Draws,
    /// Times here are in nanoseconds.
    due: u64,
    /// When the present time of sending ends.
    off_at: u64,
}

impl Pacer {
    /// The pacer of `flow`, unless it has neither a rate nor an interval.
    pub fn new(flow: &Flow, seed: u64) -> Option<Self> {
        let of_rate = flow.rate.and_then(|rate| rate.bits_per_second()).map(|rate| {
            let gap = Time::from_nanos(
                (packet_bytes(flow) as f64 * 8e9 / rate as f64).round().max(1.0) as u64,
            );
            if flow.pattern == Some(Pattern::Poisson) {
                Spread::Exponential(gap)
            } else {
                Spread::Fixed(gap)
            }
        });
        let of_ping = (flow.kind == FlowKind::Ping).then_some(Spread::Fixed(PING_INTERVAL));
        let gap = flow.interval.clone().or(of_rate).or(of_ping)?;
        let on_and_off = flow.on_time.clone().zip(flow.off_time.clone());
        let mut draws = Draws::new(seed, flow, "times");
        let off_at = on_and_off.as_ref().map_or(u64::MAX, |(on, _)| draws.next(on));
        Some(Self { gap, on_and_off, draws, due: 0, off_at })
    }

    /// When the next one is due.
    pub fn due(&self) -> Duration {
        Duration::from_nanos(self.due)
    }

    /// Goes on to the one after it.
    pub fn advance(&mut self) {
        self.due = self.due.saturating_add(self.draws.next(&self.gap).max(1));
        let Some((on, off)) = &self.on_and_off else { return };
        // Only the time of sending counts towards a gap, so the rate while it is on stays exact.
        while self.due >= self.off_at && self.due < u64::MAX {
            let pause = self.draws.next(off);
            self.due = self.due.saturating_add(pause);
            self.off_at =
                self.off_at.saturating_add(pause).saturating_add(self.draws.next(on).max(1));
        }
    }
}
