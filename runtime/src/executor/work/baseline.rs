//! How a node was once it had started. It is kept in the session's folder, for the daemon that adopts the session.

use std::{fs, path::PathBuf};

use kernel::{Context, Result, tree};
use nix::time::{ClockId, clock_gettime};
use scenario::NodeId;
use serde::{Deserialize, Serialize};

use super::network::Departure;
use crate::context::RunContext;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::executor) struct Baseline {
    /// When its first start ended, in seconds and nanoseconds. Its files stay through a restart, so this does too.
    pub(super) since: (i64, i64),
    pub(super) departures: Vec<Departure>,
}

fn folder(run_context: &RunContext) -> PathBuf {
    run_context.private.join("baselines")
}

fn path(run_context: &RunContext, node: NodeId) -> PathBuf {
    folder(run_context).join(node.0.to_string())
}

impl Baseline {
    pub(super) fn read(run_context: &RunContext, node: NodeId) -> Option<Self> {
        serde_json::from_slice(&fs::read(path(run_context, node)).ok()?).ok()
    }

    /// Whether `node` has finished a start in this run, if it is one that needs a baseline.
    pub(in crate::executor) fn exists(run_context: &RunContext, node: NodeId) -> bool {
        path(run_context, node).exists()
    }

    /// One in which every file that there is now counts as unchanged.
    pub(super) fn from_now() -> Self {
        // Files get their times from this clock.
        let now = clock_gettime(ClockId::CLOCK_REALTIME_COARSE);
        Self { since: now.map_or((0, 0), |now| (now.tv_sec(), now.tv_nsec())), ..Self::default() }
    }

    pub(super) fn write(&self, run_context: &RunContext, node: NodeId) -> Result<()> {
        let write = || {
            fs::create_dir_all(folder(run_context))?;
            fs::write(path(run_context, node), serde_json::to_vec(self)?)
        };
        write().doing("note how the node has started")
    }

    /// Forgets that of a node which has been removed.
    pub(in crate::executor) fn forget(run_context: &RunContext, node: NodeId) -> Result<()> {
        tree::remove_file(&path(run_context, node))
    }

    /// Forgets those that an earlier run has left in a preserved folder.
    pub(in crate::executor) fn forget_all(run_context: &RunContext) {
        let _ = fs::remove_dir_all(folder(run_context));
    }
}
