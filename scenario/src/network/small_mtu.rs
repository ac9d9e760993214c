//! What an edit that lowers an MTU does to assigned IPv6 addresses.

use crate::{Address, Addressing, IPV6_MIN_MTU, Network, Scenario, addressing::IPV6_POOL};

impl Network {
    /// Takes the assigned IPv6 addresses from the links whose MTU `edited`, a changed copy of
    /// [`Network::scenario`], has made too low for them. A start would not have assigned those.
    pub fn withdraw_ipv6(&self, edited: &mut Scenario) {
        if edited.addressing != Addressing::Auto {
            return;
        }
        let mtus = Vec::from_iter(edited.links.iter().map(|link| edited.mtu_of(link)));
        for (link, _) in edited.links.iter_mut().zip(mtus).filter(|(_, mtu)| *mtu < IPV6_MIN_MTU) {
            let Some(at) = link.id.and_then(|id| self.link_index(id)) else { continue };
            for (end, old) in link.ends.iter_mut().zip(&self.scenario().links[at].ends) {
                let was_assigned = |address: &Address| {
                    IPV6_POOL.contains(&address.ip())
                        && old.all_addresses().any(|old| old == address)
                };
                let tagged = end.vlans.iter_mut().flat_map(|vlan| &mut vlan.addresses);
                for own in end.addresses.iter_mut().chain(tagged) {
                    own.retain(|address| !was_assigned(address));
                }
            }
        }
    }
}
