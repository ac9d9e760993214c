//! Keeping a follower's scheduler where its leader's is, so that it can go on from there.

use std::collections::BTreeMap;

use kernel::lock;
use scenario::{NodeId, Position};
use serde::{Deserialize, Serialize};

use super::{Clock, Scheduler};
use crate::{
    Result,
    journal::{Checkpoint, Entry, StoredResult, Timing},
};

/// The most results of the timeline in one report. The rest come with the next.
const MAX_RESULTS: usize = 1000;

/// How far a leader's scheduler has got.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Playhead {
    timing: Timing,
    /// The nodes that are not where the scenario has them.
    positions: BTreeMap<NodeId, Position>,
    /// How many of the timeline's results come before `results`.
    first_result: usize,
    results: Vec<StoredResult>,
}

impl Scheduler {
    /// For a follower that has the timeline's first `known_results` results.
    pub(crate) fn playhead(&self, known_results: usize) -> Playhead {
        let mut checkpoint = Checkpoint::default();
        self.remember(&mut checkpoint);
        let all = &lock(&self.state).tasks.results;
        let first_result = known_results.min(all.len());
        Playhead {
            // Another machine's monotonic clock says nothing about this one's.
            timing: Timing { running_at: None, ..checkpoint.timing },
            positions: checkpoint.positions,
            first_result,
            results: all[first_result..]
                .iter()
                .take(MAX_RESULTS)
                .cloned()
                .map(Into::into)
                .collect(),
        }
    }

    /// Stops the clock, because another machine keeps the time now.
    pub(crate) fn hold(&self) {
        lock(&self.state).clock.hold();
    }

    /// Stands at `playhead`, and says how many of the timeline's results it has now.
    pub(crate) fn mirror(&self, playhead: Playhead) -> Result<usize> {
        let Playhead { timing, positions, first_result, results } = playhead;
        let state = &mut *lock(&self.state);
        let mut known_results = 0;
        if first_result <= state.tasks.results.len() {
            state.tasks.results.truncate(first_result);
            state.tasks.results.extend(results.into_iter().map(Into::into));
            known_results = state.tasks.results.len();
        }
        let time = timing.time;
        state.clock = Clock::at(time, timing.is_paused, state.playback.schedule().duration());
        state.leaders_timing = Some(timing);
        self.note_timing(state);
        let moved = state.network.scenario().nodes.values().filter_map(|node| {
            let id = node.id?;
            let wanted = positions.get(&id).copied().or(node.position).unwrap_or_default();
            (state.space.position(id)? != wanted).then_some((id, wanted))
        });
        let moves: Vec<_> = moved.collect();
        if !moves.is_empty() {
            self.shift(state, time, &moves)?;
            self.callbacks.journal.note(|| Entry::Moved(moves));
        }
        Ok(known_results)
    }
}
