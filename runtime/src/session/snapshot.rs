//! A session at one moment, from which any thread can answer questions.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use api::{ContactView, Counters};
use kernel::parallel;
use scenario::{Link, LinkId, Network, Position, Scenario, State, Station};

use crate::{
    Error, Result,
    compile::Prepared,
    executor::{Handles, Node},
    placement::{Placement, RemoteHost},
    world::World,
};

/// A session at one moment.
#[derive(Clone)]
pub struct Snapshot {
    /// Its state, as CORE has them.
    pub state: State,
    /// Its scenario.
    pub prepared: Arc<Prepared>,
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
    pub world: Arc<World>,
    pub placement: Option<Arc<dyn Placement>>,
}

impl Snapshot {
    pub(super) fn new(prepared: Prepared, dir: &Path) -> Self {
        Self {
            state: State::Definition,
            prepared: Arc::new(prepared),
            live: None,
            dir: dir.into(),
            written: Arc::default(),
        }
    }

    /// Its network.
    pub fn network(&self) -> &Network {
        &self.prepared.network
    }

    /// The scenario as it is apart from what its timeline has done.
    pub fn scenario(&self) -> Scenario {
        let mut scenario = self.network().scenario().clone();
        for (id, link) in self.written.iter() {
            if let Some(index) = self.network().wire_position(*id) {
                scenario.links[index] = link.clone();
            }
        }
        scenario
    }

    /// The node called `name`.
    pub fn station(&self, name: &str) -> Result<&Station> {
        Ok(&self.network().stations()[self.node_position(name)?])
    }

    /// That node's index in the network.
    pub fn node_position(&self, name: &str) -> Result<usize> {
        self.network().position(name).ok_or_else(|| Error::no_node(name, self.network().scenario()))
    }

    /// A link's index in the network.
    pub fn link_position(&self, id: LinkId) -> Result<usize> {
        self.network().wire_position(id).ok_or(Error::NoLink(id))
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

    pub(super) fn world(&self) -> Result<&Arc<World>> {
        Ok(&self.checked_live()?.world)
    }

    pub(super) fn placement(&self) -> Option<&Arc<dyn Placement>> {
        self.live.as_ref()?.placement.as_ref()
    }

    /// Where one of its nodes is now.
    pub fn position(&self, node: &scenario::Node) -> Position {
        position(self.live.as_ref().map(|live| &*live.world), node)
    }

    /// The radios that hear each other now. There are none unless it is running.
    pub fn contacts(&self) -> Vec<ContactView> {
        self.live.as_ref().map(|live| live.world.contacts().contacts).unwrap_or_default()
    }

    /// The running node for `station`, which must be on this machine.
    pub(super) fn node(&self, station: &Station) -> Result<Arc<Node>> {
        if !station.kind.runs_programs() {
            return Err(Error::RunsNothing { node: station.name.clone(), kind: station.kind });
        }
        match self.running()?.nodes.get(station.id) {
            Ok(node) if !node.process.has_ended() => Ok(node),
            Err(_) if self.state < State::Runtime => {
                Err(Error::NodeNotStarted(station.name.clone()))
            }
            _ => Err(Error::NodeEnded(station.name.clone())),
        }
    }

    /// The machine that has `station`, if it is running and that is not this one.
    pub(super) fn host_of(&self, station: &Station) -> Result<Option<Arc<dyn RemoteHost>>> {
        self.placement().map_or(Ok(None), |placement| placement.host_of(station.id))
    }

    /// The channel of a node that runs on this machine.
    pub fn local_channel(&self, station: &Station) -> Result<PathBuf> {
        Ok(self.node(station)?.channel.clone())
    }

    /// Where on this machine to run commands in a node, wherever that is.
    pub fn channel(&self, station: &Station) -> Result<PathBuf> {
        if self.host_of(station)?.is_some() && station.kind.runs_programs() {
            return Ok(self.dir.join(&station.name));
        }
        self.local_channel(station)
    }

    /// The counters of each link whose engine is on this machine.
    pub fn local_counters(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        Ok(self.running()?.meter.read()?)
    }

    /// Each link's counters, from every machine that answers.
    pub fn counters(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        let mut all = self.local_counters()?;
        let others = self.placement().map(|placement| placement.other_hosts()).unwrap_or_default();
        for counters in parallel::map(&others, 128, |host| host.counters()) {
            all.extend(counters.unwrap_or_default());
        }
        Ok(all)
    }
}

pub(super) fn position(world: Option<&World>, node: &scenario::Node) -> Position {
    let moved = world.zip(node.id).and_then(|(world, id)| world.position(id));
    moved.or(node.position).unwrap_or_default()
}
