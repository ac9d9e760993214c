//! Sends each step to the code for its kind of part.

use std::sync::{Arc, atomic::AtomicBool};

use host::Loan;
use kernel::{lock, netlink::Netlink};
use planner::{Device, Interface, Key, Part, Slot, Step};
use scenario::{Network, NodeId};
use services::Provision;

use super::{
    Executor, absence::tolerate_absence, devices, interfaces, limits, loss::Loss, node_sysctls,
    record_names::label,
};
use crate::{Error, Result};

impl Executor {
    pub(super) fn perform(
        &self,
        step: Step,
        provision: &Arc<Provision>,
        interrupt: &AtomicBool,
    ) -> Result<()> {
        let serve = |node: &NodeId, old, new| {
            let excuse = |error| self.excuse(error);
            self.steward.serve(*node, old, new, provision, interrupt, &excuse).or_else(excuse)
        };
        let (part, outcome) = match step {
            Step::Create(Part::Services { node, services }) => return serve(node, &[], services),
            Step::Update(
                Part::Services { services: old, .. },
                Part::Services { node, services },
            ) => return serve(node, old, services),
            Step::Remove(Part::Services { node, services }) => return serve(node, services, &[]),
            Step::Create(part) => (part, self.put(None, part)),
            Step::Update(old @ Part::Netem { .. }, part) => {
                if let Some(message) = self.netem_backlog(old, part) {
                    (self.site.alert)(subject(part.key(), provision.network()) + &message);
                }
                (part, self.put(Some(old), part))
            }
            Step::Update(old, part) => (part, self.put(Some(old), part)),
            Step::Settle(part) => (part, self.settle(part)),
            // At worst some frames are lost. The part may be gone already, if another daemon began the plan.
            Step::Drain(part) => (part, self.drain(part).or(Ok(()))),
            Step::Remove(part) => (part, tolerate_absence(self.remove(part))),
        };
        outcome.or_else(|error| self.excuse_deleted(part, error)).map_err(|source| Error::Kernel {
            subject: subject(part.key(), provision.network()),
            source,
        })
    }

