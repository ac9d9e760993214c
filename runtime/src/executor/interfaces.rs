//! Steps on a node's interfaces.
//!
//! A node's inside belongs to its user, who may have shut an interface down, renamed it, readdressed it or
//! moved it away. No step fails or waits because of that.

use std::os::fd::AsFd;

use ipnet::IpNet;
use kernel::{
    Result,
    netlink::{LinkState, Netlink},
    offload, sysctl,
};
use nix::errno::Errno;
use planner::{Device, Interface};
use scenario::{Address, Family, Mac, Sysctls};

use super::{absence::tolerate_absence, devices::wait_until, user_sysctls};

/// The interface whose [`Interface::port`] is `port`, and which had `name` when it was made.
pub(super) fn locate(netlink: &mut Netlink, port: Device, name: &str) -> Result<Option<LinkState>> {
    if port.is_in_node() {
        return netlink.find_link_by_index(port.index());
    }
    let is_it = |state: &LinkState| state.peer == Some(port.index());
    match netlink.find_link(name)?.filter(is_it) {
        None => Ok(netlink.links()?.into_iter().find(is_it)),
        found => Ok(found),
    }
}

/// Changes whichever of the MAC address and the MTU differ between `old` and `new`.
pub(super) fn update_veth(
    netlink: &mut Netlink,
    index: u32,
    old: (Mac, u32),
    new: (Mac, u32),
) -> Result<()> {
    if new.1 != old.1 {
        netlink.set_mtu(index, new.1)?;
    }
    if new.0 == old.0 { Ok(()) } else { netlink.set_mac(index, new.0.0) }
}

/// Runs on a thread inside the node's namespace. Gives the addresses that have to wait until IPv6 is
/// turned on again.
pub(super) fn configure(
    netlink: &mut Netlink,
    old: Option<&Interface>,
    new: &Interface,
) -> Result<Vec<Address>> {
    let Some(mut state) = locate(netlink, new.port, &new.name)? else { return Ok(Vec::new()) };
    tune(netlink, &state, old, new)?;
    if !new.sysctl.is_empty() {
        // One of them may have turned IPv6 off.
        state = netlink.link(&state.name)?;
    }
    let waiting = readdress(netlink, &state, old, new)?;
    // A direct link has nothing between its ends that could be down in their place.
    let is_up = |interface: &Interface| interface.carrier || !interface.port.is_direct();
    if is_up(new) != old.is_some_and(is_up) {
        match netlink.set_up(state.index, is_up(new)) {
            // The user has shut a subinterface's parent down. The kernel will bring them up together.
            Err(error) if new.port.is_stacked() && error.errno() == Some(Errno::ENETDOWN) => {}
            other => other?,
        }
    }
    Ok(waiting)
}

/// Changes the addresses of `old` into those of `new`, and gives those that have to wait for IPv6.
fn readdress(
    netlink: &mut Netlink,
    state: &LinkState,
    old: Option<&Interface>,
    new: &Interface,
) -> Result<Vec<Address>> {
    if old.is_some_and(|old| old.addresses == new.addresses) {
        return Ok(Vec::new());
    }
    // Removals first: taking away an IPv4 address takes the later ones in its subnet too.
    for address in old.iter().flat_map(|old| &old.addresses).filter(|a| !new.addresses.contains(a))
    {
        tolerate_absence(netlink.delete_address(state.index, address.0))?;
    }
    let mut waiting = Vec::new();
    for &address in &new.addresses {
        // Where the kernel has no IPv6 at all, the refusal is reported.
        if address.family() == Family::V6
            && !state.has_ipv6
            && sysctl::get("net/ipv6/conf/all/disable_ipv6").is_ok()
        {
            waiting.push(address);
        } else {
            netlink.add_address(state.index, address.0)?;
        }
    }
    Ok(waiting)
}

