//! The kernel's devices behind OLSR's interfaces.

use std::net::IpAddr;

use kernel::{Result, netlink::Netlink, sysctl};
use nix::errno::Errno;

use crate::{Family, Interface, family::is_routable};

pub(super) struct Device {
    /// The kernel's index for it, while it exists.
    pub index: Option<u32>,
    pub interface: Interface,
}

/// How the devices `names` are now, for `family`.
pub(super) fn survey(
    netlink: &mut Netlink,
    family: Family,
    names: &[String],
) -> Result<Vec<Device>> {
    let addresses = netlink.addresses()?;
    let look_up = |name: &String| {
        let link = match netlink.link(name) {
            // The second is for a name that is too long to be any device's.
            Err(error) if matches!(error.errno(), Some(Errno::ENODEV | Errno::ERANGE)) => None,
            other => Some(other?),
        };
        let index = link.as_ref().map(|link| link.index);
        let mut own = addresses.iter().filter(|found| {
            let ip = found.address.addr();
            Some(found.index) == index && Family::of(ip) == family && is_routable(ip)
        });
        let found = match family {
            Family::V4 => own.next(),
            // IPv6 has no primary address, and the kernel's order changes as addresses come and go.
            Family::V6 => own.min_by_key(|found| (!found.is_permanent, found.address.addr())),
        };
        let is_ready = found.is_none_or(|found| !found.is_tentative);
        let interface = Interface {
            name: name.clone(),
            address: found.map(|found| found.address.addr()),
            mtu: link.as_ref().map_or(0, |link| link.mtu as usize),
            is_up: is_ready && link.is_some_and(|link| link.is_up && link.has_carrier),
        };
        Ok(Device { index, interface })
    };
    names.iter().map(look_up).collect()
}

/// Has the kernel forward. A relay sends packets out by the interface that they came in by, to
/// nodes that the sender cannot hear, so redirects would mislead. And the way back to a sender is
/// often unknown or different, so it must not be checked.
pub(super) fn enable_relaying(family: Family, names: &[String]) -> Result<()> {
    let (folder, settings): (_, &[_]) = match family {
        Family::V4 => {
            sysctl::ensure_net("ipv4/ip_forward", "1")?;
            ("ipv4", &[("send_redirects", "0"), ("rp_filter", "0")])
        }
        // It checks no way back, and has no setting against sending redirects.
        Family::V6 => ("ipv6", &[]),
    };
    for device in ["all"].into_iter().chain(names.iter().map(String::as_str)) {
        for (setting, value) in
            [("forwarding", "1"), ("accept_redirects", "0")].iter().chain(settings)
        {
            sysctl::ensure_net(&format!("{folder}/conf/{device}/{setting}"), value)?;
        }
    }
    Ok(())
}

/// The main address for each of `families`, whose devices are `surveys`, if all are fit to start
/// with. Each device needs an address of some family, and each family an address on some device.
pub(super) fn main_addresses(
    families: &[Family],
    surveys: &[Vec<Device>],
) -> std::result::Result<Vec<IpAddr>, String> {
    for (position, device) in surveys[0].iter().enumerate() {
        let name = &device.interface.name;
        if device.index.is_none() {
            return Err(format!("there is no interface `{name}`"));
        }
        if surveys[0][..position].iter().any(|earlier| earlier.index == device.index) {
            return Err(format!("the interface {name} is given twice"));
        }
        if surveys.iter().all(|devices| devices[position].interface.address.is_none()) {
            let families = Vec::from_iter(families.iter().map(Family::to_string)).join(" or ");
            return Err(format!("{name} has no {families} address that can be routed"));
        }
    }
    let first = |(family, devices): (&Family, &Vec<Device>)| {
        let address = devices.iter().find_map(|device| device.interface.address);
        address.ok_or(format!("no interface has an {family} address that can be routed"))
    };
    families.iter().zip(surveys).map(first).collect()
}
