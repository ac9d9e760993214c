//! Sends each step to the code for its kind of resource.

use std::sync::Arc;

use host::HostChange;
use kernel::{Cancel, lock, netlink::Netlink};
use planner::{Device, Interface, Key, Resource, Slot, Step};
use scenario::{Network, NodeId};
use services::ServicePlan;

use super::{
    Executor, absence::tolerate_absence, devices, interfaces, limits, loss::Loss, node_sysctls,
    record_names::label,
};
use crate::{Error, Result};

impl Executor {
    pub(super) fn perform(
        &self,
        step: Step,
        service_plan: &Arc<ServicePlan>,
        interrupt: &Cancel,
    ) -> Result<()> {
        let serve = |node: &NodeId, old, new| {
            let tolerate = |error| self.tolerate(error);
            self.service_manager
                .serve(*node, old, new, service_plan, interrupt, &tolerate)
                .or_else(tolerate)
        };
        let (resource, outcome) = match step {
            Step::Create(Resource::Services { node, services }) => {
                return serve(node, &[], services);
            }
            Step::Update(
                Resource::Services { services: old, .. },
                Resource::Services { node, services },
            ) => return serve(node, old, services),
            Step::Remove(Resource::Services { node, services }) => {
                return serve(node, services, &[]);
            }
            Step::Create(resource @ Resource::Node { id, .. }) => {
                let started = self.put(None, resource, interrupt);
                (
                    resource,
                    started.and_then(|()| self.place_in_own_root(*id, service_plan.network())),
                )
            }
            Step::Create(resource) => (resource, self.put(None, resource, interrupt)),
            Step::Update(old @ Resource::Netem { .. }, resource) => {
                if let Some(message) = self.netem_backlog(old, resource) {
                    (self.run_context.alert)(
                        subject(resource.key(), service_plan.network()) + &message,
                    );
                }
                (resource, self.put(Some(old), resource, interrupt))
            }
            Step::Update(old, resource) => (resource, self.put(Some(old), resource, interrupt)),
            Step::Settle(resource) => (resource, self.settle(resource)),
            // At worst some frames are lost. The resource may be gone already, if another daemon began the plan.
            Step::Drain(resource) => (resource, self.drain(resource, interrupt).or(Ok(()))),
            Step::Remove(resource) => (resource, self.remove(resource)),
        };
        let outcome = outcome.or_else(|error| self.tolerate_deleted_interface(resource, error));
        outcome.or_else(|source| {
            let subject = subject(resource.key(), service_plan.network());
            let error = Error::Kernel { subject, source };
            if let Resource::Program(_) = resource { self.tolerate(error) } else { Err(error) }
        })
    }

