//! What the cluster asks of a session on this machine.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering, mpsc},
    time::Duration,
};

use kernel::lock;
use scenario::{NodeId, ResolvedNode};

use super::{Job, Session, Snapshot, runner::Runner, shared::Shared};
use crate::{
    Result,
    placement::{ApplyRequest, LeadershipRecord, NodeStatus, Placement, Progress},
};

/// How long a report of the leader's progress waits for the routes to follow the moves in it.
const REROUTE_WAIT: Duration = Duration::from_millis(500);

impl Session {
    /// In a cluster, from a start until its stop.
    pub fn placement(&self) -> Option<Arc<dyn Placement>> {
        self.shared.placement()
    }

    /// Whether it is a partition of a session that another machine leads.
    pub fn follows(&self) -> bool {
        self.shared.follows()
    }

    /// Whether its start has finished, and it has not been stopped.
    pub fn has_started(&self) -> bool {
        self.shared.is_adoptable.load(Ordering::Relaxed)
    }

    /// Builds or changes this machine's partition, as the leader in `leadership` says.
    pub fn follow(&self, leadership: LeadershipRecord, request: ApplyRequest) -> Result<()> {
        self.command(Job::Lifecycle, move |runner| runner.follow(&leadership, request))
    }

    /// How far it has got, for a follower that has the timeline's first `known_results` results. There is
    /// none unless it is running.
    pub fn progress(&self, known_results: usize) -> Option<Progress> {
        self.snapshot().progress(known_results)
    }

    /// Notes how far the leader has got, and says how many of the timeline's results are here now. If that
    /// fails it raises an alert, and the leader's next report makes up for it.
    pub fn follow_progress(&self, progress: Progress) -> Option<usize> {
        let outcome = self.shared.follow_progress(progress);
        let has_failed_before = self.shared.lags_leader.swap(outcome.is_err(), Ordering::Relaxed);
        if let (Err(error), false) = (&outcome, has_failed_before) {
            self.shared
                .alert(format!("this machine cannot follow the nodes' moves for now: {error}"));
        }
        // A leader that has moved a node waits for this, but must not be kept waiting behind a long job.
        if self.snapshot().scheduler().is_ok_and(|scheduler| scheduler.awaits_reroute()) {
            let (done, rerouted) = mpsc::channel::<()>();
            self.send(Job::Edit, |runner| {
                runner.reroute();
                drop(done);
            });
            let _ = rerouted.recv_timeout(REROUTE_WAIT);
        }
        outcome.ok()
    }

    /// Soon has it act on a change of leader, or as the leader give each machine its partition as that is
    /// now. A failure raises an alert. `done` is called afterwards.
    pub fn follow_placement(&self, done: impl FnOnce() + Send + 'static) {
        self.send(Job::Lifecycle, |runner: &mut Runner| {
            runner.follow_placement();
            done();
        });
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

impl Snapshot {
    pub(super) fn progress(&self, known_results: usize) -> Option<Progress> {
        let playhead = self.live.as_ref()?.scheduler.playhead(known_results);
        Some(Progress { playhead, written: BTreeMap::clone(&self.written) })
    }
}

impl Shared {
    pub(super) fn follow_progress(&self, progress: Progress) -> Result<usize> {
        let mut snapshot = lock(&self.snapshot);
        let Some(scheduler) = snapshot.live.as_ref().map(|live| live.scheduler.clone()) else {
            return Ok(0);
        };
        snapshot.written = progress.written.into();
        drop(snapshot);
        scheduler.mirror(progress.playhead)
    }
}