    /// Makes `part`, or changes `old` into it.
    fn put(&self, old: Option<&Part>, part: &Part) -> kernel::Result<()> {
        match (part, old) {
            (Part::Names(lines), _) => self.nodes.set_names(lines),
            (Part::Node { id, name, settings, container }, _) => {
                let old = if let Some(Part::Node { settings, .. }) = old {
                    Some(*settings)
                } else {
                    None
                };
                if old.is_none() && settings.is_physical {
                    self.site.ledger.borrow(&label(part.key()), Loan::of_settings())?;
                }
                if old.is_none() {
                    self.nodes.start(*id, name, container.as_deref(), settings.is_physical)?;
                }
                let node = self.nodes.get(*id)?;
                limits::impose(&self.site, &node, old.map(|old| old.limits), settings.limits)?;
                node.process
                    .in_network(|| node_sysctls::configure(&node, old, *settings, &self.newcomers))
            }
            (Part::Cable { port, node, name, mac, mtu, up }, None) => {
                let node = self.nodes.get(*node)?;
                if node.is_physical {
                    self.site.ledger.borrow(
                        &label(part.key()),
                        Loan::Device { name: name.clone(), mac: mac.0 },
                    )?;
                }
                let end = (node.process.pid(), name.as_str(), *mac);
                self.with_fabric(|netlink| devices::add_cable(netlink, *port, end, *mtu, *up))
            }
            (
                Part::Cable { port, node, name, mac, mtu, up },
                Some(Part::Cable { mac: old_mac, mtu: old_mtu, .. }),
            ) => {
                let mut inside = self.in_node(*node)?;
                if let Some(state) = interfaces::locate(&mut inside, *port, name)? {
                    interfaces::recable(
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
            (Part::Interface(new), Some(Part::Interface(old))) => {
                self.put_interface(Some(old), new)
            }
            (Part::Interface(new), _) => self.put_interface(None, new),
            (Part::Routes(new), Some(Part::Routes(old))) => self.route(Some(old), Some(new)),
            (Part::Routes(new), _) if new.table.is_empty() => Ok(()),
            (Part::Routes(new), _) => self.route(None, Some(new)),
            (Part::Outside { device, to, mtu }, _) => self.add_outside(*device, to, *mtu),
            (Part::Control { port, control }, _) => self.add_control(*port, control),
            (Part::Uplink(node), _) => self.add_uplink(*node),
            _ => self.with_fabric(|netlink| devices::put(&self.fabric, netlink, part, old)),
        }
    }

    fn put_interface(&self, old: Option<&Interface>, new: &Interface) -> kernel::Result<()> {
        let waiting = self.nodes.get(new.node)?.process.in_network(|| {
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

    fn settle(&self, part: &Part) -> kernel::Result<()> {
        if let Part::Interface(interface) = part {
            let is_physical = self.nodes.get(interface.node)?.is_physical;
            interfaces::settle(&mut self.in_node(interface.node)?, interface, is_physical)?;
            return self.with_fabric(|netlink| devices::settle_port(netlink, interface.port));
        }
        self.with_fabric(|netlink| {
            let unsettled = part.unsettled(None);
            unsettled.iter().try_for_each(|device| devices::settle(netlink, &device.name()))
        })
    }

    /// Passes over a failure on a link one of whose interfaces a user has deleted, which takes its port too.
    fn excuse_deleted(&self, part: &Part, error: kernel::Error) -> kernel::Result<()> {
        let ports = part
            .key()
            .link()
            .into_iter()
            .flat_map(|link| [0, 1].map(|side| Device::Link(link, side, Slot::Port)));
        for port in ports {
            if let Some(Part::Cable { node, name, .. }) = self.running.parts().get(&port.maker())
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

    fn drain(&self, part: &Part) -> kernel::Result<()> {
        part.drained().map_or(Ok(()), |drained| self.put(Some(part), &drained))?;
        self.with_fabric(|netlink| devices::wait_until_empty(&self.fabric, netlink, part))
    }

    fn remove(&self, part: &Part) -> kernel::Result<()> {
        match part {
            Part::Node { id, name, .. } => self
                .nodes
                .remove(*id, name)
                .and(limits::lift(&self.site, *id))
                .and(self.site.ledger.give_back(Some(&label(part.key())))),
            Part::Routes(old) => self.route(Some(old), None),
            Part::Outside { .. } | Part::Control { .. } | Part::Uplink(_) => {
                self.remove_from_host(part)
            }
            // An interface goes with its cable.
            Part::Interface(interface) => {
                self.forget_losses(interface.port);
                Ok(())
            }
            Part::Names(_) => Ok(()),
            _ => self.with_fabric(|netlink| devices::remove(&self.fabric, netlink, part)),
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
    fn with_fabric(
        &self,
        work: impl FnOnce(&mut Netlink) -> kernel::Result<()>,
    ) -> kernel::Result<()> {
        let spare = lock(&self.sockets).pop();
        let mut netlink = spare.map_or_else(|| self.in_fabric(), Ok)?;
        // After a failure it may have answers left over.
        work(&mut netlink).map(|()| lock(&self.sockets).push(netlink))
    }
}

/// How a message about a part starts: `node r1: ` or `link r1-r2: `.
fn subject(key: Key, network: &Network) -> String {
    let stations = network.stations();
    if let Some(station) = stations.iter().find(|station| Some(station.id) == key.node()) {
        return format!("node {}: ", station.name);
    }
    let wire = network.wires().iter().find(|wire| Some(wire.id) == key.link());
    let names = wire.map(|wire| wire.ends.map(|end| &stations[end.station].name));
    names.map(|[a, b]| format!("link from {a} to {b}: ")).unwrap_or_default()
}
