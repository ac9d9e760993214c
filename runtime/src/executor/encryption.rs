//! The WireGuard device over which an encrypted session's tunnels reach its other machines.

use std::time::Duration;

use kernel::{
    Error, Result,
    netlink::{Netlink, WireGuard},
    sysctl,
};
use nix::errno::Errno;

use super::Executor;

/// Its name in the fabric.
pub(super) const DEVICE: &str = "encrypted";
/// The kernel frees an earlier fabric's device, and so its port, in the background.
const PORT_WAIT: Duration = Duration::from_secs(5);

impl Executor {
    pub(super) fn put_encryption(&self, wire_guard: &WireGuard, is_new: bool) -> Result<()> {
        let fabric = self.fabric.process();
        if !is_new {
            return fabric.in_network(|| wire_guard.configure(DEVICE));
        }
        Netlink::open()?.add_wire_guard(DEVICE, fabric.pid()).map_err(|error| {
            match error.errno() {
                Some(Errno::EOPNOTSUPP) => Error::other(
                    "encrypt the frames between machines",
                    "this kernel has no WireGuard",
                ),
                _ => error,
            }
        })?;
        fabric.in_network(|| {
            // The fabric gets an address now, and must still neither answer nodes nor take packets from them.
            sysctl::ensure_net("ipv4/conf/all/arp_ignore", "8")?;
            sysctl::ensure_net("ipv4/conf/all/rp_filter", "1")?;
            wire_guard.configure(DEVICE)
        })?;
        let mut netlink = self.in_fabric()?;
        let index = netlink.link(DEVICE)?.index;
        netlink.add_address(index, wire_guard.address.into())?;
        let bring_up = || match netlink.set_up(index, true) {
            Err(error) if error.errno() == Some(Errno::EADDRINUSE) => Ok(false),
            other => other.map(|()| true),
        };
        if !self.run_context.hurry.poll(PORT_WAIT, bring_up)? {
            return Err(Error::new(
                format!("listen on UDP port {}", wire_guard.port),
                Errno::EADDRINUSE,
            ));
        }
        Ok(())
    }
}
