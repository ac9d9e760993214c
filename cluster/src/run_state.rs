//! What a machine knows of one run, and of the others that have a share of it.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::{IpAddr, SocketAddr},
    time::Instant,
};

use runtime::placement::{NodeStatus, PlacementRecord};
use scenario::{NodeId, Scenario};

use crate::{leadership::Leadership, pending_stops::PendingStop, protocol::Report};

/// The most nodes that an alert names.
const MAX_NAMED: usize = 200;

/// The port of a run's tunnels, and the addresses that may send to it.
pub(crate) type Filter = (u16, Vec<IpAddr>);

/// What a leader knows of a follower.
#[derive(Default)]
pub(crate) struct Follower {
    /// As it last reported them.
    pub nodes: BTreeMap<NodeId, NodeStatus>,
    /// How many of the timeline's results it has.
    pub known_results: usize,
    /// It has said that it has no share.
    pub is_empty: bool,
    /// A heartbeat is on its way.
    pub is_being_called: bool,
    /// There has been progress since that was sent.
    pub needs_another: bool,
}

/// Whether the session has to act on a change of leader, or bring followers up to date.
#[derive(Default)]
pub(crate) struct CatchUp {
    pub is_needed: bool,
    /// The session's thread has been asked to.
    pub is_under_way: bool,
    /// When it may be tried again, after a failure.
    pub not_before: Option<Instant>,
    /// For a follower: the leader is being asked after.
    pub is_asking: bool,
}

impl CatchUp {
    pub(crate) fn note_new_term(&mut self, has_new_role: bool) {
        self.is_needed = has_new_role;
        self.not_before = None;
    }
}

pub(crate) struct State {
    pub placement_record: PlacementRecord,
    pub leadership: Leadership,
    /// For the leader: each machine that has been sent its partition.
    pub followers: BTreeMap<SocketAddr, Follower>,
    /// The machines that have stopped answering.
    pub lost: BTreeSet<SocketAddr>,
    /// A version is being sent from here, or built here.
    pub is_applying: bool,
    pub catch_up: CatchUp,
    /// The run's start has been written to etcd, or left for later.
    pub is_announced: bool,
    /// This machine's share is being removed, so news of the run no longer matters.
    pub is_ending: bool,
    /// The stop that this machine has begun as the leader.
    pub stop: Option<PendingStop>,
    /// For a follower: the alerts that it has for the leader.
    pub alerts: Vec<String>,
    /// What the host's firewall has been told.
    pub filter: Option<Filter>,
}

impl State {
    pub(crate) fn new(placement_record: PlacementRecord, leadership: Leadership) -> Self {
        let mut state = Self {
            placement_record,
            leadership,
            followers: BTreeMap::new(),
            lost: BTreeSet::new(),
            is_applying: false,
            catch_up: CatchUp::default(),
            is_announced: false,
            is_ending: false,
            stop: None,
            alerts: Vec::new(),
            filter: None,
        };
        if state.leadership.leads() {
            state.expect_followers();
        }
        state
    }

    pub(crate) fn name_of(&self, address: SocketAddr) -> String {
        let machine =
            self.placement_record.machines.iter().find(|machine| machine.address == address);
        machine.map_or_else(|| address.ip().to_string(), |machine| machine.name.clone())
    }

    pub(crate) fn index_of(&self, address: SocketAddr) -> Option<usize> {
        self.placement_record.machines.iter().position(|machine| machine.address == address)
    }

    /// Lets `change` at the leadership. If that comes to name another leader, what was known under the last
    /// one is forgotten, and the session has to act on it.
    pub(crate) fn update<T>(&mut self, change: impl FnOnce(&mut Leadership) -> T) -> T {
        let term = self.leadership.record().term;
        let led = self.leadership.leads();
        let outcome = change(&mut self.leadership);
        if self.leadership.record().term != term {
            self.followers.clear();
            if !self.leadership.is_elected() {
                self.lost.clear();
            }
            self.catch_up.note_new_term(led || self.leadership.is_elected());
        }
        outcome
    }

    pub(crate) fn expect_followers(&mut self) {
        for machine in self.leadership.others() {
            self.followers.entry(machine).or_default();
        }
    }

    /// Notes that `machine` is gone. If that is news, gives the alert, which names its nodes.
    pub(crate) fn lose(
        &mut self,
        machine: SocketAddr,
        scenario: &Scenario,
        why: &str,
    ) -> Option<String> {
        if !self.lost.insert(machine) {
            return None;
        }
        let index = self.index_of(machine);
        let hosts = &self.placement_record.assignment.hosts;
        let is_there = |id: Option<NodeId>| {
            index.is_some() && id.and_then(|id| hosts.get(&id).copied()) == index
        };
        let names: Vec<&str> = scenario
            .nodes
            .iter()
            .filter(|(_, node)| is_there(node.id))
            .map(|(name, _)| name.as_str())
            .collect();
        let mut nodes = names[..names.len().min(MAX_NAMED)].join(", ");
        if names.len() > MAX_NAMED {
            nodes += &format!(" and {} more", names.len() - MAX_NAMED);
        }
        let name = self.name_of(machine);
        Some(format!("the machine {name} is lost, with its nodes {nodes}. The rest run on. {why}"))
    }

    /// Keeps a follower's report, and gives its alerts.
    pub(crate) fn take_report(&mut self, machine: SocketAddr, report: Report) -> Vec<String> {
        if let Some(follower) = self.followers.get_mut(&machine) {
            follower.nodes = report.nodes;
            follower.known_results = report.known_results.unwrap_or(follower.known_results);
            follower.is_empty = false;
        }
        let name = self.name_of(machine);
        report.alerts.into_iter().map(|alert| format!("on {name}: {alert}")).collect()
    }

    /// Whether a follower that answers lacks the present version.
    pub(crate) fn has_follower_behind(&self) -> bool {
        self.followers
            .keys()
            .any(|machine| !self.lost.contains(machine) && self.leadership.is_behind(*machine))
    }
}
