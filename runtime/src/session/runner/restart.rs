//! Starting nodes and the fabric afresh, on the session's thread.

use api::{EditOptions, NodeState, Restarted};
use kernel::lock;
use scenario::NodeId;

use super::{Machines, Runner};
use crate::{
    Error, Result,
    events::EventKind,
    journal::{Change, Restart},
};

impl Runner {
    pub(in crate::session) fn restart(&mut self, names: &[String]) -> Result<Restarted> {
        let snapshot = self.snapshot();
        let handles = self.executor_mut()?.handles();
        let fabric = handles.fabric.check().is_err();
        let mut nodes =
            names.iter().map(|name| Ok(snapshot.node(name)?.id)).collect::<Result<Vec<_>>>()?;
        // A plan cannot put links into a node that has ended.
        if names.is_empty() || fabric {
            nodes.extend(self.dead_nodes());
        }
        if names.is_empty() || fabric {
            let mut stopped = handles.nodes.all();
            stopped.retain(|node| node.process.is_stopped() && !node.is_paused());
            nodes.extend(stopped.iter().map(|node| node.id));
        }
        if names.is_empty() {
            nodes.extend(self.executor_mut()?.killed_nodes());
        }
        if fabric {
            self.drop_postponed_undo();
        }
        // It was adopted without something that it needs, which may be back.
        let is_lacking = snapshot.compiled.has_errors();
        if is_lacking {
            self.recompile(EditOptions { dry_run: true, ..EditOptions::default() })?;
        }
        let restart = Restart { nodes, fabric };
        let build = |runner: &mut Self| runner.build_missing(Machines::This, true);
        self.journalled(
            || Change::Restart(restart.clone()),
            |runner| runner.rebuild(&restart, false, build),
        )?;
        if is_lacking {
            self.recompile(EditOptions::default())?;
        }
        let resolved_nodes =
            snapshot.network().nodes().iter().filter(|node| restart.nodes.contains(&node.id));
        let nodes: Vec<String> = resolved_nodes.map(|node| node.name.clone()).collect();
        for node in nodes.iter().cloned() {
            self.shared.emit(EventKind::Node { node, state: NodeState::Running });
        }
        for name in nodes.iter().take(10) {
            tracing::info!("restarted node {name}");
        }
        Ok(Restarted { nodes, fabric })
    }

    pub(super) fn dead_nodes(&self) -> Vec<NodeId> {
        self.executor()
            .map(|executor| executor.dead_nodes(&self.compiled().layout))
            .unwrap_or_default()
    }

    /// Takes away what `restart` names, and has `build` make it again. If that fails, it is left ended.
    /// A service that fails is reported once all else runs.
    pub(super) fn rebuild(
        &mut self,
        restart: &Restart,
        has_new_fabric: bool,
        build: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.executor_mut()?.tolerate_service_failures(true);
        let outcome = self.make_room(restart, has_new_fabric).and_then(|()| build(self));
        let executor = self.executor_mut()?;
        let failures = executor.tolerate_service_failures(false);
        if outcome.is_err() {
            executor.give_up(restart);
        }
        outcome?;
        self.finish_nodes(false).unwrap_or_else(|error| self.shared.alert(error));
        if failures.is_empty() { Ok(()) } else { Err(Error::ServicesNotRestarted(failures)) }
    }

    fn make_room(&mut self, restart: &Restart, has_new_fabric: bool) -> Result<()> {
        let service_plan = self.compiled().service_plan.clone();
        self.resume_nodes(|id| restart.fabric || restart.nodes.contains(&id));
        if restart.fabric && !has_new_fabric {
            self.executor_mut()?.replace_fabric()?;
            let handles = self.executor_mut()?.handles();
            if let Some(live) = &mut lock(&self.shared.snapshot).live {
                live.scheduler.set_fabric(handles.fabric.clone());
                live.handles = handles;
            }
        }
        let executor = self.executor_mut()?;
        if restart.fabric {
            executor.forget_links(&service_plan)?;
        }
        executor.remove_for_restart(&service_plan, &restart.nodes)
    }
}
