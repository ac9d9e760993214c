//! Giving a node back the routes and addresses that the kernel took while its user had an interface
//! shut down, readdressed, or without IPv6.
//!
//! Each loss is noted, and made good once, when the interface can take it again. So a route or an address
//! that the user has deleted on purpose stays deleted.

use std::{collections::BTreeSet, net::IpAddr};

use ipnet::IpNet;
use kernel::{
    Result, lock,
    netlink::{PeerChange, PeerEvent},
};
use planner::{Device, Interface, Key, Resource};
use scenario::{Address, Family, NodeId};

use super::{Executor, absence::tolerate_absence, loss::Loss, routes::Inside};

/// Whether `address` is the one that the kernel makes when IPv6 starts on an interface.
fn is_automatic(address: IpNet) -> bool {
    matches!(address.addr(), IpAddr::V6(ip) if ip.is_unicast_link_local() && ip.octets()[11..13] == [0xff, 0xfe])
}

impl Executor {
    pub(super) fn note_loss(&self, port: Device, loss: Loss) {
        lock(&self.losses).insert((port, loss));
    }

    pub(super) fn has_lost_routes(&self, port: Device) -> bool {
        let losses = lock(&self.losses);
        Family::ALL.iter().any(|&family| losses.contains(&(port, Loss::Routes(family))))
    }

    /// Forgets the losses of an interface that has been removed.
    pub(super) fn forget_losses(&self, port: Device) {
        lock(&self.losses).retain(|(other, _)| *other != port);
    }

    /// Raises an alert about a node, unless that was the last one about it.
    pub(super) fn warn_once(&self, node: NodeId, message: String) {
        let Ok(node) = self.nodes.get(node) else { return };
        if std::mem::replace(&mut *lock(&node.last_warning), message.clone()) != message {
            (self.run_context.alert)(format!("node {}: {message}", node.name));
        }
    }

    fn interface(&self, port: Device) -> Option<&Interface> {
        match self.running.resources().get(&Key::Interface(port))? {
            Resource::Interface(interface) => Some(interface),
            _ => None,
        }
    }

    /// Acts on what has happened to the nodes' interfaces since the last call. Says whether a node may have
    /// gained or lost an address.
    pub(crate) fn follow_interfaces(&self) -> bool {
        let mut is_readdressed = false;
        let mut changed = BTreeSet::new();
        let mut restarted = BTreeSet::new();
        for event in self.watch.iter().flat_map(|watch| watch.take_events()) {
            is_readdressed |= !matches!(event, PeerEvent::Changed { change: PeerChange::Down, .. });
            let PeerEvent::Changed { index, peer, change } = event else {
                self.look_for_losses();
                changed.extend(lock(&self.losses).iter().map(|(port, _)| *port));
                continue;
            };
            let Some(interface) =
                Device::of_interface(index, peer).and_then(|port| self.interface(port))
            else {
                continue;
            };
            let note = |loss| self.note_loss(interface.port, loss);
            match change {
                PeerChange::Down => Family::ALL.iter().copied().map(Loss::Routes).for_each(note),
                PeerChange::Removed(address) if is_automatic(address) => note(Loss::Ipv6Addresses),
                PeerChange::Removed(address) if interface.is_on_subnet_of(address.addr()) => {
                    note(Loss::Routes(Address(address).family()))
                }
                PeerChange::Added(address) if is_automatic(address) => {
                    restarted.insert(interface.port);
                }
                _ => {}
            }
            changed.insert(interface.port);
        }
        for interface in changed.into_iter().filter_map(|port| self.interface(port)) {
            let has_restarted = restarted.contains(&interface.port);
            let outcome = self.restore(interface, has_restarted);
            // The node may have ended, or its user may have changed the interface again.
            if let Err(error) = tolerate_absence(outcome) {
                self.warn_once(interface.node, error.to_string());
            }
        }
        is_readdressed
    }

    /// Makes good what `interface` has lost, as far as it can take that now.
    fn restore(&self, interface: &Interface, has_restarted_ipv6: bool) -> Result<()> {
        let port = interface.port;
        let lacks_addresses =
            has_restarted_ipv6 && lock(&self.losses).contains(&(port, Loss::Ipv6Addresses));
        if !lacks_addresses && !self.has_lost_routes(port) {
            return Ok(());
        }
        let mut netlink = self.in_node(interface.node)?;
        let mut inside = Inside::read(&mut netlink)?;
        let device =
            inside.device(interface).filter(|state| state.has_ipv6 && state.controller.is_none());
        if let Some(state) = device.filter(|_| lacks_addresses) {
            let mut wanted =
                interface.addresses.iter().filter(|address| address.family() == Family::V6);
            wanted.try_for_each(|address| netlink.add_address(state.index, address.0))?;
            lock(&self.losses).remove(&(port, Loss::Ipv6Addresses));
            inside = Inside::read(&mut netlink)?;
        }
        let mut families = Family::ALL.to_vec();
        families.retain(|&family| {
            inside.usable(interface, family).is_some()
                && lock(&self.losses).remove(&(port, Loss::Routes(family)))
        });
        let Some(Resource::Routes(routes)) =
            self.running.resources().get(&Key::Routes(interface.node))
        else {
            return Ok(());
        };
        let lost = routes.additions(None).filter(|(to, hops)| {
            families.contains(&Address(*to).family())
                && hops.iter().any(|hop| routes.interfaces[hop.interface].port == port)
        });
        self.add_possible(&mut netlink, routes, lost)
    }

    /// Notes the losses that can be told from how the interfaces are now, when events have been missed.
    fn look_for_losses(&self) {
        let mut interfaces =
            Vec::from_iter(self.running.resources().keys().filter_map(|key| match key {
                Key::Interface(port) => self.interface(*port),
                _ => None,
            }));
        interfaces.sort_by_key(|interface| interface.node);
        for own in interfaces.chunk_by(|a, b| a.node == b.node) {
            let Ok(inside) = self.in_node(own[0].node).and_then(|mut node| Inside::read(&mut node))
            else {
                continue;
            };
            for (interface, address) in
                own.iter().flat_map(|own| own.addresses.iter().map(move |a| (own, a)))
            {
                if inside.usable(interface, address.family()).is_none() {
                    self.note_loss(interface.port, Loss::Routes(address.family()));
                }
                if !inside.device(interface).is_some_and(|state| state.is_up && state.has_ipv6) {
                    self.note_loss(interface.port, Loss::Ipv6Addresses);
                }
            }
        }
    }
}
