//! Steps inside the fabric's network namespace.

use std::time::{Duration, Instant};

use fabric::Relay;
use kernel::{
    Error, Result,
    netlink::{Netlink, VethEnd},
};
use scenario::Mac;

use super::tolerate_absence;
use crate::plan::{Device, Part};

/// Frames that may wait for the engine to read them.
const TAP_BACKLOG: u32 = 4096;
const SETTLE_TIMEOUT: Duration = Duration::from_secs(30);

fn veth_end(device: Device, name: &str) -> VethEnd<'_> {
    VethEnd { name, index: device.index(), ..VethEnd::default() }
}

/// `interface` is the node's pid, and the name and address that the cable's end has there.
pub(super) fn add_cable(
    netlink: &mut Netlink,
    port: Device,
    interface: (u32, &str, Mac),
    mtu: u32,
) -> Result<()> {
    let (pid, name, mac) = interface;
    let inside = VethEnd { name, index: 0, mac: Some(mac.0), pid: Some(pid) };
    netlink.add_veth(veth_end(port, &port.name()), inside, mtu)
}

pub(super) fn configure_taps(
    netlink: &mut Netlink,
    relay: &Relay,
    mtu: u32,
    is_new: bool,
) -> Result<()> {
    for tap in &relay.taps {
        netlink.set_mtu(tap.index, mtu)?;
        if is_new {
            netlink.set_queue_length(tap.index, TAP_BACKLOG)?;
            netlink.set_no_queue(tap.index)?;
            netlink.set_up(tap.index, true)?;
        }
    }
    Ok(())
}

/// Makes or changes a part that is wholly in the fabric.
pub(super) fn put(netlink: &mut Netlink, part: &Part, is_new: bool) -> Result<()> {
    match *part {
        Part::Bridge(id) => {
            netlink.add_bridge(&Device::Bridge(id).name(), Device::Bridge(id).index())
        }
        Part::Pair { ends: [first, second], mtu, segments } => {
            if is_new {
                netlink.add_veth(
                    veth_end(first, &first.name()),
                    veth_end(second, &second.name()),
                    mtu,
                )?;
            } else {
                netlink.set_mtu(first.index(), mtu)?;
                netlink.set_mtu(second.index(), mtu)?;
            }
            netlink.set_segmenting(second.index(), segments)?;
            netlink.set_up(second.index(), true)
        }
        Part::Netem { device, ref netem } => netlink.set_netem(device.index(), netem),
        Part::Member { device, switch } => {
            netlink.set_bridge(device.index(), Some(Device::Bridge(switch).index()))
        }
        Part::Redirect { from, to } => netlink.set_redirect(from.index(), to.index()),
        Part::Open(id) => netlink.set_up(Device::Bridge(id).index(), true),
        _ => unreachable!("{:?} is not made in the fabric alone", part.key()),
    }
}

pub(super) fn remove(netlink: &mut Netlink, part: &Part) -> Result<()> {
    match *part {
        Part::Bridge(id) => netlink.delete_link(Device::Bridge(id).index()),
        Part::Cable { port: device, .. } | Part::Pair { ends: [device, _], .. } => {
            netlink.delete_link(device.index())
        }
        Part::Relay { ref relay, .. } => {
            relay.taps.iter().try_for_each(|tap| tolerate_absence(netlink.delete_link(tap.index)))
        }
        Part::Netem { device, .. } => netlink.delete_netem(device.index()),
        Part::Member { device, .. } => netlink.set_bridge(device.index(), None),
        Part::Redirect { from, .. } => netlink.delete_redirect(from.index()),
        Part::Open(id) => netlink.set_up(Device::Bridge(id).index(), false),
        _ => unreachable!("{:?} is not in the fabric", part.key()),
    }
}

/// Waits until the fabric's devices of `part` pass frames.
pub(super) fn settle(netlink: &mut Netlink, part: &Part) -> Result<()> {
    let names = match part {
        Part::Interface(interface) => vec![interface.port.name()],
        Part::Pair { ends, .. } => ends.map(Device::name).into(),
        Part::Relay { relay, .. } => relay.taps.iter().map(|tap| tap.name.clone()).collect(),
        _ => Vec::new(),
    };
    names.iter().try_for_each(|name| wait_until(name, || Ok(netlink.link(name)?.passes_frames)))
}

/// Polls for something that the kernel finishes in the background, usually before the first look.
pub(super) fn wait_until(device: &str, mut is_ready: impl FnMut() -> Result<bool>) -> Result<()> {
    let (start, mut pause) = (Instant::now(), Duration::from_micros(100));
    while !is_ready()? {
        if start.elapsed() > SETTLE_TIMEOUT {
            return Err(Error::other(
                format!("bring {device} up"),
                format!("it was not ready after {SETTLE_TIMEOUT:?}"),
            ));
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(10));
    }
    Ok(())
}
