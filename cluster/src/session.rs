//! The machines of one run of a session, as one of them knows them.

use std::{
    any::Any,
    collections::{BTreeMap, BTreeSet, HashMap},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use axum::http::Method;
use kernel::{Context, access::Access, lock, parallel};
use planner::Share;
use runtime::{
    Error, Result, Session,
    placement::{ApplyRequest, NodeStatus, Placement, RemoteHost, Roster},
};
use scenario::{Network, NodeId, Position};

use crate::{
    Cluster, Peer,
    channel::Doors,
    error::ClusterError,
    peer::{PROMPTLY, after},
    protocol::Report,
    shortfalls::Paths,
};

/// In a session's private folder: the key of the run on several machines that this one leads.
pub(crate) const LED_RUN: &str = "leads";
/// A member gets this long to stop its partition.
const STOP_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_ALERTS: usize = 1000;
/// Calls to other machines only wait, so there is a thread for each.
const THREADS_PER_CPU: usize = 128;

pub(crate) struct ClusterSession {
    pub cluster: Arc<Cluster>,
    pub key: String,
    pub state: Mutex<State>,
    doors: Doors,
    paths: Paths,
}

pub(crate) struct State {
    pub roster: Roster,
    /// For the leader: the last report of each machine that has been given its partition.
    pub reports: BTreeMap<usize, Report>,
    /// The machines that have stopped answering.
    pub lost: BTreeSet<usize>,
    /// For a follower: when it last heard from the leader.
    pub heard: Instant,
    /// For a follower: the alerts that it has for the leader.
    pub alerts: Vec<String>,
}

impl ClusterSession {
    pub(crate) fn new(cluster: Arc<Cluster>, roster: Roster) -> Arc<Self> {
        let key = roster.key.clone();
        let paths = Paths::from(cluster.me.address);
        let state = State {
            roster,
            reports: BTreeMap::new(),
            lost: BTreeSet::new(),
            heard: Instant::now(),
            alerts: Vec::new(),
        };
        let session = Self { cluster, key, state: state.into(), doors: Doors::default(), paths };
        session.note_block();
        Arc::new(session)
    }

    /// The one that is the placement of `session`, from its start until its stop.
    pub(crate) fn of(session: &Session) -> Option<Arc<Self>> {
        let placement: Arc<dyn Any + Send + Sync> = session.placement()?;
        placement.downcast().ok()
    }

    pub(crate) fn roster(&self) -> Roster {
        lock(&self.state).roster.clone()
    }

    /// This machine's index in `roster`.
    pub(crate) fn here(&self, roster: &Roster) -> Option<usize> {
        roster.machines.iter().position(|machine| machine.address == self.cluster.me.address)
    }

    pub(crate) fn peer_at(&self, roster: &Roster, index: usize) -> Peer {
        let machine = &roster.machines[index];
        self.cluster.peer(&machine.name, machine.address, Some(&self.key))
    }

    /// The other machines that are thought to be there, each with its index.
    fn others(&self) -> Vec<(usize, Peer)> {
        let State { roster, lost, .. } = &*lock(&self.state);
        let others = (0..roster.machines.len())
            .filter(|&index| Some(index) != self.here(roster) && !lost.contains(&index));
        others.map(|index| (index, self.peer_at(roster, index))).collect()
    }

    /// The machine of a node that is not here.
    pub(crate) fn peer_of(&self, node: NodeId) -> Result<Option<Peer>> {
        let State { roster, lost, .. } = &*lock(&self.state);
        match roster.spread.homes.get(&node).filter(|&&index| Some(index) != self.here(roster)) {
            None => Ok(None),
            Some(index) if lost.contains(index) => {
                Err(ClusterError::MachineLost(roster.machines[*index].name.clone()).into())
            }
            Some(&index) => Ok(Some(self.peer_at(roster, index))),
        }
    }

    /// Keeps other runs off its tunnel numbers. Call it when the roster may have changed.
    fn note_block(&self) {
        let roster = &lock(&self.state).roster;
        self.cluster
            .set_block(&self.key, (roster.machines.len() > 1).then_some(roster.spread.block));
    }
}

impl Drop for ClusterSession {
    fn drop(&mut self) {
        self.cluster.set_block(&self.key, None);
    }
}

impl Placement for ClusterSession {
    fn leads(&self) -> bool {
        let roster = &lock(&self.state).roster;
        self.here(roster) == Some(roster.spread.leader)
    }

    fn has_followers(&self) -> bool {
        self.leads() && lock(&self.state).roster.machines.len() > 1
    }

    fn partition(&self, network: &Network, session: u32) -> Result<Option<Share>> {
        let mut roster = self.roster();
        if self.leads() {
            self.cluster.place(&mut roster, network, session)?;
            // The nodes' places are taken once they have been built.
            let mut state = lock(&self.state);
            state.roster.machines.clone_from(&roster.machines);
            state.roster.servers.clone_from(&roster.servers);
            state.roster.is_balanced = roster.is_balanced;
            state.roster.spread.block = roster.spread.block;
            state.roster.spread.addresses.clone_from(&roster.spread.addresses);
        }
        self.note_block();
        let here = self.here(&roster).ok_or(ClusterError::NotAMachineOfTheSession)?;
        let latencies =
            parallel::map(&roster.machines, THREADS_PER_CPU, |own| self.paths.latency(own.address));
        Ok((roster.machines.len() > 1).then_some(Share { spread: roster.spread, here, latencies }))
    }

    fn keep_all_here(&self, network: &Network) {
        lock(&self.state).roster.spread.homes =
            network.stations().iter().map(|station| (station.id, 0)).collect();
    }

    fn keep_here(&self, node: NodeId) {
        lock(&self.state).roster.spread.homes.insert(node, 0);
    }

    fn record(&self, partition: Option<&Share>) -> Roster {
        let mut roster = self.roster();
        if let Some(partition) = partition {
            roster.spread = partition.spread.clone();
        }
        roster
    }

    fn restore(&self, mut roster: Roster) {
        let here = self.here(&roster);
        if let Some(here) = here {
            roster.machines[here] = self.cluster.me.clone();
        }
        let followers = (0..roster.machines.len())
            .filter(|&index| here == Some(roster.spread.leader) && here != Some(index));
        let mut state = lock(&self.state);
        state.reports = followers.map(|index| (index, Report::default())).collect();
        state.roster = roster;
        drop(state);
        self.note_block();
    }

    fn accept(&self, roster: Roster) -> Result<()> {
        let mut state = lock(&self.state);
        if roster.term < state.roster.term {
            return Err(ClusterError::Superseded.into());
        }
        state.roster = roster;
        state.heard = Instant::now();
        state.lost.clear();
        drop(state);
        self.note_block();
        Ok(())
    }

    fn prepare(&self, network: &Network, partition: &Share, private: &Path) -> Result<Vec<String>> {
        let key = if self.leads() { &self.key } else { "" };
        let file = private.join(LED_RUN);
        if std::fs::read_to_string(&file).unwrap_or_default() != key {
            std::fs::write(file, key).doing("mark the session's folder")?;
        }
        Ok(self.paths.shortfalls(&self.roster(), network, partition))
    }

    fn apply_on_followers(
        &self,
        request: &ApplyRequest,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<String>> {
        lock(&self.state).roster.spread = request.roster.spread.clone();
        let outcomes = parallel::map(&self.others(), THREADS_PER_CPU, |(index, peer)| {
            let is_given_up = || is_interrupted() || lock(&self.state).lost.contains(index);
            let mut report: Report =
                peer.call(Method::PUT, "/cluster/share", request, &is_given_up)?;
            let alerts = report.alerts.drain(..).map(|alert| format!("on {}: {alert}", peer.name));
            let alerts: Vec<String> = alerts.collect();
            lock(&self.state).reports.insert(*index, report);
            Ok(alerts)
        });
        if is_interrupted() {
            return Err(Error::Interrupted);
        }
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    fn send_positions(&self, positions: &[(NodeId, Position)]) {
        parallel::for_each(&self.others(), THREADS_PER_CPU, |(_, peer)| {
            let path = "/cluster/share/positions";
            let _ = peer.call::<()>(Method::POST, path, &positions, &after(PROMPTLY));
        });
    }

    /// A follower that is not reached hears of the end from the rest.
    fn stop_followers(&self) -> Vec<String> {
        self.cluster.note_end(&self.key);
        let outcomes = parallel::map(&self.others(), THREADS_PER_CPU, |(_, peer)| {
            peer.call::<()>(Method::DELETE, "/cluster/share", &(), &after(STOP_TIMEOUT))
        });
        let failures = outcomes.into_iter().filter_map(Result::err);
        failures.map(|why| format!("{why}; it removes its share when it is back")).collect()
    }

    fn forward_alert(&self, message: &str) {
        if !self.leads() {
            let alerts = &mut lock(&self.state).alerts;
            if alerts.len() < MAX_ALERTS {
                alerts.push(message.into());
            }
        }
    }

    fn proxy_channels(
        self: Arc<Self>,
        nodes: &HashMap<PathBuf, NodeId>,
        access: Option<Access>,
    ) -> Result<()> {
        let session = Arc::downgrade(&self);
        let find_peer = Arc::new(move |node| session.upgrade()?.peer_of(node).ok()?);
        let _runtime = self.cluster.courier.runtime.enter();
        self.doors.keep(nodes, access, find_peer)
    }

    fn host_of(&self, node: NodeId) -> Result<Option<Arc<dyn RemoteHost>>> {
        Ok(self.peer_of(node)?.map(|peer| Arc::new(peer) as _))
    }

    fn other_hosts(&self) -> Vec<Arc<dyn RemoteHost>> {
        self.others().into_iter().map(|(_, peer)| Arc::new(peer) as _).collect()
    }

    fn locate(&self, node: NodeId) -> Option<(String, Option<NodeStatus>)> {
        let state = lock(&self.state);
        let index = state.roster.spread.homes.get(&node)?;
        let report = state.reports.get(index).filter(|_| !state.lost.contains(index));
        let status = report.and_then(|report| report.nodes.get(&node).cloned());
        Some((state.roster.machines[*index].name.clone(), status))
    }
}