/// Applies the settings of `new` that differ from those of `old`.
fn tune(
    netlink: &mut Netlink,
    state: &LinkState,
    old: Option<&Interface>,
    new: &Interface,
) -> Result<()> {
    let name = &state.name;
    if new.offload != old.is_none_or(|old| old.offload) {
        offload::set(netlink.as_fd(), name, new.offload)?;
    }
    if new.retransmit_time != old.and_then(|old| old.retransmit_time) {
        let milliseconds = new
            .retransmit_time
            .map_or(1000, |retransmit_time| retransmit_time.as_millis())
            .to_string();
        for family in ["ipv4", "ipv6"] {
            sysctl::ensure_net(&format!("{family}/neigh/{name}/retrans_time_ms"), &milliseconds)?;
        }
    }
    if new.is_radio && !old.is_some_and(|old| old.is_radio) {
        for family in ["ipv4", "ipv6"] {
            sysctl::ensure_net(&format!("{family}/conf/{name}/accept_redirects"), "0")?;
        }
        // A host takes IPv4 redirects unless both say no.
        sysctl::ensure_net("ipv4/conf/all/accept_redirects", "0")?;
    }
    if new.segments != old.is_some_and(|old| old.segments) {
        netlink.set_segmenting(state.index, new.segments)?;
    }
    let none = Sysctls::new();
    user_sysctls::change_network(old.map_or(&none, |old| &old.sysctl), &new.sysctl, name, |_| None)
}

/// Gives an interface its addresses again, in each family of which it has none. That is left if it has
/// become a port of a bridge or bond, and so is an address that is now on another device.
pub(super) fn refill(netlink: &mut Netlink, interface: &Interface) -> Result<()> {
    let found = locate(netlink, interface.port, &interface.name)?;
    let Some(state) = found.filter(|state| state.controller.is_none()) else { return Ok(()) };
    let present = netlink.addresses()?;
    let is_bare = |family| {
        let mut own = present.iter().filter(|found| found.index == state.index);
        (family == Family::V4 || state.has_ipv6)
            && !own.any(|found| Address(found.address).family() == family)
    };
    // A flush takes this one too, and the kernel makes it only when the interface first comes up.
    let automatic = state.mac.filter(|_| state.is_up);
    let automatic =
        automatic.map(|mac| Address(IpNet::new_assert(Mac(mac).link_local().into(), 64)));
    let is_missing = |address: &Address| {
        is_bare(address.family())
            && present.iter().all(|found| found.address.addr() != address.ip())
    };
    let mut missing = interface.addresses.iter().copied().chain(automatic).filter(is_missing);
    missing.try_for_each(|address| tolerate_absence(netlink.add_address(state.index, address.0)))
}

/// Waits until the interface works for both families, unless its user keeps it from working. With
/// `through_detection` it waits for duplicate address detection too.
pub(super) fn settle(
    netlink: &mut Netlink,
    interface: &Interface,
    through_detection: bool,
    cancel: &kernel::Cancel,
) -> Result<()> {
    let mut has_passed_frames = false;
    wait_until(&interface.name, cancel, || {
        loop {
            let found = locate(netlink, interface.port, &interface.name)?;
            let Some(state) = found.filter(|state| state.is_up && !state.is_dormant) else {
                return Ok(true);
            };
            if !state.passes_frames {
                // The user of a direct link's other end may have shut that down, and so may that of a parent.
                return Ok(interface.port.is_in_node() && !state.has_carrier);
            }
            if !state.has_ipv6 || (state.detects_duplicates && !through_detection) {
                return Ok(true);
            }
            let own = netlink.ipv6_addresses_of(state.index)?;
            // The kernel makes the link-local address under the lock that it holds as frames begin to pass.
            // Another look at the device waits for that lock, so after one the address exists or never will.
            let has_link_local = own.iter().any(|found| Address(found.address).is_link_local());
            if std::mem::replace(&mut has_passed_frames, true) || has_link_local {
                return Ok(own.iter().all(|found| !found.is_tentative));
            }
        }
    })
}
