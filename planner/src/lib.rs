//! The planner. It is pure: it makes no system call and reads no clock.
//!
//! A [`Layout`] is the set of [`Resource`]s that make a network in the kernel. [`plan`] compares the
//! running layout with the wanted one. A start is a plan from the empty layout, and undoing a
//! failed change is a plan back to the old one.

mod container;
mod device;
mod key;
mod layout;
mod netem;
mod partition;
mod resource;
mod routes;
mod schedule;
mod stacked;

use std::{
    cell::LazyCell,
    collections::{BTreeMap, BTreeSet, HashSet},
};

pub use self::{
    container::{Container, Files, Program},
    device::{Device, OverflowSlot, Slot},
    key::{Key, Stage},
    layout::{Capabilities, Layout, Wiring},
    partition::{Assignment, Keys, MAX_MACHINES, Partition},
    resource::{DirectVeth, FabricVeth, Filter, Interface, NodeSettings, Outside, Resource},
    routes::Routes,
    schedule::{Round, schedule},
    stacked::Stacked,
};

/// One thing to do to one resource.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step<'a> {
    /// Make it.
    Create(&'a Resource),
    /// Change the first into the second, in place.
    Update(&'a Resource, &'a Resource),
    /// Wait until the kernel has finished with it, so that frames pass.
    Settle(&'a Resource),
    /// Wait until the frames in it have arrived, while it holds back no new ones.
    Drain(&'a Resource),
    /// Take it away.
    Remove(&'a Resource),
}

/// Steps that do not depend on each other, so they may run at once.
#[derive(Debug, PartialEq)]
pub struct Phase<'a> {
    /// What they work on.
    pub stage: Stage,
    /// The steps.
    pub steps: Vec<Step<'a>>,
}

/// The phases, in order, that turn `running` into `wanted`. A resource that is the same in both, and
/// whose needs are, is not touched.
pub fn plan<'a>(running: &'a Layout, wanted: &'a Layout) -> Vec<Phase<'a>> {
    let by_stage = |layout: &'a Layout| {
        let mut resources: Vec<(&Key, &Resource)> = layout.resources().iter().collect();
        resources.sort_by_key(|(key, _)| key.stage());
        resources
    };
    // A resource goes first if it could be in the way of something new. Two kinds go last. What a
    // surviving link no longer needs waits until its new path exists. And a node waits until nothing
    // more can fail, because its processes cannot be brought back.
    let names =
        LazyCell::new(|| wanted.resources().values().filter_map(node_name).collect::<HashSet<_>>());
    let mut first = BTreeSet::new();
    let mut last = Vec::new();
    for (key, old) in by_stage(running) {
        let successor = wanted.resources().get(key);
        let goes_first = match successor {
            Some(new) => !old.can_become(new),
            None if matches!(key, Key::Names | Key::Services(_) | Key::Program(_)) => false,
            None if matches!(key, Key::Node(_)) => {
                node_name(old).is_some_and(|name| names.contains(name))
            }
            // Its interface may come back on another link, under the same name.
            None if matches!(old, Resource::Stacked(_)) => true,
            None => !key.link().is_some_and(|link| wanted.continues(link, running)),
        };
        if goes_first || old.needs().iter().any(|need| first.contains(need)) {
            first.insert(*key);
        } else if successor.is_none() {
            last.push(old);
        }
    }
    let mut changes: BTreeMap<Stage, Vec<Step>> = BTreeMap::new();
    for (key, new) in wanted.resources() {
        let old = running.resources().get(key).filter(|_| !first.contains(key));
        let step = match old {
            None => Step::Create(new),
            Some(old) if old != new => Step::Update(old, new),
            Some(_) => continue,
        };
        changes.entry(key.stage()).or_default().push(step);
        if !new.unsettled(old).is_empty() {
            changes.entry(Stage::Settle).or_default().push(Step::Settle(new));
        }
    }
    for old in last.iter().filter(|old| old.drained().is_some()) {
        changes.entry(Stage::Drain).or_default().push(Step::Drain(old));
    }
    let changes = changes.into_iter().map(|(stage, steps)| Phase { stage, steps });
    let first = first.iter().map(|key| &running.resources()[key]);
    removals(first).chain(changes).chain(removals(last.into_iter())).collect()
}

fn node_name(resource: &Resource) -> Option<&String> {
    if let Resource::Node { name, .. } = resource { Some(name) } else { None }
}

/// Removes each resource before those that it needs.
pub fn removals<'a>(
    resources: impl Iterator<Item = &'a Resource>,
) -> impl Iterator<Item = Phase<'a>> {
    let mut phases: BTreeMap<Stage, Vec<Step>> = BTreeMap::new();
    for resource in resources {
        phases.entry(resource.key().stage()).or_default().push(Step::Remove(resource));
    }
    phases.into_iter().rev().map(|(stage, steps)| Phase { stage, steps })
}
