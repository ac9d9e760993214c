//! Steps inside the fabric's network namespace.

use std::{os::fd::AsFd, time::Duration};

use fabric::Fabric;
use kernel::{
    Cancel, Error, Result,
    netlink::{Netlink, VethEnd},
    offload,
};
use planner::{Device, FabricVeth, Resource, Slot};
use scenario::Mac;

use super::absence::tolerate_absence;

/// Frames that may wait for the engine to read them.
const TAP_BACKLOG: u32 = 4096;
const SETTLE_TIMEOUT: Duration = Duration::from_secs(30);
/// Frames that would take longer than this to leave a link's old engine are lost.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) fn veth_end(device: Device, name: &str) -> VethEnd<'_> {
    VethEnd { name, index: device.index(), ..VethEnd::default() }
}

/// `interface` is the node's pid, and the name and address that the veth's end has there.
pub(super) fn add_node_veth(
    netlink: &mut Netlink,
    port: Device,
    interface: (u32, &str, Mac),
    mtu: u32,
    up: bool,
) -> Result<()> {
    let (pid, name, mac) = interface;
    let inside = VethEnd { name, index: 0, mac: Some(mac.0), pid: Some(pid) };
    netlink.add_veth(veth_end(port, &port.name()), inside, mtu)?;
    if up { Ok(()) } else { netlink.set_up(port.index(), false) }
}

/// Makes a resource that is wholly in the fabric, or changes `old` into it.
pub(super) fn put(
    fabric: &Fabric,
    netlink: &mut Netlink,
    resource: &Resource,
    old: Option<&Resource>,
) -> Result<()> {
    let is_new = old.is_none();
    match *resource {
        Resource::Bridge(bridge) => netlink.add_bridge(&bridge.name(), bridge.index(), None),
        Resource::Bus { hub, settings } => fabric.set_bus(Device::Bridge(hub).index(), settings),
        Resource::Air { network, settings, seed } => {
            fabric.set_air(Device::Bridge(network).index(), settings, seed)
        }
        Resource::Radio { device, network, ref radio, mtu } => {
            fabric.join_air(Device::Bridge(network).index(), radio.clone())?;
            configure_tap(netlink, device.index(), mtu, is_new)
        }
        Resource::Spectrum(ref settings) => fabric.set_spectrum(Some(settings)),
        Resource::SpectrumTap { device, mtu } => {
            if is_new {
                fabric.join_spectrum(device.tap())?;
            }
            configure_tap(netlink, device.index(), mtu, is_new)
        }
        Resource::Exception { network, devices, ref exception } => {
            fabric.except(Device::Bridge(network).index(), devices.map(Device::index), **exception)
        }
        Resource::FabricVeth(pair) => put_fabric_veth(netlink, pair, is_new),
        Resource::Relay { ref relay, mtu } => {
            let old =
                if let Some(Resource::Relay { relay, .. }) = old { Some(&**relay) } else { None };
            fabric.set_relay(relay, old)?;
            relay.taps.iter().try_for_each(|tap| configure_tap(netlink, tap.index, mtu, is_new))
        }
        Resource::BusTap { device, hub, mtu } => {
            if is_new {
                fabric.join_bus(Device::Bridge(hub).index(), device.tap())?;
            }
            configure_tap(netlink, device.index(), mtu, is_new)
        }
        Resource::Netem { device, ref netem } => netlink.set_netem(device.index(), netem),
        Resource::Switch { node, settings } => {
            fabric.set_switch(Device::Bridge(node).index(), settings)
        }
        Resource::SwitchPort { device, switch, ref port, mtu } => {
            fabric.set_switch_port(
                Device::Bridge(switch).index(),
                device.tap(),
                (**port).clone(),
            )?;
            configure_tap(netlink, device.index(), mtu, is_new)
        }
        Resource::VlanFiltering(bridge) => netlink.set_vlan_filtering(bridge.index(), true),
        Resource::Member { device, bridge, repeats, ref vlans } => {
            netlink.set_bridge(device.index(), Some(bridge.index()))?;
            if let Some(vlans) = vlans {
                netlink.set_port_vlans(
                    device.index(),
                    vlans.untagged,
                    vlans.tagged.iter().copied(),
                )?;
            }
            if repeats || !is_new { netlink.set_repeating(device.index(), repeats) } else { Ok(()) }
        }
        Resource::Redirect { from: from @ Device::Link(_, _, Slot::Port), to } => {
            netlink.set_port_redirect(from.index(), to.index())
        }
        Resource::Redirect { from, to } => netlink.set_redirect(from.index(), to.index()),
        Resource::Open(bridge) => netlink.set_up(bridge.index(), true),
        _ => unreachable!("{:?} is not made in the fabric alone", resource.key()),
    }
}

