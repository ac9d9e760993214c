//! When an engine thread takes frames in batches. Times are in nanoseconds.
//!
//! Waking a thread costs more than moving a frame. So a thread that has many frames to move pauses between
//! rounds, and neither a frame's arrival nor its time of delivery wakes it meanwhile. A pause makes frames late,
//! so it is a small part of the shortest delay among the thread's links.

use std::collections::BTreeMap;

/// A pause is at most a link's delay divided by this.
const PAUSES_PER_DELAY: u64 = 50;
const LONGEST_PAUSE: u64 = 200_000;
/// A shorter one would save nothing.
const SHORTEST_PAUSE: u64 = 40_000;
/// The load is measured over this long.
const WINDOW: u64 = 10_000_000;
/// The reads and writes in one window from which the thread is busy. That is 15,000 frames a second.
const BUSY_MOVES: u64 = 300;

#[derive(Debug, Default)]
pub(super) struct Pace {
    /// How many of the thread's media have each delay.
    delays: BTreeMap<u64, usize>,
    window_began: u64,
    moves: u64,
    is_busy: bool,
}

impl Pace {
    /// Notes that a medium's delay has changed. With `None` it did not exist, or no longer does.
    pub(super) fn change_delay(&mut self, old: Option<u64>, new: Option<u64>) {
        if let Some(new) = new {
            *self.delays.entry(new).or_default() += 1;
        }
        if let Some(old) = old
            && let Some(count) = self.delays.remove(&old).filter(|count| *count > 1)
        {
            self.delays.insert(old, count - 1);
        }
    }

    /// Counts one frame that was read or written.
    pub(super) fn count_move(&mut self) {
        self.moves += 1;
    }

    /// How long to pause at `now`, if at all.
    pub(super) fn pause(&mut self, now: u64) -> Option<u64> {
        let elapsed = now - self.window_began;
        if elapsed >= WINDOW {
            self.is_busy = self.moves * WINDOW / elapsed >= BUSY_MOVES;
            self.moves = 0;
            self.window_began = now;
        }
        let shortest = self.delays.keys().next().filter(|_| self.is_busy)?;
        Some((shortest / PAUSES_PER_DELAY).min(LONGEST_PAUSE)).filter(|own| *own >= SHORTEST_PAUSE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    #[test]
    fn only_a_busy_thread_with_long_delays_pauses() {
        let mut pace = Pace::default();
        let mut now = 0;
        let mut after = |pace: &mut Pace, moves| {
            (0..moves).for_each(|_| pace.count_move());
            now += WINDOW;
            pace.pause(now)
        };
        pace.change_delay(None, Some(100 * MS));
        assert_eq!(after(&mut pace, 299), None);
        assert_eq!(after(&mut pace, 300), Some(200_000));
        (0..2).for_each(|_| pace.change_delay(None, Some(5 * MS)));
        pace.change_delay(Some(5 * MS), None);
        assert_eq!(after(&mut pace, 300), Some(100_000));
        pace.change_delay(Some(5 * MS), Some(MS));
        assert_eq!(after(&mut pace, 300), None);
        pace.change_delay(Some(MS), None);
        assert_eq!(after(&mut pace, 300), Some(200_000));
        assert_eq!(after(&mut pace, 0), None);
    }
}
