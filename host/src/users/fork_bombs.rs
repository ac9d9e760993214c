//! Ending a fork bomb. It stays within its user's quota, but leaves that user's daemon no thread with which to stop it.

use nix::sys::signal::Signal;

use super::{
    Running,
    members::{Members, node_of},
};

/// If the workspace is close to its `quota` of processes and one node has a third of that, ends the node, and says so.
pub fn end_fork_bomb(running: &Running, quota: u64) -> Option<String> {
    running.processes().filter(|used| *used >= quota * 9 / 10)?;
    let all = Members::of_each(running.thread_ids(), "pid");
    let largest = all.iter().max_by_key(|own| own.ids.len())?;
    let (init, count) = (largest.init()?, largest.ids.len() as u64);
    // Outside the nodes are the hooks, but also the daemon's own threads. Ending those ends every session.
    let is_workspace = init.pid() == running.init.pid();
    if count < if is_workspace { quota * 2 / 3 } else { quota / 3 } {
        return None;
    }
    let what =
        node_of(&init).map_or("all that you were running".into(), |name| format!("node {name}"));
    init.signal(Signal::SIGKILL).ok()?;
    Some(format!(
        "{what} has been ended, since it had {count} of the {quota} processes that you may have"
    ))
}
