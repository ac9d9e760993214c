//! The timer of a controller that updates its probability at a fixed period.

/// After a longer silence only this many updates are made up. By then a controller has long reached a bound.
const MAX_OVERDUE: u64 = 10_000;

/// A queue does not change between two calls, so the updates that fell due meanwhile can be made at the
/// second, each as of its own time.
#[derive(Debug)]
pub(super) struct Periodic {
    period: u64,
    /// The first call sets it.
    next: Option<u64>,
}

impl Periodic {
    pub(super) fn new(period: u64) -> Self {
        Self { period: period.max(1), next: None }
    }

    /// The times of the updates that have fallen due by `now`. They count as made.
    pub(super) fn due(&mut self, now: u64) -> impl Iterator<Item = u64> + use<> {
        let period = self.period;
        let first = *self.next.get_or_insert(now + period);
        let count = now.checked_sub(first).map_or(0, |overdue| overdue / period + 1);
        self.next = Some(first + count * period);
        (count.saturating_sub(MAX_OVERDUE)..count).map(move |number| first + number * period)
    }
}
