//! Plays one entry of `mobility`. It has a time of its own, which runs with the scenario's unless it
//! is paused. Positions are taken at whole multiples of its `refresh`, so every run sees the same ones.

use std::{collections::HashMap, path::Path, sync::Arc};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Beat, Mover, Walker};
use crate::{Mobility, NodeId, Position, Time};

/// What a player is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PlayerState {
    /// It will start by itself.
    Waiting,
    /// It moves nodes.
    Playing,
    /// It will go on from where it is.
    Paused,
    /// It has not started, or has ended.
    Stopped,
}

/// A change in what a player is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transition {
    /// It plays from the beginning, for the first time or again.
    Run,
    /// It has paused.
    Pause,
    /// It goes on.
    Unpause,
    /// It has stopped, or reached its end.
    Stop,
}

impl Transition {
    /// The script that `settings` has for it, and that script's argument.
    pub fn script(self, settings: &Mobility) -> Option<(&Path, &'static str)> {
        let (script, word) = match self {
            Self::Run => (&settings.on_start, "run"),
            Self::Pause => (&settings.on_pause, "pause"),
            Self::Unpause => (&settings.on_start, "unpause"),
            Self::Stop => (&settings.on_stop, "stop"),
        };
        Some((script.as_deref()?, word))
    }
}

/// The state of one entry of `mobility`.
#[derive(Debug, Clone)]
pub struct Player {
    /// What it plays.
    pub mover: Arc<Mover>,
    /// Each with the position that it last gave, so that a node at rest can be moved by hand.
    walkers: Vec<(NodeId, Walker, Option<Position>)>,
    state: PlayerState,
    /// The scenario time at which its own time is `own`.
    since: Time,
    own: Time,
    /// The ticks that it has played since it started.
    ticks: u64,
}

/// How far a player has got.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    name: String,
    state: PlayerState,
    since: Time,
    own: Time,
    ticks: u64,
}

impl Player {
    /// A player that comes into being at `now`.
    pub(super) fn new(mover: Arc<Mover>, now: Time) -> Self {
        let walkers = mover.walkers.iter().map(|(node, walker)| (*node, walker.clone(), None));
        let Mobility { manual, at, .. } = mover.settings;
        Self {
            walkers: walkers.collect(),
            state: if manual { PlayerState::Stopped } else { PlayerState::Waiting },
            since: at.unwrap_or_default().max(now),
            own: Time::ZERO,
            ticks: 0,
            mover,
        }
    }

    /// Goes on where this one is, with `mover`'s nodes.
    pub(super) fn continued(&self, mover: Arc<Mover>) -> Self {
        let Self { state, since, own, ticks, .. } = *self;
        let mut new = Self { state, since, own, ticks, ..Self::new(mover, since) };
        let last: HashMap<NodeId, Position> =
            self.walkers.iter().filter_map(|(node, _, given)| Some((*node, (*given)?))).collect();
        new.walkers.iter_mut().for_each(|(node, _, given)| *given = last.get(node).copied());
        new
    }

    /// How far it has got.
    pub fn bookmark(&self) -> Bookmark {
        let Self { state, since, own, ticks, .. } = *self;
        Bookmark { name: self.mover.name.clone(), state, since, own, ticks }
    }

    /// Goes on from its own among `bookmarks`. If it is playing, it gives where its last tick put the nodes.
    pub fn resume(&mut self, bookmarks: &[Bookmark]) -> Vec<(NodeId, Position)> {
        let own = bookmarks.iter().find(|bookmark| bookmark.name == self.mover.name);
        let Some(&Bookmark { state, since, own, ticks, .. }) = own else { return Vec::new() };
        (self.state, self.since, self.own, self.ticks) = (state, since, own, ticks);
        let Some(last) = ticks.checked_sub(1) else { return Vec::new() };
        let (_, within) = self.lap(self.tick_time(last));
        let places = self
            .walkers
            .iter_mut()
            .map(|(node, walker, given)| (*node, *given.insert(walker.at(within))));
        places.filter(|_| state == PlayerState::Playing).collect()
    }

