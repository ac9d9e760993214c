//! Sharing a plan's steps among threads.
//!
//! Making a node is mostly work that threads can do at once, and wiring it mostly holds the kernel's one
//! routing lock. So each new node's own wiring follows it on the same thread, and the two kinds overlap.

use std::collections::BTreeMap;

use crate::{Key, Phase, Resource, Stage, Step};

/// Chains of steps. The chains may run at once, and the steps of each run in order.
#[derive(Debug, PartialEq)]
pub struct Round<'a> {
    /// What they work on.
    pub stage: Stage,
    /// The chains.
    pub chains: Vec<Vec<Step<'a>>>,
}

/// The rounds, in order, that have the steps of `phases`.
pub fn schedule<'a>(phases: &[Phase<'a>]) -> Vec<Round<'a>> {
    let mut rounds = Vec::new();
    let mut births = Vec::<Vec<Step>>::new();
    // The chain among `births` of each new node and its cables, and the round that they come after.
    let mut owners = BTreeMap::<Key, usize>::new();
    let mut place = 0;
    for phase in phases {
        let mut chains = Vec::new();
        for &step in &phase.steps {
            let owner = match step {
                Step::Create(Resource::Node { .. }) => {
                    births.push(Vec::new());
                    place = rounds.len() + 1;
                    Some(births.len() - 1)
                }
                Step::Create(
                    resource @ (Resource::NodeVeth { .. }
                    | Resource::Member { .. }
                    | Resource::Interface(_)),
                ) => owners.get(&resource.needs()[0]).copied(),
                _ => None,
            };
            match (step, owner) {
                (Step::Create(resource), Some(owner)) => {
                    owners.insert(resource.key(), owner);
                    births[owner].push(step);
                }
                _ => chains.push(vec![step]),
            }
        }
        rounds.push(Round { stage: phase.stage, chains });
    }
    rounds.insert(place, Round { stage: Stage::Nodes, chains: births });
    rounds.retain(|round| !round.chains.is_empty());
    rounds
}
