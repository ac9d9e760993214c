//! The kernel's devices behind OLSR's interfaces.

use std::net::IpAddr;

use kernel::{Result, netlink::Netlink, sysctl};
use nix::errno::Errno;

use crate::{Interface, config::is_routable};

pub(super) struct Device {
    /// The kernel's index for it, while it exists.
    pub index: Option<u32>,
    pub interface: Interface,
}

/// How the devices `names` are now.
pub(super) fn survey(netlink: &mut Netlink, names: &[String]) -> Result<Vec<Device>> {
    let addresses = netlink.addresses()?;
    let look_up = |name: &String| {
        let link = match netlink.link(name) {
            // The second is for a name that is too long to be any device's.
            Err(error) if matches!(error.errno(), Some(Errno::ENODEV | Errno::ERANGE)) => None,
            other => Some(other?),
        };
        let index = link.as_ref().map(|link| link.index);
        let mut own = addresses.iter().filter(|found| Some(found.index) == index);
        let address = own.find_map(|found| match found.address.addr() {
            IpAddr::V4(ip) => Some(ip).filter(|ip| is_routable(*ip)),
            IpAddr::V6(_) => None,
        });
        let interface = Interface {
            name: name.clone(),
            address,
            mtu: link.as_ref().map_or(0, |link| link.mtu as usize),
            is_up: link.is_some_and(|link| link.is_up && link.has_carrier),
        };
        Ok(Device { index, interface })
    };
    names.iter().map(look_up).collect()
}

/// Has the kernel forward. A relay sends packets out by the interface that they came in by, to
/// nodes that the sender cannot hear, so redirects would mislead. And the way back to a sender is
/// often unknown or different, so it must not be checked.
pub(super) fn enable_relaying(names: &[String]) -> Result<()> {
    sysctl::ensure_net("ipv4/ip_forward", "1")?;
    for device in ["all"].into_iter().chain(names.iter().map(String::as_str)) {
        for (setting, value) in [
            ("forwarding", "1"),
            ("send_redirects", "0"),
            ("accept_redirects", "0"),
            ("rp_filter", "0"),
        ] {
            sysctl::ensure_net(&format!("ipv4/conf/{device}/{setting}"), value)?;
        }
    }
    Ok(())
}
