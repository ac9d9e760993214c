//! What has come of the timeline's actions, and how late things were.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use api::{CheckResult, Lag};
use scenario::{Time, schedule::Action};

/// Past this many results only failures are kept, and past twice as many none.
const MAX_RESULTS: usize = 100_000;
const RECENT: usize = 10_000;
/// While this many tasks wait for the session's thread, no more are played.
const MAX_WAITING: usize = 1000;

/// An action of the timeline that is due.
pub(crate) struct Task {
    pub number: u64,
    pub title: Arc<str>,
    pub action: Action,
    /// The scenario time at which it was due, and when that was.
    pub at: Time,
    pub due: Instant,
    pub is_trace: bool,
}

#[derive(Default)]
pub(super) struct Tasks {
    /// The tasks that have not ended, by number: each one's time, and its title if nothing bounds it.
    pending: BTreeMap<u64, (Time, Option<Arc<str>>)>,
    /// The times of those that have not taken effect yet.
    pub unfired: BTreeMap<u64, Time>,
    /// The time and title of those that have, and will end by themselves.
    pub under_way: BTreeMap<u64, (Time, String)>,
    begun: u64,
    pub results: Vec<CheckResult>,
    pub timeline_lag: Lags,
    pub mobility_lag: Lags,
}

impl Tasks {
    /// Notes that an action is due, and gives its number.
    pub(super) fn begin(&mut self, title: &Arc<str>, action: &Action, at: Time) -> u64 {
        let is_unbounded = matches!(action, Action::Run { timeout: None, .. });
        self.begun += 1;
        self.pending.insert(self.begun, (at, is_unbounded.then(|| title.clone())));
        self.unfired.insert(self.begun, at);
        self.begun
    }

    /// Notes that `task` has taken effect, or if it takes a while, has begun.
    pub(super) fn fire(&mut self, task: &Task) {
        self.unfired.remove(&task.number);
        if matches!(
            task.action,
            Action::Check(_) | Action::Service { .. } | Action::Run { timeout: Some(_), .. }
        ) {
            self.under_way.insert(task.number, (task.at, task.title.to_string()));
        }
        self.timeline_lag.count(task.due);
    }

    /// Whether the session's thread has too much to do to be given more.
    pub(super) fn is_backlogged(&self) -> bool {
        self.unfired.len() >= MAX_WAITING
    }

    /// Lets go of a task that will not run.
    pub(super) fn forget(&mut self, task: &Task) {
        self.pending.remove(&task.number);
        self.unfired.remove(&task.number);
    }

    /// Lets go of every task that has not ended.
    pub(super) fn forget_unfinished(&mut self) {
        self.pending.clear();
        self.unfired.clear();
        self.under_way.clear();
    }

    /// Says whether the result is kept.
    pub(super) fn end(&mut self, task: &Task, result: &CheckResult) -> bool {
        self.pending.remove(&task.number);
        let room = match (result.passed, &task.action) {
            (false, _) => 2 * MAX_RESULTS,
            (true, Action::Check(_)) => MAX_RESULTS,
            (true, _) => 0,
        };
        let is_kept = self.results.len() < room;
        self.results.extend(is_kept.then(|| result.clone()));
        is_kept
    }

    /// Whether something that was due by `time`, and will end by itself, has not yet.
    pub(super) fn is_busy(&self, time: Time) -> bool {
        self.pending.values().any(|(at, unbounded)| *at <= time && unbounded.is_none())
    }

    /// The commands that were due by `time`, have no timeout, and have not ended.
    pub(super) fn commands(&self, time: Time) -> Vec<String> {
        let due = self.pending.values().filter(|(at, _)| *at <= time);
        due.filter_map(|(_, title)| Some(title.as_ref()?.to_string())).collect()
    }
}

/// How late each of a kind of thing was.
#[derive(Default)]
pub(super) struct Lags {
    count: u64,
    recent: VecDeque<Duration>,
    pub worst: Duration,
}

impl Lags {
    /// Counts something that was `due` then, and has happened now.
    pub(super) fn count(&mut self, due: Instant) {
        let lag = due.elapsed();
        self.count += 1;
        self.worst = self.worst.max(lag);
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(lag);
    }

    pub(super) fn summary(&self) -> Lag {
        let mut recent = Vec::from(self.recent.clone());
        recent.sort_unstable();
        let milliseconds = |lag: Duration| lag.as_micros() as f64 / 1000.0;
        let median_ms = recent.get(recent.len() / 2).copied().map_or(0.0, milliseconds);
        Lag { count: self.count, median_ms, worst_ms: milliseconds(self.worst) }
    }
}
