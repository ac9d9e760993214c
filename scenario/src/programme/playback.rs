//! A programme as it plays. Whoever has the clock asks what is due next, waits, and takes that beat.

use std::{cmp::Reverse, collections::BinaryHeap, sync::Arc};

use super::{Action, Mover, Player, Programme, Transition};
use crate::{NodeId, Position, Time};

/// Everything that happens at one scenario time.
#[derive(Debug, Default)]
pub struct Beat {
    /// That time.
    pub time: Time,
    /// Whether a player has had a tick.
    pub ticked: bool,
    /// Where nodes go. Of several for one node, the last holds.
    pub moves: Vec<(NodeId, Position)>,
    /// The players that have started, paused or stopped.
    pub transitions: Vec<(Arc<Mover>, Transition)>,
    /// What the timeline does, in the order written, each after its position in
    /// [`Programme::timeline`]. Its moves are in `moves` too.
    pub actions: Vec<(usize, Action)>,
}

/// How far a programme has been played.
#[derive(Debug, Default)]
pub struct Playback {
    programme: Arc<Programme>,
    players: Vec<Player>,
    /// The next moment of each series: its time, the series, and its number there.
    upcoming: BinaryHeap<Reverse<(Time, usize, u64)>>,
}

impl Playback {
    /// A programme at its beginning.
    pub fn new(programme: Arc<Programme>) -> Self {
        Self::default().succeed(programme, None)
    }

    /// Goes on with another programme, after everything up to `played` has been played. Players
    /// whose settings are the same carry on, also with other nodes.
    pub fn succeed(&self, programme: Arc<Programme>, played: Option<Time>) -> Self {
        let player = |mover: &Arc<Mover>| {
            let alike = || self.players.iter().filter(|old| old.mover.plays_like(mover));
            // An entry that is known by its number gets another when one before it is removed.
            let by_nodes = alike().filter(|old| old.mover.shares_a_node(mover));
            let is_namesake = |old: &&Player| old.mover.name == mover.name;
            match by_nodes.max_by_key(is_namesake).or_else(|| alike().find(is_namesake)) {
                Some(old) => old.continued(mover.clone()),
                None => Player::new(mover.clone(), played.unwrap_or_default()),
            }
        };
        let upcoming = programme.timeline.iter().enumerate().filter_map(|(index, series)| {
            let moment = played.map_or(0, |time| series.moments_by(time));
            Some(Reverse((series.time(moment)?, index, moment)))
        });
        let (players, upcoming) =
            (programme.movers.iter().map(player).collect(), upcoming.collect());
        Self { programme, players, upcoming }
    }

    /// What it plays.
    pub fn programme(&self) -> &Arc<Programme> {
        &self.programme
    }

    /// A player for each of the programme's movers.
    pub fn players(&mut self) -> &mut [Player] {
        &mut self.players
    }

    /// The time of the next beat, if there is one.
    pub fn next_due(&self) -> Option<Time> {
        let ticks = self.players.iter().filter_map(Player::next_due);
        let next = ticks.chain(self.upcoming.peek().map(|next| next.0.0)).min();
        next.filter(|&time| self.programme.duration.is_none_or(|duration| time <= duration))
    }

    /// Plays the next beat, if it is due by `now`.
    pub fn beat(&mut self, now: Time) -> Option<Beat> {
        let time = self.next_due().filter(|&time| time <= now)?;
        let mut beat = Beat { time, ..Beat::default() };
        for player in self.players.iter_mut().filter(|player| player.next_due() == Some(time)) {
            player.tick(&mut beat);
            beat.ticked = true;
        }
        while let Some(&Reverse((_, index, moment))) =
            self.upcoming.peek().filter(|n| n.0.0 == time)
        {
            let series = &self.programme.timeline[index];
            self.upcoming.pop();
            self.upcoming
                .extend(series.time(moment + 1).map(|next| Reverse((next, index, moment + 1))));
            let action = series.action(moment);
            if let Action::Move(node, position) = action {
                beat.moves.push((node, position));
            }
            beat.actions.push((index, action));
        }
        Some(beat)
    }
}
