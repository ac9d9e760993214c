//! Steps on direct links, each of which is one veth pair with both ends in nodes.
//!
//! An end is known by its index, which follows from the link's number, so its user may rename it.

use kernel::{Result, lock, netlink::VethEnd};
use planner::{DirectVeth, Key, Resource};

use super::{Executor, absence::tolerate_absence, interfaces};

impl Executor {
    pub(super) fn add_direct_veth(&self, pair: &DirectVeth) -> Result<()> {
        let end = |side: usize| -> Result<VethEnd> {
            Ok(VethEnd {
                name: &pair.names[side],
                index: pair.end(side).index(),
                mac: Some(pair.macs[side].0),
                pid: Some(self.nodes.get(pair.nodes[side])?.process.pid()),
            })
        };
        self.with_fabric(|netlink| netlink.add_idle_veth(end(0)?, end(1)?, pair.mtu))
    }

    pub(super) fn update_direct_veth(&self, old: &DirectVeth, new: &DirectVeth) -> Result<()> {
        [0, 1].into_iter().try_for_each(|side| {
            let [before, after] = [old, new].map(|pair| (pair.macs[side], pair.mtu));
            let mut inside = self.in_node(new.nodes[side])?;
            let index = new.end(side).index();
            tolerate_absence(interfaces::update_veth(&mut inside, index, before, after))
        })
    }

    /// Either end takes the other with it, but a user may have moved one of them to another namespace.
    pub(super) fn remove_direct_veth(&self, pair: &DirectVeth) -> Result<()> {
        lock(&self.stale_routes).extend(pair.nodes);
        let remove =
            |side: usize| self.in_node(pair.nodes[side])?.delete_link(pair.end(side).index());
        remove(0).or_else(|error| tolerate_absence(Err(error)).and(tolerate_absence(remove(1))))
    }

    /// A direct link that is made again for the sake of one node is new in the other too, where the plan
    /// sees no change. So this gives that node its computed routes again.
    pub(super) fn renew_stale_routes(&self) -> Result<()> {
        let nodes = std::mem::take(&mut *lock(&self.stale_routes));
        nodes.into_iter().try_for_each(|node| {
            match self.running.resources().get(&Key::Routes(node)) {
                Some(Resource::Routes(routes)) => tolerate_absence(self.route(None, Some(routes))),
                _ => Ok(()),
            }
        })
    }
}
