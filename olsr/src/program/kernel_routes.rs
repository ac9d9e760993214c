//! Our routes in the kernel.

use std::collections::BTreeMap;

use ipnet::IpNet;
use kernel::{
    Result,
    netlink::{Netlink, NextHop, RouteOwner},
};

use super::Complaints;
use crate::Family;

/// The protocol number is one that iproute2 and FRR have no name for. The metric lets a connected
/// subnet or a user's own route win.
const OWNER: RouteOwner = RouteOwner { protocol: 98, metric: 698 };

/// Those of one family. Takes them away again when dropped.
pub(super) struct KernelRoutes {
    family: Family,
    netlink: Netlink,
    installed: BTreeMap<IpNet, NextHop>,
    complaints: Complaints,
}

impl KernelRoutes {
    /// Removes those that a killed daemon left.
    pub fn open(family: Family) -> Result<Self> {
        let netlink = Netlink::open()?;
        let complaints = Complaints::default();
        let mut routes = Self { family, netlink, installed: BTreeMap::new(), complaints };
        routes.read_back()?;
        routes.set(&BTreeMap::new());
        Ok(routes)
    }

    /// Asks which there are. The kernel silently drops those of a device that goes down.
    pub fn read_back(&mut self) -> Result<()> {
        self.installed = self.netlink.owned_routes(OWNER)?.into_iter().collect();
        self.installed.retain(|to, _| Family::of(to.addr()) == self.family);
        Ok(())
    }

    /// Changes those that differ from `wanted`. One that is refused is tried again the next time.
    pub fn set(&mut self, wanted: &BTreeMap<IpNet, NextHop>) {
        let mut refusal = None;
        // Linux may refuse an IPv6 gateway until the route to it leaves by the same device.
        let (direct, onward): (Vec<_>, Vec<_>) =
            wanted.iter().partition(|(_, hop)| hop.gateway.is_none());
        for (&to, &hop) in direct.into_iter().chain(onward) {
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
