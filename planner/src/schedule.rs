//! Sharing a plan's steps among threads.
//!
//! Making a node is mostly work that threads can do at once, and wiring it mostly holds the kernel's one
//! routing lock. So each new node's own wiring follows it on the same thread, and the two kinds overlap.

use std::collections::BTreeMap;

use scenario::NodeId;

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
        if phase.stage == Stage::Services {
            rounds.extend(in_order_of_dependence(&phase.steps));
            continue;
        }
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
                    | Resource::Filter(_)
                    | Resource::Interface(_)),
                ) => owners.get(&resource.needs()[0]).copied(),
                // It can follow a new node only if its other end is in no other new node.
                Step::Create(Resource::DirectVeth(pair)) => {
                    match pair.nodes.map(|node| owners.get(&Key::Node(node)).copied()) {
                        [Some(a), Some(b)] if a != b => None,
                        [a, b] => a.or(b),
                    }
                }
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

/// The rounds for steps of services and commands. A node's command comes after its services, and both come after
/// those of the nodes that it depends on. Removals go the other way.
fn in_order_of_dependence<'a>(steps: &[Step<'a>]) -> Vec<Round<'a>> {
    let mut waiting = BTreeMap::<Option<NodeId>, (Vec<Step>, &[NodeId])>::new();
    for &step in steps {
        let (Step::Create(resource)
        | Step::Update(_, resource)
        | Step::Settle(resource)
        | Step::Drain(resource)
        | Step::Remove(resource)) = step;
        let (chain, needs) = waiting.entry(resource.key().node()).or_default();
        if let Resource::Program(program) = resource {
            *needs = &program.depends_on;
            chain.push(step);
        } else {
            chain.insert(0, step);
        }
    }
    let mut rounds = Vec::new();
    while !waiting.is_empty() {
        let is_free = |needs: &[NodeId]| needs.iter().all(|&id| !waiting.contains_key(&Some(id)));
        let free = waiting.iter().filter(|(_, (_, needs))| is_free(needs));
        let mut free = Vec::from_iter(free.map(|(node, _)| *node));
        if free.is_empty() {
            // What remains of two scenarios after a failed edit may make a circle.
            free.extend(waiting.keys());
        }
        let chains = free.iter().filter_map(|node| waiting.remove(node)).map(|(chain, _)| chain);
        rounds.push(Round { stage: Stage::Services, chains: chains.collect() });
    }
    if matches!(steps.first(), Some(Step::Remove(_))) {
        rounds.reverse();
        rounds.iter_mut().flat_map(|round| &mut round.chains).for_each(|chain| chain.reverse());
    }
    rounds
}
