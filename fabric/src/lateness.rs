//! Noticing when the engine falls behind its schedule, which would otherwise look like a slow link.

use serde::{Deserialize, Serialize};

/// A frame is late beyond this, in nanoseconds.
const TOLERANCE: u64 = 1_000_000;
/// A frame this late is worth a report by itself. Busy machines cause smaller slips all the time.
const SERIOUS: u64 = 10_000_000;
/// So are this many late frames, if they are a tenth of all.
const MANY: u64 = 20;
/// How long frames are tallied after the first late one, before judging.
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
}

/// Tallies lateness in short windows, and gives those that are bad enough to report.
#[derive(Debug, Default)]
pub struct Watch {
    /// When the window ends, and what it has seen.
    window: Option<(u64, Lateness)>,
}

impl Watch {
    /// Counts a frame that was `behind` nanoseconds late at `now`.
    pub fn count(&mut self, behind: u64, now: u64) {
        if behind > TOLERANCE {
            self.window.get_or_insert((now + WINDOW, Lateness::default()));
        }
        self.window.iter_mut().for_each(|(_, tally)| tally.count(behind));
    }

    /// When [`Watch::report`] should next be called. While frames are on time, never.
    pub fn next_due(&self) -> Option<u64> {
        self.window.map(|(end, _)| end)
    }

    /// The window that has ended by `now`, if it was bad.
    pub fn report(&mut self, now: u64) -> Option<Lateness> {
        let (_, tally) = self.window.take_if(|(end, _)| *end <= now)?;
        (tally.worst >= SERIOUS || (tally.late >= MANY && tally.late * 10 >= tally.frames))
            .then_some(tally)
    }
}