    /// Makes `resource`, or changes `old` into it.
    fn put(
        &self,
        old: Option<&Resource>,
        resource: &Resource,
        interrupt: &Cancel,
    ) -> kernel::Result<()> {
        match (resource, old) {
            (Resource::Names(lines), _) => self.nodes.set_names(lines),
            (Resource::Node { .. }, _) => self.put_node(old, resource, interrupt),
            (Resource::NodeVeth { port, node, name, mac, mtu, up }, None) => {
                let node = self.nodes.get(*node)?;
                if node.is_physical {
                    self.run_context.undo_log.record(
                        &label(resource.key()),
                        HostChange::Device { name: name.clone(), mac: mac.0 },
                    )?;
                }
                let end = (node.process.pid(), name.as_str(), *mac);
                self.with_fabric(|netlink| devices::add_node_veth(netlink, *port, end, *mtu, *up))
            }
            (
                Resource::NodeVeth { port, node, name, mac, mtu, up },
                Some(Resource::NodeVeth { mac: old_mac, mtu: old_mtu, .. }),
            ) => {
                let mut inside = self.in_node(*node)?;
                if let Some(state) = interfaces::locate(&mut inside, *port, name)? {
                    interfaces::update_veth(
                        &mut inside,
                        state.index,
                        (*old_mac, *old_mtu),
                        (*mac, *mtu),
                    )?;
                }
                self.with_fabric(|netlink| {
                    netlink.set_mtu(port.index(), *mtu)?;
                    netlink.set_up(port.index(), *up)
                })
            }
            (Resource::DirectVeth(new), Some(Resource::DirectVeth(old))) => {
                self.update_direct_veth(old, new)
            }
            (Resource::Stacked(new), Some(Resource::Stacked(old))) => {
                self.put_stacked(Some(old), new)
            }
            (Resource::Stacked(new), _) => self.put_stacked(None, new),
            (Resource::Filter(filter), _) => self.put_filter(filter),
            (Resource::DirectVeth(new), _) => self.add_direct_veth(new),
            (Resource::Interface(new), Some(Resource::Interface(old))) => {
                self.put_interface(Some(old), new)
            }
            (Resource::Interface(new), _) => self.put_interface(None, new),
            (Resource::Routes(new), Some(Resource::Routes(old))) => {
                self.route(Some(old), Some(new))
            }
            (Resource::Routes(new), _) if new.table.is_empty() => Ok(()),
            (Resource::Routes(new), _) => self.route(None, Some(new)),
            (Resource::Outside { device, to, mtu }, _) => self.add_outside(*device, to, *mtu),
            (Resource::Control { port, control }, _) => self.add_control(*port, control, interrupt),
            (Resource::Encryption(wire_guard), old) => {
                self.put_encryption(wire_guard, old.is_none())
            }
            (Resource::Program(new), Some(Resource::Program(old))) => {
                self.put_program(Some(old), new, interrupt)
            }
            (Resource::Program(new), _) => self.put_program(None, new, interrupt),
            (Resource::Ports { node, ports }, _) => {
                self.ports.publish(&self.nodes.get(*node)?, ports)
            }
            (Resource::Uplink(node), _) => self.add_uplink(*node),
            _ => self.with_fabric(|netlink| devices::put(&self.fabric, netlink, resource, old)),
        }
    }

    fn put_node(
        &self,
        old: Option<&Resource>,
        resource: &Resource,
        interrupt: &Cancel,
    ) -> kernel::Result<()> {
        let Resource::Node { id, name, settings, sysctl, container, resolv_conf } = resource else {
            return Ok(());
        };
        let (old, old_resolv_conf) = match old {
            Some(Resource::Node { settings, sysctl, resolv_conf, .. }) => {
                (Some((*settings, sysctl)), resolv_conf)
            }
            _ => (None, &None),
        };
        if old.is_none() && settings.is_physical {
            self.run_context.undo_log.record(&label(resource.key()), HostChange::of_settings())?;
        }
        if old.is_none() {
            self.nodes.start(*id, name, container.as_deref(), settings.is_physical, interrupt)?;
        }
        let node = self.nodes.get(*id)?;
        if resolv_conf != old_resolv_conf {
            self.nodes.set_resolvers(&node, resolv_conf.as_deref())?;
        }
        limits::impose(&self.run_context, &node, old.map(|(old, _)| old.limits), settings.limits)?;
        node.process.in_network(|| {
            node_sysctls::configure(&node, old, (*settings, sysctl), &self.newcomers)
        })
    }

    fn put_interface(&self, old: Option<&Interface>, new: &Interface) -> kernel::Result<()> {
        let node = self.nodes.get(new.node)?;
        // An interface with no addresses has nothing that would need to be restored.
        if new.port.is_direct() && !new.addresses.is_empty() {
            self.with_fabric(|netlink| netlink.follow_namespace(node.process.pid()))?;
        }
        let waiting = node.process.in_network(|| {
            let mut netlink = Netlink::open()?;
            if new.carrier && old.is_some_and(|old| !old.carrier) {
                interfaces::refill(&mut netlink, new)?;
            }
            interfaces::configure(&mut netlink, old, new)
        })?;
        if let Some(address) = waiting.first() {
            self.note_loss(new.port, Loss::Ipv6Addresses);
            let name = &new.name;
            self.warn_once(
                new.node,
                format!("IPv6 is off on {name}, so it gets {address} only when that is turned on"),
            );
        }
        Ok(())
    }

    fn settle(&self, resource: &Resource) -> kernel::Result<()> {
        let hurry = &self.run_context.hurry;
        if let Resource::Interface(interface) = resource {
            let is_physical = self.nodes.get(interface.node)?.is_physical;
            interfaces::settle(&mut self.in_node(interface.node)?, interface, is_physical, hurry)?;
            if interface.port.is_in_node() {
                return Ok(());
            }
            return self
                .with_fabric(|netlink| devices::settle_port(netlink, interface.port, hurry));
        }
        self.with_fabric(|netlink| {
            let unsettled = resource.unsettled(None);
            unsettled.iter().try_for_each(|device| devices::settle(netlink, &device.name(), hurry))
        })
    }

