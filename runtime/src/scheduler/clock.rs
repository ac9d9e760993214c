//! Scenario time. It is read from the machine's monotonic clock, never added up, so it cannot drift.

use std::time::Instant;

use scenario::Time;

#[derive(Debug, Default)]
pub(super) struct Clock {
    /// The scenario time at `since`, or the time at which it stands.
    base: Time,
    /// While it runs.
    since: Option<Instant>,
    has_started: bool,
    is_paused: bool,
    /// It goes no further than this.
    limit: Option<Time>,
}

impl Clock {
    /// A clock that stands at `time`.
    pub(super) fn at(time: Time, is_paused: bool, limit: Option<Time>) -> Self {
        Self { base: time, is_paused, limit, ..Self::default() }
    }

    pub(super) fn now(&self) -> Time {
        let now = self.base + self.since.map_or(Time::ZERO, |since| since.elapsed().into());
        self.limit.map_or(now, |limit| now.min(limit))
    }

    /// When it will read `time`, or did. `None` while it stands.
    pub(super) fn moment_of(&self, time: Time) -> Option<Instant> {
        self.since?.checked_add((time - self.base).duration())
    }

    pub(super) fn is_running(&self) -> bool {
        self.since.is_some()
    }

    pub(super) fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// Lets it run, unless it has been paused already.
    pub(super) fn start(&mut self) {
        self.has_started = true;
        self.set_paused(self.is_paused);
    }

    /// Stops it for good, without counting as paused.
    pub(super) fn hold(&mut self) {
        self.base = self.now();
        self.since = None;
        self.has_started = false;
    }

    pub(super) fn set_paused(&mut self, is_paused: bool) {
        self.is_paused = is_paused;
        if is_paused {
            self.base = self.now();
            self.since = None;
        } else if self.has_started {
            self.since.get_or_insert_with(Instant::now);
        }
    }

    /// Changes the limit. A clock that had reached the old one goes on from there.
    pub(super) fn set_limit(&mut self, limit: Option<Time>) {
        let now = self.now();
        if self.limit == Some(now) {
            self.base = now;
            self.since = self.since.map(|_| Instant::now());
        }
        self.limit = limit.map(|limit| limit.max(now));
    }
}
