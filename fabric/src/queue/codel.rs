//! CoDel, from RFC 8289. Once frames have waited longer than the target for a whole interval, it signals
//! congestion as they leave, ever more often, until one has waited less.

use scenario::CodelSettings;

use super::{Backlog, Context, Frames, Queue, Waiting};
use crate::Frame;

/// A new episode of signalling goes on at the rate of one that ended less than this many intervals ago.
const RECENT_INTERVALS: u64 = 16;

#[derive(Debug)]
pub(super) struct Codel<F> {
    settings: CodelSettings,
    pub frames: Frames<F>,
    /// The longest frame so far. With no more than that behind it, a frame's delay is no standing queue.
    longest: u64,
    /// When the delay will have been above the target for an interval, while it is above.
    above_for_interval_at: Option<u64>,
    is_signalling: bool,
    next_signal: u64,
    /// Sets the rate of signals, and grows with each.
    count: u32,
    /// What it was as this episode began.
    first_count: u32,
}

impl<F: Frame> Codel<F> {
    pub(super) fn new(settings: CodelSettings) -> Self {
        Self {
            settings,
            frames: Frames::new(),
            longest: 0,
            above_for_interval_at: None,
            is_signalling: false,
            next_signal: 0,
            count: 0,
            first_count: 0,
        }
    }

    /// The control law: the time of the signal after one at `time`.
    fn after(&self, time: u64) -> u64 {
        time + (self.settings.interval.nanos() as f64 / f64::from(self.count).sqrt()) as u64
    }

    /// The oldest frame, and whether the delay has been above the target for an interval.
    fn take(&mut self, now: u64) -> Option<(Waiting<F>, bool)> {
        let waiting = self.frames.pop();
        self.longest = self.longest.max(waiting.as_ref().map_or(0, Waiting::length));
        let is_above = waiting.as_ref().is_some_and(|waiting| {
            now - waiting.since >= self.settings.target.nanos()
                && self.frames.backlog.bytes > self.longest
        });
        let since = self.above_for_interval_at.or(Some(now + self.settings.interval.nanos()));
        self.above_for_interval_at = since.filter(|_| is_above);
        let is_standing = self.above_for_interval_at.is_some_and(|time| now >= time);
        self.is_signalling &= is_standing;
        Some((waiting?, is_standing))
    }

    fn begin_episode(&mut self, now: u64) {
        let last_episode = self.count - self.first_count;
        let is_recent = now.saturating_sub(self.next_signal)
            < RECENT_INTERVALS * self.settings.interval.nanos();
        self.count = if last_episode > 1 && is_recent { last_episode } else { 1 };
        self.first_count = self.count;
        self.next_signal = self.after(now);
        self.is_signalling = true;
    }
}

impl<F: Frame> Queue<F> for Codel<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        if let Some(waiting) = context.fit(self.frames.backlog, waiting) {
            self.frames.push(waiting);
        }
    }

    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>> {
        let now = context.now;
        let (mut waiting, is_standing) = self.take(now)?;
        if is_standing && !self.is_signalling {
            self.begin_episode(now);
            return context.signal(waiting).or_else(|| Some(self.take(now)?.0));
        }
        while self.is_signalling && now >= self.next_signal {
            self.count = self.count.saturating_add(1);
            if let Some(marked) = context.signal(waiting) {
                self.next_signal = self.after(self.next_signal);
                return Some(marked);
            }
            (waiting, _) = self.take(now)?;
            if self.is_signalling {
                self.next_signal = self.after(self.next_signal);
            }
        }
        Some(waiting)
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        self.frames.push(waiting);
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.frames.all.into()
    }

    fn backlog(&self) -> Backlog {
        self.frames.backlog
    }
}
