//! Writing down how far a scheduler has got, and going on from there under another daemon.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use api::CheckResult;
use kernel::lock;
use nix::time::{ClockId, clock_gettime};
use scenario::{
    Network, Routing, Time,
    schedule::{Playback, Player},
    space::Space,
};

use super::{Clock, Scheduler, State};
use crate::journal::{Checkpoint, Entry, Timing};

/// Unlike an `Instant`, it means the same to every process.
fn monotonic() -> Time {
    clock_gettime(ClockId::CLOCK_MONOTONIC).map(Duration::from).unwrap_or_default().into()
}

impl State {
    fn timing(&mut self) -> Timing {
        if let Some(timing) = &self.leaders_timing {
            return timing.clone();
        }
        let just_before = |time: &Time| time.nanos().checked_sub(1).map(Time::from_nanos);
        Timing {
            time: self.clock.now(),
            running_at: self.clock.is_running().then(monotonic),
            under_way: self.tasks.under_way.values().cloned().collect(),
            is_paused: self.clock.is_paused(),
            played: self.tasks.unfired.values().next().map_or(self.played, just_before),
            players: self.playback.players().iter().map(Player::saved_progress).collect(),
        }
    }
}

impl Scheduler {
    pub(super) fn note_timing(&self, state: &mut State) {
        if !state.is_closed {
            self.callbacks.journal.note(|| Entry::Timing(state.timing()));
        }
    }

    /// Waits for the tasks that are under way, for `time_limit` at most. Nobody would begin those that fell
    /// due meanwhile, so if there are any to wait for, the clock stands until the next daemon starts it.
    pub(crate) fn await_tasks(&self, time_limit: Duration) {
        let began = Instant::now();
        let mut state = lock(&self.state);
        if !state.tasks.under_way.is_empty() {
            state.clock.hold();
            self.note_timing(&mut state);
        }
        drop(state);
        while !lock(&self.state).tasks.under_way.is_empty() && began.elapsed() < time_limit {
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Adds what it knows to `checkpoint`.
    pub(crate) fn remember(&self, checkpoint: &mut Checkpoint) {
        let state = &mut *lock(&self.state);
        checkpoint.timing = state.timing();
        let nodes = state.network.scenario().nodes.values();
        let moved = nodes.filter_map(|node| {
            let now = state.space.position(node.id?)?;
            Some((node.id?, now)).filter(|_| now != node.position.unwrap_or_default())
        });
        checkpoint.positions = moved.collect();
    }

    /// Puts a new scheduler where `checkpoint` left off, with its clock standing.
    ///
    /// Time has run on meanwhile, but only up to the first thing that fell due. So nothing is skipped,
    /// and however long the wait, nothing comes in a burst.
    pub(crate) fn resume(&self, network: &Arc<Network>, checkpoint: &Checkpoint) {
        let state = &mut *lock(&self.state);
        let timing = &checkpoint.timing;
        let schedule = state.playback.schedule().clone();
        state.playback = Playback::default().succeed(schedule.clone(), timing.played);
        let mut places = HashMap::new();
        places.extend(schedule.opening_positions().into_iter().filter(|_| timing.played.is_none()));
        places.extend(checkpoint.positions.iter().map(|(node, position)| (*node, *position)));
        places.extend(
            state.playback.players().iter_mut().flat_map(|player| player.resume(&timing.players)),
        );
        state.space = Space::new(network, |node| places.get(&node).copied());
        state.awaits_reroute =
            !network.radios().is_empty() && network.scenario().routing == Routing::Computed;
        state.network = network.clone();
        state.played = timing.played;
        state.leaders_timing = None;
        state.tasks.forget_unfinished();
        state.tasks.results = checkpoint.results.iter().cloned().map(Into::into).collect();
        for (at, title) in timing.under_way.iter().filter(|(at, _)| Some(*at) <= timing.played) {
            let verdict = Err("the daemon ended before it did".into());
            let result = CheckResult {
                at: Some(*at),
                ..CheckResult::of(title.clone(), verdict, Duration::ZERO)
            };
            self.callbacks.journal.note(|| Entry::Result(result.clone().into()));
            state.tasks.results.push(result);
        }
        let unhindered =
            timing.time + timing.running_at.map_or(Time::ZERO, |then| monotonic() - then);
        let time = state
            .playback
            .next_due()
            .map_or(unhindered, |due| due.min(unhindered))
            .max(timing.time);
        state.clock = Clock::at(time, timing.is_paused, schedule.duration());
    }
}
