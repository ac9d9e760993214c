//! A session at one moment, from which any thread can answer questions.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use api::{Counters, NodeState};

use scenario::{Link, LinkId, Network, NetworkPartition, Position, ResolvedNode, Scenario, State};

use crate::{
    Error, Result,
    compile::CompiledScenario,
    events::RadioContact,
    executor::{Handles, Node},
    placement::{Placement, RemoteHost},
    scheduler::Scheduler,
};

/// A session at one moment.
#[derive(Clone)]
pub struct Snapshot {
    /// Its state, as CORE has them.
    pub state: State,
    /// Its scenario.
    pub compiled: Arc<CompiledScenario>,
    /// Present from before the first node starts until the last has stopped.
    pub(super) live: Option<LiveHandles>,
    /// The session's folder.
    pub(super) dir: Arc<Path>,
    /// The links that the timeline has changed, as the scenario has them.
    pub(super) written: Arc<BTreeMap<LinkId, Link>>,
}

/// What other threads may use of a session whose network exists.
#[derive(Clone)]
pub(super) struct LiveHandles {
    pub handles: Handles,
    pub scheduler: Arc<Scheduler>,
    pub placement: Option<Arc<dyn Placement>>,
    /// What other machines last said of their links.
    pub remote_counters: Arc<Mutex<BTreeMap<LinkId, [Counters; 2]>>>,
    /// The network partitions that are in force.
    pub partitions: Arc<[NetworkPartition]>,
}

impl Snapshot {
    pub(super) fn new(compiled: CompiledScenario, dir: &Path) -> Self {
        Self {
            state: State::Definition,
            compiled: Arc::new(compiled),
            live: None,
            dir: dir.into(),
            written: Arc::default(),
        }
    }

    /// Its network.
    pub fn network(&self) -> &Network {
        &self.compiled.network
    }

    /// The scenario as it is apart from what its timeline has done.
    pub fn scenario(&self) -> Scenario {
        let mut scenario = self.network().scenario().clone();
        for (id, link) in self.written.iter() {
            if let Some(index) = self.network().link_index(*id) {
                scenario.links[index] = link.clone();
            }
        }
        scenario
    }

    /// The node called `name`.
    pub fn node(&self, name: &str) -> Result<&ResolvedNode> {
        Ok(&self.network().nodes()[self.node_index(name)?])
    }

    /// That node's index in the network.
    pub fn node_index(&self, name: &str) -> Result<usize> {
        self.network()
            .node_index(name)
            .ok_or_else(|| Error::no_node(name, self.network().scenario()))
    }

    /// A link's index in the network.
    pub fn link_index(&self, id: LinkId) -> Result<usize> {
        self.network().link_index(id).ok_or(Error::NoLink(id))
    }

    /// Whether its nodes exist.
    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    /// Fails unless its nodes and its fabric are there.
    pub fn check_running(&self) -> Result<()> {
        self.checked_live().map(drop)
    }

    fn checked_live(&self) -> Result<&LiveHandles> {
        let live = self.live.as_ref().ok_or(Error::NotRunning(self.state))?;
        if live.handles.fabric.process().has_ended() {
            return Err(Error::FabricEnded);
        }
        Ok(live)
    }

    pub(super) fn running(&self) -> Result<&Handles> {
        Ok(&self.checked_live()?.handles)
    }

    pub(super) fn scheduler(&self) -> Result<&Arc<Scheduler>> {
        Ok(&self.checked_live()?.scheduler)
    }

    pub(super) fn placement(&self) -> Option<&Arc<dyn Placement>> {
        self.live.as_ref()?.placement.as_ref()
    }

    /// Where one of its nodes is now.
    pub fn position(&self, node: &scenario::Node) -> Position {
        position(self.live.as_ref().map(|live| &*live.scheduler), node)
    }

    /// The radios that hear each other now. There are none unless it is running.
    pub fn contacts(&self) -> Vec<RadioContact> {
        self.live.as_ref().map(|live| live.scheduler.contacts().contacts).unwrap_or_default()
    }

    /// The running node for `node`, which must be on this machine.
    pub(super) fn running_node(&self, resolved_node: &ResolvedNode) -> Result<Arc<Node>> {
        if !resolved_node.kind.runs_programs() {
            return Err(Error::RunsNothing {
                node: resolved_node.name.clone(),
                kind: resolved_node.kind,
            });
        }
        let nodes = &self.running()?.nodes;
        match nodes.get(resolved_node.id) {
            _ if nodes.is_killed(resolved_node.id) => {
                Err(Error::NodeKilled(resolved_node.name.clone()))
            }
            Ok(node) if !node.process.has_ended() => Ok(node),
            Err(_) if self.state < State::Runtime => {
                Err(Error::NodeNotStarted(resolved_node.name.clone()))
            }
            _ => Err(Error::NodeEnded(resolved_node.name.clone())),
        }
    }

    /// What has become of a node on this machine, if it runs programs and has been started.
    pub(super) fn node_state(&self, resolved_node: &ResolvedNode) -> Option<NodeState> {
        match self.running_node(resolved_node) {
            Ok(node) if node.is_paused() => Some(NodeState::Paused),
            Ok(_) => Some(NodeState::Running),
            Err(Error::NodeKilled(_)) => Some(NodeState::Killed),
            Err(Error::NodeEnded(_)) => Some(NodeState::Ended),
            Err(_) => None,
        }
    }

    /// The network partitions that are in force. There are none unless it is running.
    pub fn partitions(&self) -> Arc<[NetworkPartition]> {
        self.live.as_ref().map(|live| live.partitions.clone()).unwrap_or_default()
    }

    /// The machine that has `resolved_node`, if it is running and that is not this one.
    pub(super) fn host_of(&self, node: &ResolvedNode) -> Result<Option<Arc<dyn RemoteHost>>> {
        self.placement().map_or(Ok(None), |placement| placement.host_of(node.id))
    }

    /// The channel of a node that runs on this machine.
    pub fn local_channel(&self, node: &ResolvedNode) -> Result<PathBuf> {
        Ok(self.running_node(node)?.channel.clone())
    }

    /// Where on this machine to run commands in a node, wherever that is.
    pub fn channel(&self, node: &ResolvedNode) -> Result<PathBuf> {
        if self.host_of(node)?.is_some() && node.kind.runs_programs() {
            return Ok(self.dir.join(&node.name));
        }
        self.local_channel(node)
    }

    /// The same, for a command that is about to be sent. It fails at once if the node would not answer.
    pub fn answering_channel(&self, node: &ResolvedNode) -> Result<PathBuf> {
        if self.compiled.capabilities.has(node.id) {
            self.running_node(node)?.check_not_stopped()?;
        }
        self.channel(node)
    }

    /// The counters of each link whose engine is on this machine.
    pub fn local_counters(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        Ok(self.running()?.meter.read()?)
    }
}

pub(super) fn position(scheduler: Option<&Scheduler>, node: &scenario::Node) -> Position {
    let moved = scheduler.zip(node.id).and_then(|(scheduler, id)| scheduler.position(id));
    moved.or(node.position).unwrap_or_default()
}
