//! A session's dealings with its other machines.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use scenario::{LinkId, NodeId, Position, Station};

use super::{Job, Session, Shared, Snapshot};
use crate::{
    Result,
    api::Counters,
    cluster::{Crew, Order, Peer},
    plan::Spread,
    pool::{self, lock},
};

impl Shared {
    pub(super) fn crew(&self) -> Option<Arc<Crew>> {
        lock(&self.crew).clone()
    }

    pub(super) fn follows(&self) -> bool {
        self.crew().is_some_and(|crew| !crew.leads())
    }
}

impl Session {
    pub(crate) fn crew(&self) -> Option<Arc<Crew>> {
        self.shared.crew()
    }

    /// Whether it is a share of a session that another machine leads.
    pub(crate) fn follows(&self) -> bool {
        self.shared.follows()
    }

    /// Builds or changes this machine's share, as the leader says.
    pub(crate) fn follow(self: &Arc<Self>, order: Order) -> Result<()> {
        let handle = Arc::downgrade(self);
        self.command(Job::Life, move |runner| runner.follow(order, handle))
    }

    pub(crate) fn follow_positions(&self, positions: Vec<(NodeId, Position)>) -> Result<()> {
        self.command(Job::Edit, move |runner| runner.follow_positions(&positions))
    }

    /// Soon gives each machine its share as that is now. A failure raises an alert.
    pub(crate) fn bring_up_to_date(&self) {
        let _ = self.jobs.send(Job::Life(Box::new(|runner| runner.bring_up_to_date())));
    }

    /// The pid of each node that runs here, and its services that have been started.
    pub(crate) fn local_nodes(&self) -> BTreeMap<NodeId, (u32, Vec<String>)> {
        let snapshot = self.snapshot();
        let describe = |station: &Station| {
            snapshot
                .node(station)
                .ok()
                .map(|node| (station.id, (node.process.pid(), lock(&node.started).clone())))
        };
        snapshot.network().stations().iter().filter_map(describe).collect()
    }
}

impl Snapshot {
    /// The machine that has `station`, if it is running and that is not this one.
    pub(crate) fn home(&self, station: &Station) -> Result<Option<Peer>> {
        self.crew.as_ref().map_or(Ok(None), |crew| crew.home(station.id))
    }

    /// Likewise the machine that has a link's engine.
    pub(crate) fn keeper(&self, link: LinkId) -> Result<Option<Peer>> {
        let wire = &self.network().wires()[self.link_position(link)?];
        self.home(&self.network().stations()[wire.ends[Spread::keeper(wire)].station])
    }

    /// Where on this machine to run commands in a node, wherever that is.
    pub(crate) fn channel(&self, station: &Station) -> Result<PathBuf> {
        match self.home(station)? {
            Some(_) if station.kind.runs_programs() => Ok(self.dir.join(&station.name)),
            _ => Ok(self.node(station)?.channel.clone()),
        }
    }

    /// Each link's counters, from every machine that answers.
    pub(crate) fn readings(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        let mut all = self.running()?.meter.read()?;
        let others = self.crew.as_ref().map(|crew| crew.others()).unwrap_or_default();
        let ask = |(_, peer): &(usize, Peer)| {
            peer.ask::<BTreeMap<_, _>>("counters", &()).unwrap_or_default()
        };
        pool::map(&others, 128, ask)
            .into_iter()
            .for_each(|mut more: BTreeMap<LinkId, [Counters; 2]>| all.append(&mut more));
        Ok(all)
    }
}
