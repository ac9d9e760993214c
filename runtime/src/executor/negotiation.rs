//! Waiting for spanning trees and LACP, so that a start or an edit returns with a network that works.

use std::time::Duration;

use kernel::Cancel;
use planner::{Device, Interface, Resource, Round, Stacked, Stage, Step};
use scenario::NodeId;

use super::Executor;

/// A tree needs 4 s where a link has more than two switches, and LACP about as long.
const TIMEOUT: Duration = Duration::from_secs(12);

/// What a plan sets negotiating.
#[derive(Default)]
pub(super) struct Negotiations {
    has_trees: bool,
    bonds: Vec<(NodeId, Device)>,
    /// The position of the round after which frames flow on all new links.
    pub after_round: usize,
}

impl Negotiations {
    pub(super) fn of(rounds: &[Round]) -> Self {
        let mut found = Self::default();
        for (position, round) in rounds.iter().enumerate() {
            for step in round.chains.iter().flatten() {
                let (Step::Create(resource) | Step::Update(_, resource) | Step::Remove(resource)) =
                    step
                else {
                    continue;
                };
                let is_removal = matches!(step, Step::Remove(_));
                match resource {
                    Resource::Switch { .. } | Resource::SwitchPort { .. } => found.has_trees = true,
                    Resource::Stacked(Stacked {
                        device: bond @ Device::Bond(..), node, ..
                    })
                    | Resource::Interface(Interface {
                        port: bond @ Device::Bond(..), node, ..
                    }) if !is_removal => found.bonds.push((*node, *bond)),
                    _ => {}
                }
                if round.stage <= Stage::Traffic {
                    found.after_round = position;
                }
            }
        }
        // What only removes may be making room for a plan that follows.
        let makes = |step: &Step| matches!(step, Step::Create(_) | Step::Update(..));
        found.has_trees &= rounds.iter().flat_map(|round| &round.chains).flatten().any(makes);
        found
    }
}

impl Executor {
    /// One that does not finish raises an alert and fails nothing, since a link may be meant to lose every frame.
    pub(super) fn await_negotiations(&self, negotiations: &Negotiations, interrupt: &Cancel) {
        let wait = |what: &str, is_done: &dyn Fn() -> kernel::Result<bool>| {
            // A message may be on its way at one look, so it takes two in a row.
            let mut was_done = false;
            let is_steady = || is_done().map(|done| std::mem::replace(&mut was_done, done) && done);
            if matches!(interrupt.poll(TIMEOUT, is_steady), Ok(false)) {
                let message = format!("{what} after {TIMEOUT:?}, so some links carry nothing yet");
                (self.run_context.alert)(message);
            }
        };
        if negotiations.has_trees {
            wait("the spanning tree has not converged", &|| self.fabric.are_trees_settled());
        }
        if !negotiations.bonds.is_empty() {
            wait("LACP has not finished", &|| {
                negotiations.bonds.iter().try_fold(true, |all, &(node, bond)| {
                    Ok(all && self.in_node(node)?.is_bond_negotiated(bond.index())?)
                })
            });
        }
    }
}
