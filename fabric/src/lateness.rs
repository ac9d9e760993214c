//! Noticing when the engine falls behind its schedule, which would otherwise look like a slow link.

use serde::{Deserialize, Serialize};

/// A frame is late beyond this, in nanoseconds.
const TOLERANCE: u64 = 1_000_000;
/// A frame this late is worth a report by itself: it can make TCP time out. Any machine that does
/// other work holds a thread up for some tens of milliseconds now and then.
const SERIOUS: u64 = 100_000_000;
/// So are this many separate stalls, if a tenth of the frames since the first have been late.
const MANY_STALLS: u64 = 5;
/// How long frames are tallied after a late one, before judging.
const WINDOW: u64 = 250_000_000;

/// How late frames have been.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lateness {
    /// Frames delivered.
    pub frames: u64,
    /// Those more than a millisecond late.
    pub late: u64,
    /// The longest that any was late, in nanoseconds.
    pub worst: u64,
}

impl Lateness {
    /// Counts a frame that was `behind` nanoseconds late.
    pub fn count(&mut self, behind: u64) {
        self.frames += 1;
        self.late += u64::from(behind > TOLERANCE);
        self.worst = self.worst.max(behind);
    }

    fn is_common(self) -> bool {
        self.late * 10 >= self.frames
    }
}

/// Tallies lateness, and reports it when it is enough to change what an experiment measures.
#[derive(Debug, Default)]
pub struct Watch {
    /// From a late frame on, for as long as a tenth of the frames are late.
    counts: Option<Lateness>,
    /// How often in that time the engine was held up. One stall can make many frames late.
    stalls: u64,
    /// When the last stall ended.
    stalled_until: u64,
    judge_at: Option<u64>,
}

impl Watch {
    /// Counts a frame that was `behind` nanoseconds late at `now`.
    pub fn count(&mut self, behind: u64, now: u64) {
        if behind > TOLERANCE {
            if self.judge_at.is_none() && !self.counts.is_some_and(Lateness::is_common) {
                *self = Self { counts: Some(Lateness::default()), ..Self::default() };
            }
            self.judge_at.get_or_insert(now + WINDOW);
            if now.saturating_sub(behind) >= self.stalled_until {
                self.stalls += 1;
                self.stalled_until = now;
            }
        }
        for counts in self.counts.iter_mut() {
            counts.count(behind);
        }
    }

    /// When [`Watch::report`] should next be called. While frames are on time, never.
    pub fn next_due(&self) -> Option<u64> {
        self.judge_at
    }

    /// The tally, if it is due to be judged by `now` and is bad.
    pub fn report(&mut self, now: u64) -> Option<Lateness> {
        self.judge_at.take_if(|due| *due <= now)?;
        let has_stalled_often = self.stalls >= MANY_STALLS;
        self.counts
            .take_if(|counts| counts.worst >= SERIOUS || has_stalled_often && counts.is_common())
    }
}
