//! Limiting what a node's processes may use. Only a node that has limits gets control groups.

use std::{os::unix::fs::MetadataExt, path::PathBuf};

use host::HostChange;
use kernel::{
    Context, Result,
    cgroup::{self, Controller},
};
use scenario::{Limits, NodeId};

use super::{Node, record_names::LIMITS};
use crate::context::RunContext;

/// Each controller, and what it is to allow.
pub(crate) fn amounts(Limits { cpu, memory, processes }: Limits) -> [(Controller, Option<u64>); 3] {
    [
        (Controller::Cpu, cpu.map(|cores| (cores * 1e6).round() as u64)),
        (Controller::Memory, memory.map(|size| size.bytes())),
        // And one for vnoded.
        (Controller::Pids, processes.map(|most| u64::from(most) + 1)),
    ]
}

fn own_group(session: PathBuf, node: NodeId) -> PathBuf {
    session.join(format!("node.{}", node.0))
}

/// Changes the limits of `node` from `old`, which is `None` if it has only just started.
pub(super) fn impose(
    run_context: &RunContext,
    node: &Node,
    old: Option<Limits>,
    new: Limits,
) -> Result<()> {
    for ((controller, most), (_, before)) in
        amounts(new).into_iter().zip(amounts(old.unwrap_or_default()))
    {
        if most == before {
            continue;
        }
        // The sessions of other daemons may have the same number.
        let inode = run_context.private.metadata().doing("look at the session's folder")?.ino();
        let session =
            controller.base()?.join(format!("ferrocore.{}.{inode}", run_context.session.id));
        run_context.undo_log.record(LIMITS, HostChange::ControlGroup { path: session.clone() })?;
        let group = controller.make(&session).map(|()| own_group(session, node.id))?;
        controller.make(&group).and_then(|()| controller.limit(&group, most))?;
        cgroup::join(&group, &node.process)?;
        if old.is_some() {
            node.process
                .with_descendants()?
                .iter()
                .try_for_each(|process| cgroup::join(&group, process))?;
        }
    }
    Ok(())
}

/// Removes the groups of a node that has ended.
pub(super) fn lift(run_context: &RunContext, node: NodeId) -> Result<()> {
    run_context.undo_log.host_changes().into_iter().try_for_each(|host_change| match host_change {
        HostChange::ControlGroup { path } => {
            cgroup::remove(&own_group(path, node), &run_context.hurry)
        }
        _ => Ok(()),
    })
}
