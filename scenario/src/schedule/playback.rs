//! A schedule as it plays. Whoever has the clock asks what is due next, waits, and takes that tick.

use std::{cmp::Reverse, collections::BinaryHeap, sync::Arc};

use super::{Action, MobilityModel, Player, Schedule, Transition};
use crate::{NodeId, Position, Time};

/// Everything that happens at one scenario time.
#[derive(Debug, Default)]
pub struct Tick {
    /// That time.
    pub time: Time,
    /// Whether a player has had a tick.
    pub ticked: bool,
    /// Where nodes go. Of several for one node, the last holds.
    pub moves: Vec<(NodeId, Position)>,
    /// The players that have started, paused or stopped.
    pub transitions: Vec<(Arc<MobilityModel>, Transition)>,
    /// What the timeline does, in the order written, each after its position in
    /// [`Schedule::timeline`]. Its moves are in `moves` too.
    pub actions: Vec<(usize, Action)>,
}

/// How far a schedule has been played.
#[derive(Debug, Default)]
pub struct Playback {
    schedule: Arc<Schedule>,
    players: Vec<Player>,
    /// The next moment of each series: its time, the series, and its number there.
    upcoming: BinaryHeap<Reverse<(Time, usize, u64)>>,
}

impl Playback {
    /// A schedule at its beginning.
    pub fn new(schedule: Arc<Schedule>) -> Self {
        Self::default().succeed(schedule, None)
    }

    /// Goes on with another schedule, after everything up to `played` has been played. Players
    /// whose settings are the same carry on, also with other nodes.
    pub fn succeed(&self, schedule: Arc<Schedule>, played: Option<Time>) -> Self {
        let player = |model: &Arc<MobilityModel>| {
            let alike = || self.players.iter().filter(|old| old.model.plays_like(model));
            // An entry that is known by its number gets another when one before it is removed.
            let by_nodes = alike().filter(|old| old.model.shares_a_node(model));
            let is_namesake = |old: &&Player| old.model.name == model.name;
            match by_nodes.max_by_key(is_namesake).or_else(|| alike().find(is_namesake)) {
                Some(old) => old.continued(model.clone()),
                None => Player::new(model.clone(), played.unwrap_or_default()),
            }
        };
        let upcoming = schedule.timeline.iter().enumerate().filter_map(|(index, series)| {
            let moment = played.map_or(0, |time| series.moments_by(time));
            Some(Reverse((series.time(moment)?, index, moment)))
        });
        let players = schedule.mobility.iter().map(player).collect();
        let upcoming = upcoming.collect();
        Self { schedule, players, upcoming }
    }

    /// What it plays.
    pub fn schedule(&self) -> &Arc<Schedule> {
        &self.schedule
    }

    /// A player for each of the schedule's movers.
    pub fn players(&mut self) -> &mut [Player] {
        &mut self.players
    }

    /// The time of the next tick, if there is one.
    pub fn next_due(&self) -> Option<Time> {
        let ticks = self.players.iter().filter_map(Player::next_due);
        let next = ticks.chain(self.upcoming.peek().map(|next| next.0.0)).min();
        next.filter(|&time| self.schedule.duration.is_none_or(|duration| time <= duration))
    }

    /// Plays the next tick, if it is due by `now`.
    pub fn tick(&mut self, now: Time) -> Option<Tick> {
        let time = self.next_due().filter(|&time| time <= now)?;
        let mut tick = Tick { time, ..Tick::default() };
        for player in self.players.iter_mut().filter(|player| player.next_due() == Some(time)) {
            player.tick(&mut tick);
            tick.ticked = true;
        }
        while let Some(&Reverse((_, index, moment))) =
            self.upcoming.peek().filter(|n| n.0.0 == time)
        {
            let series = &self.schedule.timeline[index];
            self.upcoming.pop();
            self.upcoming
                .extend(series.time(moment + 1).map(|next| Reverse((next, index, moment + 1))));
            let action = series.action(moment);
            if let Action::Move(node, position) = action {
                tick.moves.push((node, position));
            }
            tick.actions.push((index, action));
        }
        Some(tick)
    }
}
