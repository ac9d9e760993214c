//! Putting computed routes into a node, as far as its user has left the interfaces able to take them.

use std::{
    collections::{BTreeMap, HashMap, hash_map::Entry},
    net::IpAddr,
};

use ipnet::IpNet;
use kernel::{
    Result,
    netlink::{AddressState, GroupRoute, HopGroups, LinkState, Netlink, Route},
};
use nix::errno::Errno;
use planner::{Device, Interface, Routes};
use scenario::{
    Address, Family,
    routing::{MAX_PLAIN_ROUTES, NextHop},
};

use super::{Executor, interfaces::locate, loss::Loss};

/// The devices and addresses that a node has now.
pub(super) struct Inside {
    /// By their [`Interface::port`].
    devices: BTreeMap<Device, LinkState>,
    /// By their device's index.
    addresses: HashMap<u32, Vec<IpAddr>>,
}

impl Inside {
    pub(super) fn read(netlink: &mut Netlink) -> Result<Self> {
        let with_port =
            |state: LinkState| Some((Device::of_interface(state.index, state.peer)?, state));
        let devices = netlink.links()?.into_iter().filter_map(with_port).collect();
        let mut addresses = HashMap::<u32, Vec<IpAddr>>::new();
        for AddressState { index, address, .. } in netlink.addresses()? {
            addresses.entry(index).or_default().push(address.addr());
        }
        Ok(Self { devices, addresses })
    }

    pub(super) fn device(&self, interface: &Interface) -> Option<&LinkState> {
        self.devices.get(&interface.port)
    }

    /// The index of `interface`, if routes of `family` can lead through it: it is up, and has an address in
    /// a subnet that the scenario gives it.
    pub(super) fn usable(&self, interface: &Interface, family: Family) -> Option<u32> {
        let index = self.device(interface).filter(|state| state.is_up)?.index;
        let fits = |ip: IpAddr| Family::of(ip) == family && interface.is_on_subnet_of(ip);
        self.addresses.get(&index)?.iter().copied().any(fits).then_some(index)
    }
}

impl Executor {
    /// Changes a node's computed routes from `old` to `new`.
    pub(super) fn route(&self, old: Option<&Routes>, new: Option<&Routes>) -> Result<()> {
        let Some(node) = new.or(old).map(|routes| routes.node) else { return Ok(()) };
        let mut netlink = self.in_node(node)?;
        if let Some(new) = new.filter(|new| new.additions(old).next().is_some()) {
            let is_untouched = !new.interfaces.iter().any(|own| self.has_lost_routes(own.port));
            // A physical node's table is its machine's, where a stop removes only routes.
            let shares_hops =
                new.table.len() > 2 * MAX_PLAIN_ROUTES && !self.nodes.get(node)?.is_physical;
            if !(is_untouched && add_all(&mut netlink, old, new, shares_hops)?) {
                self.add_possible(&mut netlink, new, new.additions(old))?;
            }
        }
        old.iter().flat_map(|old| old.withdrawals(new)).try_for_each(|to| netlink.delete_route(to))
    }

    /// Adds each of `wanted` through those of its next hops that can be used, and notes the other hops.
    pub(super) fn add_possible<'a>(
        &self,
        netlink: &mut Netlink,
        routes: &Routes,
        wanted: impl Iterator<Item = (IpNet, &'a [NextHop])>,
    ) -> Result<()> {
        let inside = Inside::read(netlink)?;
        let usable =
            |interface| [Family::V4, Family::V6].map(|family| inside.usable(interface, family));
        let indexes: Vec<[Option<u32>; 2]> = routes.interfaces.iter().map(usable).collect();
        for (to, hops) in wanted {
            let family = Address(to).family();
            let postpone = |hop: &NextHop| {
                self.note_loss(routes.interfaces[hop.interface].port, Loss::Routes(family))
            };
            let mut via = Vec::new();
            for hop in hops {
                match indexes[hop.interface][usize::from(family == Family::V6)] {
                    Some(index) => via.push((index, hop.gateway)),
                    None => postpone(hop),
                }
            }
            let outcome = (!via.is_empty()).then(|| netlink.set_routes(&[Route { to, via }]));
            match outcome {
                Some(Ok(())) => continue,
                Some(Err(error)) if !error.errno().is_some_and(is_users_doing) => {
                    return Err(error);
                }
                Some(Err(error)) => {
                    hops.iter().for_each(postpone);
                    self.warn_once(
                        routes.node,
                        format!("{error}; it is tried again when the interface changes"),
                    );
                }
                None => {}
            }
            // An earlier route there leads the wrong way now.
            netlink.delete_route(to)?;
        }
        Ok(())
    }
}

/// Whether a route can be refused like this because of how a node's interfaces have been set up.
fn is_users_doing(errno: Errno) -> bool {
    use Errno::{EACCES, EHOSTUNREACH, EINVAL, ENETDOWN, ENETUNREACH, ENODEV};
    matches!(errno, EACCES | EHOSTUNREACH | EINVAL | ENETDOWN | ENETUNREACH | ENODEV)
}

/// Adds all that `routes` has beyond `old` in a few calls, which is the usual case. Says whether the node took them.
fn add_all(
    netlink: &mut Netlink,
    old: Option<&Routes>,
    routes: &Routes,
    shares_hops: bool,
) -> Result<bool> {
    let mut indexes = Vec::new();
    for interface in routes.interfaces.iter() {
        let Some(state) = locate(netlink, interface.port, &interface.name)? else {
            return Ok(false);
        };
        indexes.push(state.index);
    }
    let via = |hops: &[NextHop]| {
        Vec::from_iter(hops.iter().map(|hop| (indexes[hop.interface], hop.gateway)))
    };
    let (shared, plain): (Vec<_>, Vec<_>) =
        routes.additions(old).partition(|(_, hops)| shares_hops && hops.len() > 1);
    let plain = Vec::from_iter(plain.into_iter().map(|(to, hops)| Route { to, via: via(hops) }));
    Ok(netlink.set_routes(&plain).is_ok()
        && (shared.is_empty() || add_shared(netlink, routes, &shared, via).is_ok()))
}

/// Adds `wanted`, which are among `routes` and have several next hops each, through groups of those.
fn add_shared(
    netlink: &mut Netlink,
    routes: &Routes,
    wanted: &[(IpNet, &[NextHop])],
    via: impl Fn(&[NextHop]) -> Vec<(u32, IpAddr)>,
) -> Result<()> {
    let mut groups = HopGroups::read(netlink)?;
    // Routes with the same hops share one allocation, which is quicker to look up than the hops are.
    let mut ids = HashMap::new();
    for hops in routes.table.values().filter(|hops| hops.len() > 1) {
        if let Entry::Vacant(place) = ids.entry(hops.as_ptr()) {
            place.insert(groups.id(netlink, &via(hops))?);
        }
    }
    let route = |&(to, hops): &(IpNet, &[NextHop])| GroupRoute { to, group: ids[&hops.as_ptr()] };
    netlink.set_group_routes(&Vec::from_iter(wanted.iter().map(route)))?;
    groups.remove_unused(netlink)
}