    /// Passes over a failure on a link one of whose interfaces a user has deleted, which takes its port too.
    fn tolerate_deleted_interface(
        &self,
        resource: &Resource,
        error: kernel::Error,
    ) -> kernel::Result<()> {
        let ports = resource
            .key()
            .link()
            .into_iter()
            .flat_map(|link| [0, 1].map(|side| Device::Link(link, side, Slot::Port)));
        for port in ports {
            if let Some(Resource::NodeVeth { node, name, .. }) =
                self.running.resources().get(&port.maker())
                && let Ok(owner) = self.nodes.get(*node)
                && self.nodes.is_alive(*node)
                && matches!(
                    self.in_fabric().and_then(|mut fabric| fabric.find_link(&port.name())),
                    Ok(None)
                )
            {
                let advice = format!("`corectl restart {}` makes it again", owner.name);
                self.warn_once(
                    *node,
                    format!("{name} has been deleted, so its link carries nothing; {advice}"),
                );
                return Ok(());
            }
        }
        Err(error)
    }

    fn drain(&self, resource: &Resource, interrupt: &Cancel) -> kernel::Result<()> {
        resource
            .drained()
            .map_or(Ok(()), |drained| self.put(Some(resource), &drained, interrupt))?;
        self.with_fabric(|netlink| {
            devices::wait_until_empty(&self.fabric, netlink, resource, interrupt)
        })
    }

    fn remove(&self, resource: &Resource) -> kernel::Result<()> {
        match resource {
            Resource::Node { id, name, .. } => self
                .nodes
                .remove(*id, name)
                .and(limits::lift(&self.run_context, *id))
                .and(self.revert(Some(&label(resource.key())))),
            Resource::Routes(old) => tolerate_absence(self.route(Some(old), None)),
            Resource::Outside { .. } | Resource::Control { .. } | Resource::Uplink(_) => {
                self.remove_from_host(resource)
            }
            // An interface goes with its veth.
            Resource::Interface(interface) => {
                self.forget_losses(interface.port);
                Ok(())
            }
            Resource::DirectVeth(pair) => self.remove_direct_veth(pair),
            Resource::Stacked(old) => self.remove_stacked(old),
            Resource::Filter(filter) => self.remove_filter(filter),
            Resource::Program(program) => self.remove_program(program),
            Resource::Ports { node, .. } => {
                self.ports.withdraw(*node);
                Ok(())
            }
            Resource::Names(_) => Ok(()),
            _ => tolerate_absence(
                self.with_fabric(|netlink| devices::remove(&self.fabric, netlink, resource)),
            ),
        }
    }

    /// Opening a socket costs microseconds, and keeping one would cost a descriptor for each node.
    pub(super) fn in_node(&self, node: NodeId) -> kernel::Result<Netlink> {
        self.nodes.get(node)?.process.in_network(Netlink::open)
    }

    pub(super) fn in_fabric(&self) -> kernel::Result<Netlink> {
        self.fabric.process().in_network(Netlink::open)
    }

    /// Lends `work` a socket in the fabric, which the plan's later steps use again.
    pub(super) fn with_fabric(
        &self,
        work: impl FnOnce(&mut Netlink) -> kernel::Result<()>,
    ) -> kernel::Result<()> {
        let spare = lock(&self.sockets).pop();
        let mut netlink = spare.map_or_else(|| self.in_fabric(), Ok)?;
        // After a failure it may have answers left over.
        work(&mut netlink).map(|()| lock(&self.sockets).push(netlink))
    }
}

/// How a message about a resource starts: `node r1: ` or `link r1-r2: `.
fn subject(key: Key, network: &Network) -> String {
    let nodes = network.nodes();
    if let Some(node) = nodes.iter().find(|node| Some(node.id) == key.node()) {
        return format!("node {}: ", node.name);
    }
    let link = network.links().iter().find(|link| Some(link.id) == key.link());
    let names = link.map(|link| link.ends.map(|end| &nodes[end.node_index].name));
    names.map(|[a, b]| format!("link from {a} to {b}: ")).unwrap_or_default()
}