fn put_fabric_veth(netlink: &mut Netlink, pair: FabricVeth, is_new: bool) -> Result<()> {
    let FabricVeth { ends: [first, second], mtu, up, finishes, segments } = pair;
    if is_new {
        netlink.add_veth(veth_end(first, &first.name()), veth_end(second, &second.name()), mtu)?;
    } else {
        netlink.set_mtu(first.index(), mtu)?;
        netlink.set_mtu(second.index(), mtu)?;
    }
    if finishes || !is_new {
        offload::set(netlink.as_fd(), &first.name(), !finishes)?;
    }
    netlink.set_segmenting(second.index(), segments)?;
    netlink.set_up(first.index(), up)?;
    netlink.set_up(second.index(), true)
}

pub(crate) fn configure_tap(
    netlink: &mut Netlink,
    index: u32,
    mtu: u32,
    is_new: bool,
) -> Result<()> {
    netlink.set_mtu(index, mtu)?;
    if is_new {
        netlink.set_queue_length(index, TAP_BACKLOG)?;
        netlink.set_no_queue(index)?;
        netlink.set_up(index, true)?;
    }
    Ok(())
}

pub(super) fn remove(fabric: &Fabric, netlink: &mut Netlink, resource: &Resource) -> Result<()> {
    let mut remove_tap =
        |index| fabric.release(index).and_then(|()| tolerate_absence(netlink.delete_link(index)));
    match *resource {
        Resource::Bus { hub: node, .. }
        | Resource::Switch { node, .. }
        | Resource::Air { network: node, .. } => fabric.release(Device::Bridge(node).index()),
        Resource::Spectrum(_) => fabric.set_spectrum(None),
        Resource::Exception { network, devices, .. } => fabric.except(
            Device::Bridge(network).index(),
            devices.map(Device::index),
            Default::default(),
        ),
        Resource::VlanFiltering(bridge) => netlink.set_vlan_filtering(bridge.index(), false),
        Resource::BusTap { device, .. }
        | Resource::SwitchPort { device, .. }
        | Resource::SpectrumTap { device, .. }
        | Resource::Radio { device, .. } => remove_tap(device.index()),
        Resource::Relay { ref relay, .. } => {
            relay.taps.iter().try_for_each(|tap| remove_tap(tap.index))
        }
        Resource::Bridge(device)
        | Resource::NodeVeth { port: device, .. }
        | Resource::FabricVeth(FabricVeth { ends: [device, _], .. }) => {
            netlink.delete_link(device.index())
        }
        Resource::Netem { device, .. } => netlink.delete_netem(device.index()),
        Resource::Member { device, .. } => netlink.set_bridge(device.index(), None),
        Resource::Redirect { from: from @ Device::Link(_, _, Slot::Port), .. } => {
            netlink.delete_port_redirect(from.index())
        }
        Resource::Redirect { from, .. } => netlink.delete_redirect(from.index()),
        Resource::Open(bridge) => netlink.set_up(bridge.index(), false),
        Resource::Encryption(_) => {
            let index = netlink.link(super::encryption::DEVICE)?.index;
            netlink.delete_link(index)
        }
        _ => unreachable!("{:?} is not in the fabric", resource.key()),
    }
}

/// Waits until the device `name` passes frames.
pub(super) fn settle(netlink: &mut Netlink, name: &str, cancel: &Cancel) -> Result<()> {
    wait_until(name, cancel, || Ok(netlink.link(name)?.passes_frames))
}

/// Waits until a veth's port passes frames, unless the node's end has been shut down.
pub(super) fn settle_port(netlink: &mut Netlink, port: Device, cancel: &Cancel) -> Result<()> {
    let name = port.name();
    wait_until(&name, cancel, || {
        netlink.link(&name).map(|state| state.passes_frames || !state.has_carrier)
    })
}

/// Waits until a netem or relay holds no frames.
pub(super) fn wait_until_empty(
    fabric: &Fabric,
    netlink: &mut Netlink,
    resource: &Resource,
    cancel: &Cancel,
) -> Result<()> {
    let is_empty = || match resource {
        Resource::Netem { device, .. } => {
            Ok(netlink.netem_stats()?.get(&device.index()).is_none_or(|stats| stats.held == 0))
        }
        Resource::Relay { relay, .. } => Ok(fabric
            .port_counters(&relay.taps.each_ref().map(|tap| tap.index))?
            .iter()
            .all(|counts| counts.held == 0)),
        _ => Ok(true),
    };
    cancel.poll(DRAIN_TIMEOUT, is_empty).map(drop)
}

/// Waits for something that the kernel finishes in the background, usually before the first look.
pub(super) fn wait_until(
    device: &str,
    cancel: &Cancel,
    is_ready: impl FnMut() -> Result<bool>,
) -> Result<()> {
    if cancel.poll(SETTLE_TIMEOUT, is_ready)? {
        Ok(())
    } else {
        Err(Error::other(
            format!("bring {device} up"),
            format!("it was not ready after {SETTLE_TIMEOUT:?}"),
        ))
    }
}
