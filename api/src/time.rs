//! The scenario clock, mobility and the timeline.

use scenario::{Time, schedule::PlayerState};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::CheckResult;

/// A session's clock. It starts when the session has started.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ClockView {
    /// The scenario time.
    pub time: Time,
    /// The same in nanoseconds.
    pub nanoseconds: u64,
    /// Whether it has been paused.
    pub paused: bool,
    /// The time left of the scenario's `duration`, or else of its timeline.
    pub left: Option<Time>,
    /// Each entry of `mobility`.
    pub mobility: Vec<PlayerView>,
    /// How long after their times the timeline's actions took effect.
    pub timeline_lag: Lag,
    /// The same for mobility's ticks.
    pub mobility_lag: Lag,
}

/// How late things have been.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub struct Lag {
    /// How many there have been.
    pub count: u64,
    /// The median of the last 10,000, in milliseconds.
    pub median_ms: f64,
    /// The worst of all, in milliseconds.
    pub worst_ms: f64,
}

/// One entry of `mobility`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct PlayerView {
    /// Its name.
    pub name: String,
    /// What it is doing.
    pub state: PlayerState,
    /// How far into its script it is.
    pub time: Time,
    /// How long its script is. Random waypoint has no end.
    pub length: Option<Time>,
    /// How many nodes it moves.
    pub node_count: usize,
}

/// What can be asked of the clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ClockAction {
    /// Holds mobility and the timeline. Nodes and links go on working.
    Pause,
    /// Goes on from there.
    Resume,
}

/// What can be asked of an entry of `mobility`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PlayerAction {
    /// Goes on after a pause, or else plays from the beginning.
    Start,
    /// Holds its nodes where they are.
    Pause,
    /// Puts its nodes back at their starts.
    Stop,
}

/// What has come of the timeline so far.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct TimelineView {
    /// Whether its time is over and all of its work is done, apart from `commands` and the flows that have no end.
    pub ended: bool,
    /// The commands that have no timeout and are still running.
    pub commands: Vec<String>,
    /// Each check, and each other action that failed, in the order in which they ended.
    pub results: Vec<CheckResult>,
}
