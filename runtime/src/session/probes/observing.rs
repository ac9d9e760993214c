//! What a recording reads from nodes: their CPU time, their files, and the changes to their routes.

use std::{collections::BTreeMap, fs::File, io::ErrorKind, os::fd::AsFd, sync::Arc};

use api::{NodeUsage, RouteChange};
use kernel::{
    Context,
    netlink::{RouteNotice, RouteWatch},
};
use nix::poll::{PollFd, PollFlags, poll};
use scenario::NodeId;

use super::{LinkStream, link_stream::WatchedRun};
use crate::{Error, Result, Session, Snapshot, executor::Node};

/// How long it waits before it looks for nodes that are new or have been restarted.
const PATIENCE_MS: u16 = 200;

impl Snapshot {
    /// The nodes that run now. It fails if some are on another machine, since `what` would lack those.
    fn running_nodes(&self, what: &str) -> Result<Vec<Arc<Node>>> {
        self.check_running()?;
        if self.placement().is_some_and(|placement| placement.has_followers()) {
            return Err(Error::NotOnCluster(what.into()));
        }
        Ok(self.network().nodes().iter().flat_map(|node| self.running_node(node)).collect())
    }
}

struct RouteLog {
    run: WatchedRun,
    /// A node that has been restarted is another `Node`, with another network namespace.
    watches: BTreeMap<NodeId, (Arc<Node>, RouteWatch)>,
}

impl RouteLog {
    fn follow_nodes(&mut self) -> Result<()> {
        let nodes = self.run.session.snapshot().running_nodes("the log of routes")?;
        let mut old = std::mem::take(&mut self.watches);
        for node in nodes {
            let kept = old.remove(&node.id).filter(|(own, _)| Arc::ptr_eq(own, &node));
            match kept
                .map_or_else(|| node.process.in_network(RouteWatch::open), |(_, watch)| Ok(watch))
            {
                Ok(watch) => drop(self.watches.insert(node.id, (node, watch))),
                Err(_) if node.process.has_ended() => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }
}

fn change(time: f64, node: &str, notice: Option<RouteNotice>) -> RouteChange {
    let (change, destination, via) = notice.map_or(("missed", String::new(), Vec::new()), |own| {
        let via = own.gateways.iter().map(ToString::to_string).collect();
        (if own.is_removed { "removed" } else { "set" }, own.to.to_string(), via)
    });
    RouteChange { time, node: node.into(), change: change.into(), destination, via: via.join(" ") }
}

impl LinkStream for RouteLog {
    fn next_chunk(&mut self) -> Option<Vec<u8>> {
        let watches = self.watches.values();
        let mut fds =
            Vec::from_iter(watches.map(|(_, own)| PollFd::new(own.as_fd(), PollFlags::POLLIN)));
        let _ = poll(&mut fds, PATIENCE_MS);
        let time = self.run.session.clock().ok()?.time.duration().as_micros() as f64 / 1e6;
        let mut lines = String::new();
        for ((node, watch), _) in
            self.watches.values().zip(fds).filter(|(_, fd)| fd.any() != Some(false))
        {
            for notice in watch.notices() {
                lines += &format!("{}\n", serde_json::json!(change(time, &node.name, notice)));
            }
        }
        (self.is_live() && self.follow_nodes().is_ok()).then(|| lines.into())
    }

    fn is_live(&self) -> bool {
        self.run.is_live()
    }
}

impl Session {
    /// What each running node has used.
    pub fn usage(&self) -> Result<Vec<NodeUsage>> {
        let nodes = self.snapshot().running_nodes("the nodes' CPU time")?;
        let usage = |node: &Arc<Node>| {
            Some(NodeUsage {
                node: node.name.clone(),
                cpu_seconds: node.process.namespace_cpu_seconds().ok()?,
            })
        };
        Ok(nodes.iter().filter_map(usage).collect())
    }

    /// Starts a log of the changes to its nodes' routes, with a line of JSON for each.
    pub fn route_log(self: Arc<Self>) -> Result<impl LinkStream + use<>> {
        let mut log = RouteLog { run: WatchedRun::new(self)?, watches: Default::default() };
        log.follow_nodes().map(|()| log)
    }

    /// Opens a file as the node called `name` sees it.
    pub fn open_file(&self, name: &str, path: &str) -> Result<File> {
        let snapshot = self.snapshot();
        let node = snapshot.node(name)?;
        if snapshot.host_of(node)?.is_some() {
            return Err(Error::NotOnCluster("a file of a node on another machine".into()));
        }
        match snapshot.running_node(node)?.process.open_file(path.as_ref()) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(Error::NotFound(format!("{name} has no file {path}")))
            }
            other => Ok(other.doing(format_args!("open {path} in {name}"))?),
        }
    }
}
