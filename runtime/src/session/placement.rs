//! What the cluster asks of a session on this machine.

use std::{collections::BTreeMap, sync::Arc};

use kernel::lock;
use scenario::{NodeId, Position, ResolvedNode};

use super::{Job, Session, runner::Runner};
use crate::{
    Result,
    placement::{ApplyRequest, NodeStatus, Placement},
};

impl Session {
    /// In a cluster, from a start until its stop.
    pub fn placement(&self) -> Option<Arc<dyn Placement>> {
        self.shared.placement()
    }

    /// Whether it is a partition of a session that another machine leads.
    pub fn follows(&self) -> bool {
        self.shared.follows()
    }

    /// Builds or changes this machine's partition, as the leader says.
    pub fn follow(&self, request: ApplyRequest) -> Result<()> {
        self.command(Job::Lifecycle, move |runner| runner.follow(request))
    }

    /// Moves nodes to where the leader has them.
    pub fn follow_positions(&self, positions: Vec<(NodeId, Position)>) -> Result<()> {
        self.command(Job::Edit, move |runner| runner.follow_positions(&positions))
    }

    /// Soon gives each machine its partition as that is now. A failure raises an alert.
    pub fn bring_up_to_date(&self) {
        self.send(Job::Lifecycle, Runner::bring_up_to_date);
    }

    /// The status of each node that runs here.
    pub fn local_nodes(&self) -> BTreeMap<NodeId, NodeStatus> {
        let snapshot = self.snapshot();
        let describe = |resolved_node: &ResolvedNode| {
            let node = snapshot.running_node(resolved_node).ok()?;
            Some((resolved_node.id, (node.process.pid(), lock(&node.started).clone())))
        };
        snapshot.network().nodes().iter().filter_map(describe).collect()
    }
}
