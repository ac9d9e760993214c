//! The machines of one run of a session, as one of them knows them.

use std::{
    any::Any,
    collections::HashMap,
    net::SocketAddr,
    path::PathBuf,
    sync::{Arc, Mutex},
    time::Instant,
};

use host::UndoLog;
use kernel::{Cancel, access::Access, lock, parallel};
use planner::Partition;
use runtime::{
    Result, Session,
    placement::{
        ApplyRequest, LeadershipRecord, NodeStatus, Placement, PlacementRecord, RemoteHost,
    },
};
use scenario::{Network, NodeId};

use crate::{
    Cluster, Peer, channel::ChannelProxies, error::ClusterError, leadership::Leadership,
    pending_stops::PendingStop, run_state::State, shortfalls::Paths, store::BRIEFLY,
};

/// The most alerts that a follower keeps for the leader.
const MAX_ALERTS: usize = 1000;
/// Calls to other machines only wait, so there is a thread for each.
pub(crate) const THREADS_PER_CPU: usize = 128;

pub(crate) struct ClusterSession {
    pub cluster: Arc<Cluster>,
    /// The session's number.
    pub id: u32,
    pub key: String,
    pub state: Mutex<State>,
    proxies: ChannelProxies,
    paths: Paths,
}

impl ClusterSession {
    pub(crate) fn new(
        cluster: Arc<Cluster>,
        id: u32,
        placement_record: PlacementRecord,
        leadership: Leadership,
    ) -> Arc<Self> {
        let key = placement_record.key.clone();
        let paths = Paths::from(cluster.me.address);
        let state = State::new(placement_record, leadership);
        let session = Self {
            cluster,
            id,
            key,
            state: state.into(),
            proxies: ChannelProxies::default(),
            paths,
        };
        session.note_block();
        Arc::new(session)
    }

    /// The one that is the placement of `session`, from its start until its stop.
    pub(crate) fn of(session: &Session) -> Option<Arc<Self>> {
        let placement: Arc<dyn Any + Send + Sync> = session.placement()?;
        placement.downcast().ok()
    }

    /// The session whose placement this is, if it still is.
    pub(crate) fn session(&self) -> Option<Arc<Session>> {
        let session = self.cluster.registry()?.any_session(self.id).ok()?;
        std::ptr::eq(&*Self::of(&session)?, self).then_some(session)
    }

    pub(crate) fn placement_record(&self) -> PlacementRecord {
        lock(&self.state).placement_record.clone()
    }

    pub(crate) fn peer(&self, state: &State, address: SocketAddr) -> Peer {
        self.cluster.peer(&state.name_of(address), address, Some(&self.key))
    }

    /// The machine of a node that is not here.
    pub(crate) fn peer_of(&self, node: NodeId) -> Result<Option<Peer>> {
        let state = lock(&self.state);
        let Some(&index) = state.placement_record.assignment.hosts.get(&node) else {
            return Ok(None);
        };
        let machine = &state.placement_record.machines[index];
        if state.lost.contains(&machine.address) {
            return Err(ClusterError::MachineLost(machine.name.clone()).into());
        }
        Ok((machine.address != self.cluster.me.address).then(|| self.peer(&state, machine.address)))
    }

