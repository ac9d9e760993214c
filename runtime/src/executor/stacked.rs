//! Steps on subinterfaces and bonds. Each is known by its index, so its user may rename it.

use kernel::{
    Result, lock,
    netlink::{Netlink, Subinterface},
};
use planner::{Device, Stacked};

use super::{Executor, absence::tolerate_absence, interfaces::locate};

impl Executor {
    /// Makes `new`, or changes `old` into it.
    pub(super) fn put_stacked(&self, old: Option<&Stacked>, new: &Stacked) -> Result<()> {
        let mut netlink = self.in_node(new.node)?;
        let index = new.device.index();
        let lower = lower_indexes(&mut netlink, new)?;
        match (new.device, old, lower.first()) {
            (Device::Subinterface(.., vlan), None, Some(&parent)) => {
                let (name, mac) = (new.name.as_str(), new.mac.0);
                netlink.add_subinterface(Subinterface { name, index, mac, parent, vlan })?;
            }
            (Device::Bond(..), None, _) => netlink.add_bond(&new.name, index)?,
            _ => {}
        }
        // Its user may have deleted it, or the interface below it.
        let Some(state) = netlink.find_link_by_index(index)? else { return Ok(()) };
        if old.is_none_or(|old| old.mac != new.mac) && state.mac != Some(new.mac.0) {
            netlink.set_mac(index, new.mac.0)?;
        }
        if old.is_none_or(|old| old.mtu != new.mtu) {
            netlink.set_mtu(index, new.mtu)?;
        }
        match new.device {
            Device::Bond(..) => set_members(&mut netlink, index, &lower),
            _ => Ok(()),
        }
    }

    pub(super) fn remove_stacked(&self, old: &Stacked) -> Result<()> {
        lock(&self.stale_routes).insert(old.node);
        tolerate_absence(self.in_node(old.node).and_then(|mut netlink| {
            let index = old.device.index();
            if let Device::Subinterface(.., vlan) = old.device {
                for parent in lower_indexes(&mut netlink, old)? {
                    netlink.delete_vlan_filters(parent, vlan)?;
                }
            } else {
                set_members(&mut netlink, index, &[])?;
            }
            netlink.delete_link(index)
        }))
    }
}

/// The indexes of those of the interfaces below `device` that exist.
fn lower_indexes(netlink: &mut Netlink, device: &Stacked) -> Result<Vec<u32>> {
    let found = device.lower.iter().map(|(port, name)| locate(netlink, *port, name));
    found.filter_map(Result::transpose).map(|state| Ok(state?.index)).collect()
}

/// Gives the bond `bond` the members `wanted`, and lets go of the other ends of links.
fn set_members(netlink: &mut Netlink, bond: u32, wanted: &[u32]) -> Result<()> {
    for state in netlink.links()?.into_iter().filter(|state| state.peer.is_some()) {
        let is_wanted = wanted.contains(&state.index);
        if is_wanted != (state.controller == Some(bond)) {
            // A bond takes only an interface that is down, and leaves it down when it lets go.
            netlink.set_up(state.index, false)?;
            netlink.set_bridge(state.index, is_wanted.then_some(bond))?;
            netlink.set_up(state.index, true)?;
        }
    }
    Ok(())
}
