//! Real-time priority for an engine thread, for as long as it leaves time for the rest of the machine.
//!
//! What counts against the budget is the time for which the thread wants a CPU, whether it runs or waits for
//! one. So when the engines of many sessions fill the CPUs between them, each of them steps down.

use kernel::priority::ThreadPriority;

/// The budget is checked this often while the thread has work, in nanoseconds.
const WINDOW: u64 = 50_000_000;
/// The share of a window that it may want at real-time priority.
const SHARE: f64 = 0.75;

pub(super) struct Budget {
    priority: ThreadPriority,
    window_began: u64,
    demand_before: u64,
}

impl Budget {
    /// For the calling thread.
    pub(super) fn new(now: u64) -> Self {
        let mut priority = ThreadPriority::raised();
        let demand = priority.demand();
        priority.set_real_time(demand.is_some());
        Self { priority, window_began: now, demand_before: demand.unwrap_or(0) }
    }

    pub(super) fn check(&mut self, now: u64) {
        let elapsed = now - self.window_began;
        if elapsed < WINDOW {
            return;
        }
        let demand = self.priority.demand();
        let is_within =
            |demand: u64| (demand - self.demand_before) as f64 <= SHARE * elapsed as f64;
        self.priority.set_real_time(demand.is_some_and(is_within));
        self.window_began = now;
        self.demand_before = demand.unwrap_or(self.demand_before);
    }
}
