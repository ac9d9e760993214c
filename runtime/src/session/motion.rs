//! Moving a session's nodes, and asking about and controlling its time.

use api::{ClockAction, ClockView, Move, PlayerAction, TimelineView};
use kernel::lock;
use scenario::{Node, Position};

use super::{Session, snapshot};
use crate::{Error, Result, events::RadioContact};

impl Session {
    /// Moves nodes, all at once. When this returns, computed routes have changed too.
    /// Gives the contacts that have begun or ended.
    pub fn move_nodes(&self, moves: Vec<Move>) -> Result<Vec<RadioContact>> {
        self.change(move |runner| {
            let snapshot = runner.snapshot();
            let origin = snapshot.network().scenario().origin.unwrap_or_default();
            let resolve = |Move { node, position, geo }: Move| {
                let position = match (position, geo) {
                    (Some(position), None) => Ok(position),
                    (None, Some(geo)) => origin.canvas(geo).map_err(|why| why.to_string()),
                    _ => Err("a move has a `position` or a `geo`".into()),
                };
                let position =
                    position.map_err(|why| Error::InvalidArgument(format!("{node}: {why}")))?;
                Ok((snapshot.node_index(&node)?, position))
            };
            let moves = moves.into_iter().map(resolve).collect::<Result<Vec<_>>>()?;
            drop(snapshot);
            runner.move_nodes(&moves)
        })
    }

    /// Where one of its nodes is now.
    pub fn position(&self, node: &Node) -> Position {
        let scheduler =
            lock(&self.shared.snapshot).live.as_ref().map(|live| live.scheduler.clone());
        snapshot::position(scheduler.as_deref(), node)
    }

    /// Its clock.
    pub fn clock(&self) -> Result<ClockView> {
        Ok(self.snapshot().scheduler()?.clock())
    }

    /// Pauses its clock, or lets it go on.
    pub fn control_clock(&self, action: ClockAction) -> Result<ClockView> {
        self.check_leads()?;
        self.snapshot().scheduler()?.set_paused(action == ClockAction::Pause);
        self.clock()
    }

    /// Starts, pauses or stops the entry of its `mobility` called `name`.
    pub fn control_mobility(&self, name: &str, action: PlayerAction) -> Result<ClockView> {
        self.check_leads()?;
        self.snapshot().scheduler()?.control(name, action)?;
        self.clock()
    }

    /// What has come of its timeline, less the first `skip` results.
    pub fn timeline(&self, skip: usize) -> Result<TimelineView> {
        let snapshot = self.snapshot();
        let mut view = snapshot.scheduler()?.timeline(skip);
        view.ended = view.ended && !snapshot.awaits_flows()?;
        Ok(view)
    }
}