    pub(crate) fn pending_stop(&self) -> PendingStop {
        let state = lock(&self.state);
        let machines = state.placement_record.machines.iter();
        PendingStop {
            key: self.key.clone(),
            leadership: state.leadership.record().clone(),
            names: machines.map(|machine| (machine.address, machine.name.clone())).collect(),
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

    fn here(&self) -> Result<usize> {
        let here = lock(&self.state).index_of(self.cluster.me.address);
        Ok(here.ok_or(ClusterError::NotAMachineOfTheSession)?)
    }

    /// This machine's view of `placement_record`.
    fn view(&self, placement_record: PlacementRecord) -> Result<Option<Partition>> {
        let PlacementRecord { machines, assignment, .. } = placement_record;
        if machines.len() == 1 {
            return Ok(None);
        }
        let lost = lock(&self.state).lost.clone();
        let latencies = parallel::map(&machines, THREADS_PER_CPU, |machine| {
            if !lost.contains(&machine.address) {
                self.paths.measure(machine.address);
            }
            self.paths.latency(machine.address)
        });
        Ok(Some(Partition {
            keys: self.keys(&assignment),
            assignment,
            here: self.here()?,
            latencies,
        }))
    }
}

impl Drop for ClusterSession {
    fn drop(&mut self) {
        self.cluster.set_block(&self.key, None);
        // A stop that was begun and never carried out.
        if let Some(stop) = lock(&self.state).stop.take() {
            self.cluster.stops.postpone(stop);
        }
    }
}

impl Placement for ClusterSession {
    fn leads(&self) -> bool {
        lock(&self.state).leadership.leads()
    }

    fn has_followers(&self) -> bool {
        let state = lock(&self.state);
        state.leadership.leads() && state.placement_record.machines.len() > 1
    }

    fn check_leads(&self) -> Result<()> {
        let state = lock(&self.state);
        if state.leadership.leads() {
            return Ok(());
        }
        let address = state.leadership.record().leader;
        let leader = state.name_of(address);
        let refusal = if state.leadership.is_elected() {
            ClusterError::TakingLead
        } else if !state.lost.contains(&address) {
            ClusterError::LedElsewhere(leader)
        } else if self.cluster.store.is_some() {
            ClusterError::LeaderLost {
                leader,
                until: "that is back, or etcd has let a member that has every change take over",
            }
        } else {
            ClusterError::LeaderLost { leader, until: "that is back" }
        };
        Err(refusal.into())
    }

    fn leadership(&self) -> LeadershipRecord {
        lock(&self.state).leadership.record().clone()
    }

    fn assume_lead(&self) -> bool {
        let mut state = lock(&self.state);
        let has_won = state.leadership.assume_lead();
        if has_won {
            state.expect_followers();
            state.alerts.clear();
        }
        has_won
    }

    fn partition(&self, network: &Network) -> Result<Option<Partition>> {
        let mut placement_record = self.placement_record();
        if self.leads() {
            placement_record.assignment.leader = self.here()?;
            self.cluster.place(&mut placement_record, network, self.id)?;
            // The nodes' places are taken once they have been built.
            let kept = &mut lock(&self.state).placement_record;
            kept.machines.clone_from(&placement_record.machines);
            kept.servers.clone_from(&placement_record.servers);
            kept.is_balanced = placement_record.is_balanced;
            kept.assignment.block = placement_record.assignment.block;
            kept.assignment.addresses.clone_from(&placement_record.assignment.addresses);
        }
        self.note_block();
        self.view(placement_record)
    }

    fn built_partition(&self) -> Result<Option<Partition>> {
        self.view(self.placement_record())
    }

    fn keep_all_here(&self, network: &Network) {
        let mut state = lock(&self.state);
        state.placement_record.assignment.hosts =
            network.nodes().iter().map(|node| (node.id, 0)).collect();
        // If the first edit to use other machines is being undone, they still have it.
        state.catch_up.is_needed |= !state.followers.is_empty();
    }

    fn keep_here(&self, node: NodeId) {
        lock(&self.state).placement_record.assignment.hosts.insert(node, 0);
    }

    fn record(&self, partition: Option<&Partition>) -> PlacementRecord {
        let state = lock(&self.state);
        let mut placement_record = state.placement_record.clone();
        placement_record.term = state.leadership.record().term;
        if let Some(partition) = partition {
            placement_record.assignment = partition.assignment.clone();
        }
        placement_record
    }

    fn restore(&self, mut placement_record: PlacementRecord) {
        let me = &self.cluster.me;
        if let Some(own) =
            placement_record.machines.iter_mut().find(|machine| machine.address == me.address)
        {
            own.clone_from(me);
        }
        let mut state = lock(&self.state);
        state.placement_record = placement_record;
        state.is_applying = false;
        drop(state);
        self.note_block();
    }

    fn admit(
        &self,
        leadership: &LeadershipRecord,
        placement_record: PlacementRecord,
    ) -> Result<()> {
        let mut state = lock(&self.state);
        if !state.update(|own| own.admit(leadership, Instant::now())) {
            return Err(ClusterError::Superseded.into());
        }
        state.placement_record = placement_record;
        state.lost.clear();
        state.is_applying = true;
        drop(state);
        self.note_block();
        Ok(())
    }

    fn note_built(&self, leadership: &LeadershipRecord) {
        let mut state = lock(&self.state);
        state.leadership.note_built(leadership);
        state.is_applying = false;
    }

    fn prepare(
        &self,
        network: &Network,
        partition: &Partition,
        undo_log: &UndoLog,
    ) -> Result<Vec<String>> {
        let mut warnings = self.paths.shortfalls(&self.placement_record(), network, partition);
        warnings.extend(self.filter_tunnels(&partition.assignment, undo_log)?);
        Ok(warnings)
    }

    fn apply_on_followers(
        &self,
        request: ApplyRequest,
        save: &(dyn Fn(LeadershipRecord) + Sync),
        interrupt: &Cancel,
    ) -> Result<Vec<String>> {
        self.replicate(request, save, interrupt)
    }

    fn confirm(&self, interrupt: &Cancel) -> Result<()> {
        self.acknowledge(interrupt)
    }

    fn send_progress(self: Arc<Self>) {
        self.send_heartbeats();
        self.await_heartbeats();
    }

    fn begin_stop(&self) {
        let stop = self.pending_stop();
        let mut state = lock(&self.state);
        state.is_ending = true;
        if !state.leadership.leads() || state.leadership.others().next().is_none() {
            return;
        }
        state.stop = Some(stop.clone());
        drop(state);
        self.cluster.stops.save(&stop);
    }

    fn stop_followers(&self, hurry: &Cancel) -> Vec<String> {
        let mut state = lock(&self.state);
        let Some(stop) = state.stop.take() else { return Vec::new() };
        state.followers.clear();
        let lost = state.lost.clone();
        drop(state);
        self.cluster.tell_of_stop(stop, &lost, hurry, BRIEFLY)
    }

    fn forward_alert(&self, message: &str) {
        let mut state = lock(&self.state);
        if !state.leadership.leads() && state.alerts.len() < MAX_ALERTS {
            state.alerts.push(message.into());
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
        let state = lock(&self.state);
        let present = state.leadership.others().filter(|machine| !state.lost.contains(machine));
        present.map(|machine| Arc::new(self.peer(&state, machine)) as _).collect()
    }

    fn locate(&self, node: NodeId) -> Option<(String, Option<NodeStatus>)> {
        let state = lock(&self.state);
        let machine = &state.placement_record.machines
            [*state.placement_record.assignment.hosts.get(&node)?];
        let follower = state
            .followers
            .get(&machine.address)
            .filter(|_| !state.lost.contains(&machine.address));
        Some((
            machine.name.clone(),
            follower.and_then(|follower| follower.nodes.get(&node).cloned()),
        ))
    }
}
