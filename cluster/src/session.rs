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
use planner::Partition;
use runtime::{
    Error, Result, Session,
    placement::{ApplyRequest, NodeStatus, Placement, PlacementRecord, RemoteHost},
};
use scenario::{Network, NodeId, Position};

use crate::{
    Cluster, Peer,
    channel::ChannelProxies,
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
    proxies: ChannelProxies,
    paths: Paths,
}

pub(crate) struct State {
    pub placement_record: PlacementRecord,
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
    pub(crate) fn new(cluster: Arc<Cluster>, placement_record: PlacementRecord) -> Arc<Self> {
        let key = placement_record.key.clone();
        let paths = Paths::from(cluster.me.address);
        let state = State {
            placement_record,
            reports: BTreeMap::new(),
            lost: BTreeSet::new(),
            heard: Instant::now(),
            alerts: Vec::new(),
        };
        let session =
            Self { cluster, key, state: state.into(), proxies: ChannelProxies::default(), paths };
        session.note_block();
        Arc::new(session)
    }

    /// The one that is the placement of `session`, from its start until its stop.
    pub(crate) fn of(session: &Session) -> Option<Arc<Self>> {
        let placement: Arc<dyn Any + Send + Sync> = session.placement()?;
        placement.downcast().ok()
    }

    pub(crate) fn placement_record(&self) -> PlacementRecord {
        lock(&self.state).placement_record.clone()
    }

    /// This machine's index in `placement_record`.
    pub(crate) fn here(&self, placement_record: &PlacementRecord) -> Option<usize> {
        placement_record
            .machines
            .iter()
            .position(|machine| machine.address == self.cluster.me.address)
    }

    pub(crate) fn peer_at(&self, placement_record: &PlacementRecord, index: usize) -> Peer {
        let machine = &placement_record.machines[index];
        self.cluster.peer(&machine.name, machine.address, Some(&self.key))
    }

    /// The other machines that are thought to be there, each with its index.
    fn others(&self) -> Vec<(usize, Peer)> {
        let State { placement_record, lost, .. } = &*lock(&self.state);
        let others = (0..placement_record.machines.len())
            .filter(|&index| Some(index) != self.here(placement_record) && !lost.contains(&index));
        others.map(|index| (index, self.peer_at(placement_record, index))).collect()
    }

    /// The machine of a node that is not here.
    pub(crate) fn peer_of(&self, node: NodeId) -> Result<Option<Peer>> {
        let State { placement_record, lost, .. } = &*lock(&self.state);
        match placement_record
            .assignment
            .hosts
            .get(&node)
            .filter(|&&index| Some(index) != self.here(placement_record))
        {
            None => Ok(None),
            Some(index) if lost.contains(index) => {
                Err(ClusterError::MachineLost(placement_record.machines[*index].name.clone())
                    .into())
            }
            Some(&index) => Ok(Some(self.peer_at(placement_record, index))),
        }
    }

    /// Keeps other runs off its tunnel numbers. Call it when the placement record may have changed.
    fn note_block(&self) {
        let placement_record = &lock(&self.state).placement_record;
        self.cluster.set_block(
            &self.key,
            (placement_record.machines.len() > 1).then_some(placement_record.assignment.block),
        );
    }
}

impl Drop for ClusterSession {
    fn drop(&mut self) {
        self.cluster.set_block(&self.key, None);
    }
}

impl Placement for ClusterSession {
    fn leads(&self) -> bool {
        let placement_record = &lock(&self.state).placement_record;
        self.here(placement_record) == Some(placement_record.assignment.leader)
    }

    fn has_followers(&self) -> bool {
        self.leads() && lock(&self.state).placement_record.machines.len() > 1
    }

