//! Faults that a user asks for: network partitions, and nodes that are paused or killed.
//!
//! None of them is part of the scenario, so each plan's layout is adjusted for them.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, atomic::Ordering},
};

use kernel::{
    Cancel, lock,
    netlink::{Hook, Netlink, Stations},
};
use nix::{errno::Errno, sys::signal::Signal};
use planner::{Filter, Key, Layout, Resource};
use scenario::{Network, NetworkPartition, NodeId};
use services::ServicePlan;

use super::{Executor, Node, absence::tolerate_absence, record_names::label};
use crate::{Error, Result};

impl Node {
    /// Freezes its processes. After a failure they all run.
    pub(crate) fn pause(&self, cancel: &Cancel) -> kernel::Result<()> {
        self.is_paused.store(true, Ordering::Relaxed);
        self.process.freeze(cancel).inspect_err(|_| drop(self.resume()))
    }

    /// Lets its processes go on, if it is paused.
    pub(crate) fn resume(&self) -> kernel::Result<()> {
        if self.is_paused() {
            self.process.thaw()?;
            self.is_paused.store(false, Ordering::Relaxed);
        }
        Ok(())
    }
}

impl Executor {
    pub(crate) fn killed_nodes(&self) -> BTreeSet<NodeId> {
        lock(&self.nodes.killed).clone()
    }

    pub(crate) fn paused_nodes(&self) -> Vec<Arc<Node>> {
        let mut nodes = self.nodes.all();
        nodes.retain(|node| node.is_paused() && !node.process.has_ended());
        nodes
    }

    /// Ends a node as a power cut would, and keeps its files. It can be done twice.
    pub(crate) fn kill(&mut self, service_plan: &Arc<ServicePlan>, id: NodeId) -> Result<()> {
        let running = self.running.clone();
        let Some(Resource::Node { name, .. }) = running.resources().get(&Key::Node(id)) else {
            return Ok(());
        };
        lock(&self.nodes.killed).insert(id);
        // Its links go first, or its kernel would tell the peers of its connections. Its processes are frozen
        // meanwhile, so that they do not see that. One that escapes is killed all the same.
        let node = self.nodes.get(id).ok();
        if let Some(node) = &node {
            let _ = node.process.freeze(&self.run_context.hurry);
        }
        let lost = needing(&running, &[id].into());
        let is_inside = |resource: &Resource| {
            matches!(
                resource,
                Resource::Services { .. } | Resource::Program(_) | Resource::Routes(_)
            )
        };
        let unlinked =
            self.unlink(service_plan, &[id], lost.iter().copied().filter(|own| !is_inside(own)));
        if let Some(node) = node {
            self.nodes.exit_watcher.expect(&node.process);
            node.process.signal(Signal::SIGKILL)?;
            self.nodes.stop(&[id]);
        }
        for resource in lost {
            Arc::make_mut(&mut self.running).remove(resource.key());
        }
        unlinked?;
        self.nodes.remove_channel(name)?;
        Ok(self.revert(Some(&label(Key::Node(id))))?)
    }

    /// `wanted` as the faults leave it: a node that has been killed stays so, and the `partitions` hold.
    pub(crate) fn with_faults(
        &self,
        mut wanted: Arc<Layout>,
        network: &Network,
        partitions: &[NetworkPartition],
    ) -> Result<Arc<Layout>> {
        let mut killed = self.killed_nodes();
        killed.retain(|&id| {
            let nodes = [&self.running, &wanted].map(|own| own.resources().get(&Key::Node(id)));
            matches!(nodes, [Some(old), Some(new)] if old.can_become(new))
        });
        if !killed.is_empty() {
            let keys = Vec::from_iter(needing(&wanted, &killed).into_iter().map(Resource::key));
            let layout = Arc::make_mut(&mut wanted);
            keys.into_iter().for_each(|key| layout.remove(key));
            for id in killed {
                layout.insert(self.running.resources()[&Key::Node(id)].clone());
            }
        }
        if !partitions.is_empty() {
            let found = self.addresses_in(network, partitions)?;
            Arc::make_mut(&mut wanted).set_filters(network, partitions, found);
        }
        Ok(wanted)
    }

