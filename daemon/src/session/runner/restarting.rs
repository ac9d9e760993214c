//! Starting nodes and the fabric afresh, on the session's thread.

use scenario::{NodeId, Problem};

use super::{Reach, Runner};
use crate::{
    Error, Result,
    api::{EditOptions, Restarted},
    journal::{Change, Restart},
    pool::lock,
};

impl Runner {
    pub(in crate::session) fn restart(&mut self, names: &[String]) -> Result<Restarted> {
        let snapshot = self.snapshot();
        let fabric = self.executor_mut()?.handles().fabric.process().has_ended();
        let mut nodes =
            names.iter().map(|name| Ok(snapshot.station(name)?.id)).collect::<Result<Vec<_>>>()?;
        // A plan cannot put links into a node that has ended.
        if names.is_empty() || fabric {
            nodes.extend(self.dead_nodes());
        }
        // It was adopted without something that it needs, which may be back.
        let is_lacking = snapshot.prepared.warnings.iter().any(Problem::is_error);
        if is_lacking {
            self.edit(EditOptions { dry_run: true, ..EditOptions::default() }, |_| Ok(()))?;
        }
        let restart = Restart { nodes, fabric };
        self.journalled(
            || Change::Restart(restart.clone()),
            |runner| {
                runner.rebuild(&restart, false, |runner| {
                    runner.converge_within(
                        Reach::Here,
                        &snapshot.prepared,
                        &snapshot.prepared,
                        true,
                    )
                })
            },
        )?;
        if is_lacking {
            self.edit(EditOptions::default(), |_| Ok(()))?;
        }
        let stations = snapshot
            .network()
            .stations()
            .iter()
            .filter(|station| restart.nodes.contains(&station.id));
        let nodes: Vec<String> = stations.map(|station| station.name.clone()).collect();
        nodes.iter().take(10).for_each(|name| tracing::info!("restarted node {name}"));
        Ok(Restarted { nodes, fabric })
    }

    pub(super) fn dead_nodes(&self) -> Vec<NodeId> {
        self.executor()
            .map(|executor| executor.dead_nodes(&self.prepared().layout))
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
        self.executor_mut()?.excuse_services(true);
        let outcome = self.make_room(restart, has_new_fabric).and_then(|()| build(self));
        let executor = self.executor_mut()?;
        let failures: Vec<String> =
            executor.excuse_services(false).iter().take(10).map(Error::to_string).collect();
        outcome.inspect_err(|_| executor.give_up(restart))?;
        match failures.is_empty() {
            true => Ok(()),
            false => Err(Error::Failed(format!(
                "all else has been restarted, but {}",
                failures.join("; and ")
            ))),
        }
    }

    fn make_room(&mut self, restart: &Restart, has_new_fabric: bool) -> Result<()> {
        let provision = self.prepared().provision.clone();
        if restart.fabric && !has_new_fabric {
            self.executor_mut()?.replace_fabric()?;
            let handles = self.executor_mut()?.handles();
            self.world().inspect(|world| world.set_fabric(handles.fabric.clone()));
            lock(&self.shared.snapshot).handles = Some(handles);
        }
        let executor = self.executor_mut()?;
        if restart.fabric {
            executor.forget_links(&provision)?;
        }
        executor.scrap(&provision, &restart.nodes)
    }
}