    /// What it is doing.
    pub fn state(&self) -> PlayerState {
        self.state
    }

    /// How far into its script it is at the scenario time `now`.
    pub fn progress(&self, now: Time) -> Time {
        self.lap(self.own_time(now)).1
    }

    fn own_time(&self, now: Time) -> Time {
        if self.state == PlayerState::Playing { self.own + (now - self.since) } else { self.own }
    }

    fn tick_time(&self, tick: u64) -> Time {
        let refresh = self.mover.settings.refresh.unwrap_or(Mobility::USUAL_REFRESH);
        Time::from_nanos(tick.saturating_mul(refresh.nanos()))
    }

    /// The length after which it starts again.
    fn period(&self) -> Option<Time> {
        self.mover
            .length
            .filter(|&length| length > Time::ZERO && self.mover.settings.loops != Some(false))
    }

    /// The laps that are over at its own `time`, and the time in the script. A lap has its end, so
    /// that the script's last position is seen.
    fn lap(&self, time: Time) -> (u64, Time) {
        match self.period().map(Time::nanos).zip(time.nanos().checked_sub(1)) {
            Some((period, before)) => (before / period, Time::from_nanos(before % period + 1)),
            None => (0, self.mover.length.map_or(time, |length| time.min(length))),
        }
    }

    /// The scenario time of its next tick.
    pub(super) fn next_due(&self) -> Option<Time> {
        matches!(self.state, PlayerState::Waiting | PlayerState::Playing)
            .then(|| self.since + (self.tick_time(self.ticks) - self.own))
    }

    /// Plays the tick that is due.
    pub(super) fn tick(&mut self, beat: &mut Beat) {
        let time = self.tick_time(self.ticks);
        let ((lap, within), before) = (self.lap(time), self.ticks.checked_sub(1));
        if before.is_none_or(|tick| self.lap(self.tick_time(tick)).0 != lap) {
            self.change(PlayerState::Playing, Transition::Run, beat);
        }
        for (node, walker, given) in &mut self.walkers {
            let position = walker.at(within);
            if given.replace(position) != Some(position) {
                beat.moves.push((*node, position));
            }
        }
        self.ticks += 1;
        if self.period().is_none() && self.mover.length.is_some_and(|length| time >= length) {
            self.own = within;
            self.change(PlayerState::Stopped, Transition::Stop, beat);
        }
    }

    /// Goes on after a pause, or else plays from the beginning, at `beat`'s time.
    pub fn start(&mut self, beat: &mut Beat) {
        match self.state {
            PlayerState::Playing => {}
            PlayerState::Paused if self.ticks > 0 => {
                self.since = beat.time;
                self.change(PlayerState::Playing, Transition::Unpause, beat);
            }
            PlayerState::Paused | PlayerState::Waiting | PlayerState::Stopped => {
                *self = Self { since: beat.time, ..Self::new(self.mover.clone(), beat.time) };
                self.tick(beat);
            }
        }
    }

    /// Holds the nodes where they are.
    pub fn pause(&mut self, beat: &mut Beat) {
        if matches!(self.state, PlayerState::Playing | PlayerState::Waiting) {
            self.own = self.own_time(beat.time).min(self.tick_time(self.ticks));
            self.change(PlayerState::Paused, Transition::Pause, beat);
        }
    }

    /// Puts the nodes back at their starts.
    pub fn stop(&mut self, beat: &mut Beat) {
        beat.moves.extend(self.mover.starts());
        (self.own, self.ticks) = (Time::ZERO, 0);
        if self.state != PlayerState::Stopped {
            self.change(PlayerState::Stopped, Transition::Stop, beat);
        }
    }

    fn change(&mut self, state: PlayerState, transition: Transition, beat: &mut Beat) {
        self.state = state;
        beat.transitions.push((self.mover.clone(), transition));
    }
}