    fn partition(&self, network: &Network, session: u32) -> Result<Option<Partition>> {
        let mut placement_record = self.placement_record();
        if self.leads() {
            self.cluster.place(&mut placement_record, network, session)?;
            // The nodes' places are taken once they have been built.
            let mut state = lock(&self.state);
            state.placement_record.machines.clone_from(&placement_record.machines);
            state.placement_record.servers.clone_from(&placement_record.servers);
            state.placement_record.is_balanced = placement_record.is_balanced;
            state.placement_record.assignment.block = placement_record.assignment.block;
            state
                .placement_record
                .assignment
                .addresses
                .clone_from(&placement_record.assignment.addresses);
        }
        self.note_block();
        let here = self.here(&placement_record).ok_or(ClusterError::NotAMachineOfTheSession)?;
        let latencies = parallel::map(&placement_record.machines, THREADS_PER_CPU, |own| {
            self.paths.latency(own.address)
        });
        Ok((placement_record.machines.len() > 1).then_some(Partition {
            assignment: placement_record.assignment,
            here,
            latencies,
        }))
    }

    fn keep_all_here(&self, network: &Network) {
        lock(&self.state).placement_record.assignment.hosts =
            network.nodes().iter().map(|node| (node.id, 0)).collect();
    }

    fn keep_here(&self, node: NodeId) {
        lock(&self.state).placement_record.assignment.hosts.insert(node, 0);
    }

    fn record(&self, partition: Option<&Partition>) -> PlacementRecord {
        let mut placement_record = self.placement_record();
        if let Some(partition) = partition {
            placement_record.assignment = partition.assignment.clone();
        }
        placement_record
    }

    fn restore(&self, mut placement_record: PlacementRecord) {
        let here = self.here(&placement_record);
        if let Some(here) = here {
            placement_record.machines[here] = self.cluster.me.clone();
        }
        let followers = (0..placement_record.machines.len()).filter(|&index| {
            here == Some(placement_record.assignment.leader) && here != Some(index)
        });
        let mut state = lock(&self.state);
        state.reports = followers.map(|index| (index, Report::default())).collect();
        state.placement_record = placement_record;
        drop(state);
        self.note_block();
    }

    fn accept(&self, placement_record: PlacementRecord) -> Result<()> {
        let mut state = lock(&self.state);
        if placement_record.term < state.placement_record.term {
            return Err(ClusterError::Superseded.into());
        }
        state.placement_record = placement_record;
        state.heard = Instant::now();
        state.lost.clear();
        drop(state);
        self.note_block();
        Ok(())
    }

    fn prepare(
        &self,
        network: &Network,
        partition: &Partition,
        private: &Path,
    ) -> Result<Vec<String>> {
        let key = if self.leads() { &self.key } else { "" };
        let file = private.join(LED_RUN);
        if std::fs::read_to_string(&file).unwrap_or_default() != key {
            std::fs::write(file, key).doing("mark the session's folder")?;
        }
        Ok(self.paths.shortfalls(&self.placement_record(), network, partition))
    }

    fn apply_on_followers(
        &self,
        request: &ApplyRequest,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<String>> {
        lock(&self.state).placement_record.assignment = request.placement_record.assignment.clone();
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
        let _runtime = self.cluster.http.runtime.enter();
        self.proxies.keep(nodes, access, find_peer)
    }

    fn host_of(&self, node: NodeId) -> Result<Option<Arc<dyn RemoteHost>>> {
        Ok(self.peer_of(node)?.map(|peer| Arc::new(peer) as _))
    }

    fn other_hosts(&self) -> Vec<Arc<dyn RemoteHost>> {
        self.others().into_iter().map(|(_, peer)| Arc::new(peer) as _).collect()
    }

    fn locate(&self, node: NodeId) -> Option<(String, Option<NodeStatus>)> {
        let state = lock(&self.state);
        let index = state.placement_record.assignment.hosts.get(&node)?;
        let report = state.reports.get(index).filter(|_| !state.lost.contains(index));
        let status = report.and_then(|report| report.nodes.get(&node).cloned());
        Some((state.placement_record.machines[*index].name.clone(), status))
    }
}