    /// Resumes the paused nodes that a plan to `wanted` would end, so that their services can be stopped. It fails
    /// if the plan would change the services of another.
    pub(crate) fn resume_leaving_nodes(&self, wanted: &Layout) -> Result<()> {
        let mut leaving = Vec::new();
        for node in self.paused_nodes() {
            let both = |key| [&*self.running, wanted].map(|layout| layout.resources().get(&key));
            let changes = |key| matches!(both(key), [old, new] if old != new);
            if !matches!(both(Key::Node(node.id)), [Some(old), Some(new)] if old.can_become(new)) {
                leaving.push(node);
            } else if changes(Key::Services(node.id)) || changes(Key::Program(node.id)) {
                return Err(Error::NodePaused(node.name.clone()));
            }
        }
        Ok(leaving.iter().try_for_each(|node| node.resume())?)
    }

    /// Makes `partitions` the ones that hold, for the addresses that the nodes have now. A failure leaves it as
    /// [`Executor::converge`] would.
    pub(crate) fn set_partitions(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        partitions: &[NetworkPartition],
    ) -> Result<()> {
        let network = service_plan.network();
        let running = self.running.clone();
        let mut wanted = Layout::clone(&running);
        wanted.set_filters(network, partitions, self.addresses_in(network, partitions)?);
        let phases = planner::plan(&running, &wanted);
        self.carry_out(&phases, service_plan, &Cancel::default(), &|_, _, _| {})?;
        self.running = wanted.into();
        Ok(())
    }

    /// The addresses that the nodes of `partitions` have now. From now on the watch hears when they change.
    fn addresses_in(
        &self,
        network: &Network,
        partitions: &[NetworkPartition],
    ) -> Result<HashMap<NodeId, Stations>> {
        let members = partitions.iter().flat_map(|partition| partition.groups(network)).flatten();
        let mut found = HashMap::new();
        let mut fabric = self.in_fabric()?;
        for id in BTreeSet::from_iter(members.map(|at| network.nodes()[at].id)) {
            // One that does not run has none.
            tolerate_absence(self.nodes.get(id).and_then(|node| {
                let mut inside = node.process.in_network(Netlink::open)?;
                fabric.follow_namespace(node.process.pid())?;
                let macs = inside.links()?.into_iter().filter_map(|state| state.mac).collect();
                let ips = inside.addresses()?.into_iter().map(|state| state.address.addr());
                let ips = ips.filter(|ip| !ip.is_loopback()).collect();
                found.insert(id, Stations { macs, ips });
                Ok(())
            }))?;
        }
        Ok(found)
    }

    pub(super) fn put_filter(&self, filter: &Filter) -> kernel::Result<()> {
        let put = |netlink: &mut Netlink| {
            netlink.set_drop_rules(filter.device.index(), Hook::Ingress, &filter.ingress)?;
            netlink.set_drop_rules(filter.device.index(), Hook::Egress, &filter.egress)
        };
        let outcome = if filter.device.is_direct() {
            self.in_node(filter.node).and_then(|mut inside| put(&mut inside))
        } else {
            self.with_fabric(put)
        };
        match outcome {
            // The interface has been deleted or its node has ended, so nothing passes.
            Err(error) if matches!(error.errno(), Some(Errno::ENODEV | Errno::ESRCH)) => Ok(()),
            other => other,
        }
    }

    pub(super) fn remove_filter(&self, filter: &Filter) -> kernel::Result<()> {
        self.put_filter(&Filter { ingress: Vec::new(), egress: Vec::new(), ..*filter })
    }
}

/// The resources of `layout` that cannot exist while `nodes` do not run.
fn needing<'a>(layout: &'a Layout, nodes: &BTreeSet<NodeId>) -> Vec<&'a Resource> {
    let mut resources =
        layout.dependents(|key| matches!(key, Key::Node(id) if nodes.contains(&id)));
    resources.retain(|resource| !matches!(resource, Resource::Node { .. }));
    resources
}
