//! Plays one entry of `mobility`. It has a time of its own, which runs with the scenario's unless it
//! is paused. Positions are taken at whole multiples of its `refresh`, so every run sees the same ones.

use std::{collections::HashMap, path::Path, sync::Arc};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{MobilityModel, Tick, Trajectory};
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
    pub model: Arc<MobilityModel>,
    /// Each with the position that it last gave, so that a node at rest can be moved by hand.
    trajectories: Vec<(NodeId, Trajectory, Option<Position>)>,
    state: PlayerState,
    /// The scenario time at which its own time is `own`.
    since: Time,
    own: Time,
    /// The ticks that it has played since it started.
    ticks: u64,
}

/// How far a player has got.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlayerProgress {
    name: String,
    state: PlayerState,
    since: Time,
    own: Time,
    ticks: u64,
}

impl Player {
    /// A player that comes into being at `now`.
    pub(super) fn new(model: Arc<MobilityModel>, now: Time) -> Self {
        let trajectories =
            model.trajectories.iter().map(|(node, trajectory)| (*node, trajectory.clone(), None));
        let Mobility { manual, at, .. } = model.settings;
        Self {
            trajectories: trajectories.collect(),
            state: if manual { PlayerState::Stopped } else { PlayerState::Waiting },
            since: at.unwrap_or_default().max(now),
            own: Time::ZERO,
            ticks: 0,
            model,
        }
    }

    /// Goes on where this one is, with `model`'s nodes.
    pub(super) fn continued(&self, model: Arc<MobilityModel>) -> Self {
        let Self { state, since, own, ticks, .. } = *self;
        let mut new = Self { state, since, own, ticks, ..Self::new(model, since) };
        let last: HashMap<NodeId, Position> = self
            .trajectories
            .iter()
            .filter_map(|(node, _, given)| Some((*node, (*given)?)))
            .collect();
        for (node, _, given) in new.trajectories.iter_mut() {
            *given = last.get(node).copied();
        }
        new
    }

    /// How far it has got.
    pub fn saved_progress(&self) -> PlayerProgress {
        let Self { state, since, own, ticks, .. } = *self;
        PlayerProgress { name: self.model.name.clone(), state, since, own, ticks }
    }

    /// Goes on from its own among `bookmarks`. If it is playing, it gives where its last tick put the nodes.
    pub fn resume(&mut self, bookmarks: &[PlayerProgress]) -> Vec<(NodeId, Position)> {
        let own = bookmarks.iter().find(|saved_progress| saved_progress.name == self.model.name);
        let Some(&PlayerProgress { state, since, own, ticks, .. }) = own else { return Vec::new() };
        self.state = state;
        self.since = since;
        self.own = own;
        self.ticks = ticks;
        let Some(last) = ticks.checked_sub(1) else { return Vec::new() };
        let (_, within) = self.lap(self.tick_time(last));
        let places = self
            .trajectories
            .iter_mut()
            .map(|(node, trajectory, given)| (*node, *given.insert(trajectory.at(within))));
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
        let refresh = self.model.settings.refresh.unwrap_or(Mobility::USUAL_REFRESH);
        Time::from_nanos(tick.saturating_mul(refresh.nanos()))
    }

    /// The length after which it starts again.
    fn period(&self) -> Option<Time> {
        self.model
            .length
            .filter(|&length| length > Time::ZERO && self.model.settings.loops != Some(false))
    }

    /// The laps that are over at its own `time`, and the time in the script. A lap has its end, so
    /// that the script's last position is seen.
    fn lap(&self, time: Time) -> (u64, Time) {
        match self.period().map(Time::nanos).zip(time.nanos().checked_sub(1)) {
            Some((period, before)) => (before / period, Time::from_nanos(before % period + 1)),
            None => (0, self.model.length.map_or(time, |length| time.min(length))),
        }
    }

    /// The scenario time of its next tick.
    pub(super) fn next_due(&self) -> Option<Time> {
        matches!(self.state, PlayerState::Waiting | PlayerState::Playing)
            .then(|| self.since + (self.tick_time(self.ticks) - self.own))
    }

    /// Plays the tick that is due.
    pub(super) fn tick(&mut self, tick: &mut Tick) {
        let time = self.tick_time(self.ticks);
        let (lap, within) = self.lap(time);
        let before = self.ticks.checked_sub(1);
        if before.is_none_or(|tick| self.lap(self.tick_time(tick)).0 != lap) {
            self.change(PlayerState::Playing, Transition::Run, tick);
        }
        for (node, trajectory, given) in &mut self.trajectories {
            let position = trajectory.at(within);
            if given.replace(position) != Some(position) {
                tick.moves.push((*node, position));
            }
        }
        self.ticks += 1;
        if self.period().is_none() && self.model.length.is_some_and(|length| time >= length) {
            self.own = within;
            self.change(PlayerState::Stopped, Transition::Stop, tick);
        }
    }

    /// Goes on after a pause, or else plays from the beginning, at `tick`'s time.
    pub fn start(&mut self, tick: &mut Tick) {
        match self.state {
            PlayerState::Playing => {}
            PlayerState::Paused if self.ticks > 0 => {
                self.since = tick.time;
                self.change(PlayerState::Playing, Transition::Unpause, tick);
            }
            PlayerState::Paused | PlayerState::Waiting | PlayerState::Stopped => {
                *self = Self { since: tick.time, ..Self::new(self.model.clone(), tick.time) };
                self.tick(tick);
            }
        }
    }

    /// Holds the nodes where they are.
    pub fn pause(&mut self, tick: &mut Tick) {
        if matches!(self.state, PlayerState::Playing | PlayerState::Waiting) {
            self.own = self.own_time(tick.time).min(self.tick_time(self.ticks));
            self.change(PlayerState::Paused, Transition::Pause, tick);
        }
    }

    /// Puts the nodes back at their starts.
    pub fn stop(&mut self, tick: &mut Tick) {
        tick.moves.extend(self.model.starts());
        self.own = Time::ZERO;
        self.ticks = 0;
        if self.state != PlayerState::Stopped {
            self.change(PlayerState::Stopped, Transition::Stop, tick);
        }
    }

    fn change(&mut self, state: PlayerState, transition: Transition, tick: &mut Tick) {
        self.state = state;
        tick.transitions.push((self.model.clone(), transition));
    }
}
