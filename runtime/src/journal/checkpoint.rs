//! What a journal says. Its form is a promise to later releases: a new field needs a default.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    path::PathBuf,
};

use scenario::{
    Link, LinkId, NetworkPartition, Node, NodeId, Position, Scenario, Time,
    schedule::PlayerProgress,
};
use serde::{Deserialize, Serialize};
use services::Handover;

use super::stored::{StoredLeadership, StoredPlacement, StoredResult};

/// All that a daemon knows of a running session and the kernel does not.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Checkpoint {
    pub owner: u32,
    pub file: Option<PathBuf>,
    /// With every assigned number, name and address written out.
    pub scenario: Scenario,
    pub skip_missing: bool,
    /// Whether the kernel had netem, which decides each link's engine.
    pub has_netem: Option<bool>,
    /// Whether `engine: auto` gave the user-space engine to links whose rate the timeline sets.
    pub varying_rates_avoid_netem: bool,
    /// Whether its large tables of routes are aggregated. The first release gave every subnet a route.
    #[serde(default)]
    pub aggregates_routes: bool,
    /// The links that the timeline has changed, as they were written.
    pub written: BTreeMap<LinkId, Link>,
    #[serde(rename = "roster")]
    pub placement_record: Option<StoredPlacement>,
    pub leadership: Option<StoredLeadership>,
    pub secrets: HashMap<String, String>,
    pub services: BTreeMap<NodeId, Handover>,
    /// The service that is starting in each node, and the process groups of its commands.
    pub starting: BTreeMap<NodeId, (String, Vec<i32>)>,
    pub timing: Timing,
    /// Where nodes are, unless that follows from the scenario or from mobility that is playing.
    pub positions: BTreeMap<NodeId, Position>,
    pub results: Vec<StoredResult>,
    pub faults: Faults,
    /// The change that was under way.
    #[serde(skip)]
    pub unfinished: Option<Change>,
}

/// How far the scenario clock has got.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Timing {
    pub time: Time,
    /// What the machine's monotonic clock read then, unless the scenario's stood.
    pub running_at: Option<Time>,
    pub is_paused: bool,
    /// Every action of the timeline up to this time has taken effect.
    pub played: Option<Time>,
    pub players: Vec<PlayerProgress>,
    /// The time and title of each action that has begun, and should end by itself.
    pub under_way: Vec<(Time, String)>,
}

/// What has been done to the session on purpose, and is no part of its scenario.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Faults {
    pub partitions: Vec<NetworkPartition>,
    pub paused: BTreeSet<NodeId>,
    pub killed: BTreeSet<NodeId>,
}

/// The processes to start afresh.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Restart {
    pub nodes: Vec<NodeId>,
    pub fabric: bool,
}

/// Something that takes more than one step in the kernel.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    Scenario {
        scenario: Box<Scenario>,
        skip_missing: bool,
        #[serde(rename = "roster")]
        placement_record: Option<StoredPlacement>,
    },
    /// The link at this position in the scenario.
    Link(usize, Box<Link>),
    NewNode(String, Box<Node>),
    NewLink(Box<Link>),
    Restart(Restart),
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    Change(Change),
    /// The timeline has changed this link from how it was written.
    Varied(LinkId, Box<Link>),
    /// The nodes at these positions in the scenario have a new `position`.
    Placed(Vec<(usize, Position)>),
    Moved(Vec<(NodeId, Position)>),
    Timing(Timing),
    Faults(Faults),
    Result(StoredResult),
    #[serde(rename = "roster")]
    PlacementRecord(StoredPlacement),
    Leadership(StoredLeadership),
    Secrets(HashMap<String, String>),
    /// A node's service is about to start.
    Starting(NodeId, String),
    /// One of its commands has this process group.
    Launched(NodeId, i32),
    Services(NodeId, Option<Handover>),
}

impl Checkpoint {
    pub(super) fn take(&mut self, entry: Entry) {
        match entry {
            Entry::Change(change) => self.change(change),
            Entry::Varied(id, link) => drop(self.written.insert(id, *link)),
            Entry::Placed(places) => {
                for (at, position) in places {
                    self.scenario
                        .nodes
                        .get_index_mut(at)
                        .into_iter()
                        .for_each(|(_, node)| node.position = Some(position));
                }
            }
            Entry::Moved(moves) => self.positions.extend(moves),
            Entry::Timing(timing) => self.timing = timing,
            Entry::Faults(faults) => self.faults = faults,
            Entry::Result(result) => self.results.push(result),
            Entry::PlacementRecord(placement_record) => {
                self.placement_record = Some(placement_record)
            }
            Entry::Leadership(leadership) => self.leadership = Some(leadership),
            Entry::Secrets(secrets) => self.secrets.extend(secrets),
            Entry::Starting(node, service) => {
                drop(self.starting.insert(node, (service, Vec::new())))
            }
            Entry::Launched(node, group) => {
                self.starting.entry(node).and_modify(|(_, groups)| groups.push(group));
            }
            Entry::Services(node, handover) => {
                self.starting.remove(&node);
                self.services.remove(&node);
                self.services.extend(handover.map(|handover| (node, handover)));
            }
        }
    }

    /// Does what the session does when `change` holds.
    pub(crate) fn change(&mut self, change: Change) {
        match change {
            Change::Scenario { scenario, skip_missing, placement_record } => {
                let old = std::mem::replace(&mut self.scenario, *scenario);
                let [then, now] = [&old, &self.scenario].map(|scenario| {
                    let links: HashMap<_, _> =
                        scenario.links.iter().map(|link| (link.id, link)).collect();
                    let places =
                        scenario.nodes.iter().map(|(name, node)| (node.id, (name, node.position)));
                    (links, places.collect::<HashMap<_, _>>())
                });
                self.written.retain(|&id, _| then.0.get(&Some(id)) == now.0.get(&Some(id)));
                self.positions.retain(|&id, _| then.1.get(&Some(id)) == now.1.get(&Some(id)));
                self.skip_missing = skip_missing;
                self.placement_record = placement_record;
            }
            Change::Link(at, link) => {
                self.written.retain(|&id, _| Some(id) != link.id);
                if let Some(old) = self.scenario.links.get_mut(at) {
                    old.clone_from(&link);
                }
            }
            Change::NewNode(name, node) => drop(self.scenario.nodes.insert(name, *node)),
            Change::NewLink(link) => self.scenario.links.push(*link),
            Change::Restart(Restart { nodes, fabric }) => {
                self.faults.killed.retain(|id| !nodes.contains(id));
                self.faults.paused.retain(|id| !fabric && !nodes.contains(id));
            }
        }
    }
}
