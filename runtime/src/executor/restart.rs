//! Making room for nodes and a fabric that have to be built again.

use std::sync::Arc;

use kernel::{Cancel, lock};
use planner::{Key, Layout, Resource, removals};
use scenario::NodeId;
use services::ServicePlan;

use super::{
    Executor, Meter, absence::tolerate_absence, interfaces::locate, record_names::label,
    start_fabric,
};
use crate::{Error, Result, journal::Restart};

impl Executor {
    /// Chooses whether plans go on past services that fail, and gives the failures that they have gone past.
    pub(crate) fn tolerate_service_failures(&self, tolerates: bool) -> Vec<Error> {
        std::mem::replace(&mut *lock(&self.tolerated), tolerates.then(Vec::new)).unwrap_or_default()
    }

    pub(super) fn tolerate(&self, error: Error) -> Result<()> {
        match &mut *lock(&self.tolerated) {
            Some(tolerated) => tolerated.push(error),
            None => return Err(error),
        }
        Ok(())
    }

    /// Ends what `restart` has not finished, so that it counts as ended again.
    pub(crate) fn give_up(&self, restart: &Restart) {
        self.nodes.stop(&restart.nodes);
        if restart.fabric {
            self.report(self.stop_fabric());
        }
    }

    pub(super) fn take_away<'a>(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        resources: impl Iterator<Item = &'a Resource>,
    ) -> Result<()> {
        self.carry_out(
            &Vec::from_iter(removals(resources)),
            service_plan,
            &Cancel::default(),
            &|_, _, _| {},
        )
    }

    /// Takes away `resources` of `nodes`, and keeps what their links have counted.
    pub(super) fn unlink<'a>(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        nodes: &[NodeId],
        resources: impl Iterator<Item = &'a Resource>,
    ) -> Result<()> {
        // The work is worth more than the totals, so it goes ahead even if they cannot be read.
        let totals = self.meter.read().unwrap_or_default();
        let outcome = self.take_away(service_plan, resources);
        self.meter.keep_totals(nodes, &totals);
        outcome
    }

    /// The nodes of `layout` that have no process, and have not been killed on request.
    pub(crate) fn dead_nodes(&self, layout: &Layout) -> Vec<NodeId> {
        let nodes = layout
            .resources()
            .keys()
            .filter_map(|key| if let Key::Node(id) = key { Some(*id) } else { None });
        nodes.filter(|&id| !self.nodes.is_alive(id) && !self.nodes.is_killed(id)).collect()
    }

    /// Ends `nodes` and removes their links, so that the next plan makes them afresh. Their files stay.
    pub(crate) fn remove_for_restart(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        nodes: &[NodeId],
    ) -> Result<()> {
        let running = self.running.clone();
        let resources =
            running.dependents(|key| matches!(key, Key::Node(id) if nodes.contains(&id)));
        self.unlink(
            service_plan,
            nodes,
            resources.iter().copied().filter(|resource| !matches!(resource, Resource::Node { .. })),
        )?;
        self.nodes.stop(nodes);
        lock(&self.nodes.killed).retain(|id| !nodes.contains(id));
        for resource in resources.iter() {
            Arc::make_mut(&mut self.running).remove(resource.key());
        }
        Ok(nodes.iter().try_for_each(|&id| self.revert(Some(&label(Key::Node(id)))))?)
    }

    /// Starts a fabric in place of the one that it has. [`Executor::forget_links`] must follow.
    pub(crate) fn replace_fabric(&mut self) -> Result<()> {
        self.stop_fabric()?;
        self.fabric = start_fabric(&self.run_context)?.into();
        self.watch = None;
        self.meter = Meter::new(self.fabric.clone(), self.nodes.clone()).into();
        Ok(self.nodes.exit_watcher.watch(self.fabric.process(), Error::FabricEnded.to_string())?)
    }

    /// Lets go of all that went with an earlier fabric, so that the next plan makes it afresh. Services are
    /// among that, since what they did to interfaces is lost. The nodes' other processes run on.
    pub(crate) fn forget_links(&mut self, service_plan: &Arc<ServicePlan>) -> Result<()> {
        let running = self.running.clone();
        let lost = running.dependents(|key| {
            !matches!(
                key,
                Key::Names | Key::Node(_) | Key::Uplink(_) | Key::Program(_) | Key::Ports(_)
            )
        });
        let is_elsewhere = |resource: &&Resource| match resource {
            Resource::Services { .. } | Resource::DirectVeth(_) | Resource::Stacked(_) => true,
            Resource::Interface(interface) => interface.port.is_in_node(),
            _ => resource.touches_host(),
        };
        self.take_away(service_plan, lost.iter().copied().filter(is_elsewhere))?;
        for resource in lost {
            // The kernel frees the old namespace in the background, and not while anyone holds it.
            if let Resource::NodeVeth { port, node, name, .. } = resource {
                self.forget_losses(*port);
                tolerate_absence(self.in_node(*node).and_then(|mut node| {
                    let found = locate(&mut node, *port, name)?;
                    found.map_or(Ok(()), |state| node.delete_link(state.index))
                }))?;
            }
            Arc::make_mut(&mut self.running).remove(resource.key());
        }
        Ok(())
    }
}
