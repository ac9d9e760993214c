//! Our routes in the kernel.

use std::collections::BTreeMap;

use ipnet::Ipv4Net;
use kernel::{
    Result,
    netlink::{Netlink, NextHop, RouteOwner},
};

use super::Complaints;

/// The protocol number is one that iproute2 and FRR have no name for. The metric lets a connected
/// subnet or a user's own route win.
const OWNER: RouteOwner = RouteOwner { protocol: 98, metric: 698 };

/// Takes them away again when dropped.
pub(super) struct KernelRoutes {
    netlink: Netlink,
    installed: BTreeMap<Ipv4Net, NextHop>,
    complaints: Complaints,
}

impl KernelRoutes {
    /// Removes those that a killed daemon left.
    pub fn open() -> Result<Self> {
        let netlink = Netlink::open()?;
        let complaints = Complaints::default();
        let mut routes = Self { netlink, installed: BTreeMap::new(), complaints };
        routes.read_back()?;
        routes.set(&BTreeMap::new());
        Ok(routes)
    }

    /// Asks which there are. The kernel silently drops those of a device that goes down.
    pub fn read_back(&mut self) -> Result<()> {
        self.installed = self.netlink.owned_routes(OWNER)?.into_iter().collect();
        Ok(())
    }

    /// Changes those that differ from `wanted`. One that is refused is tried again the next time.
    pub fn set(&mut self, wanted: &BTreeMap<Ipv4Net, NextHop>) {
        let mut refusal = None;
        for (&to, &hop) in wanted {
            if self.installed.get(&to) != Some(&hop) {
                match self.netlink.set_owned_route(OWNER, to, hop) {
                    Ok(()) => drop(self.installed.insert(to, hop)),
                    Err(error) => drop(refusal.get_or_insert(error)),
                }
            }
        }
        // This also takes away a route whose replacement was refused.
        self.installed.retain(|to, hop| {
            wanted.get(to) == Some(hop) || {
                let removal = self.netlink.delete_owned_route(OWNER, *to);
                removal.map_err(|error| refusal.get_or_insert(error)).is_err()
            }
        });
        for error in refusal.iter() {
            self.complaints.add(error);
        }
    }
}

impl Drop for KernelRoutes {
    fn drop(&mut self) {
        self.set(&BTreeMap::new());
    }
}
