//! One node's computed routes, and what a change to them takes.

use std::sync::Arc;

use ipnet::IpNet;
use scenario::{
    NodeId,
    routing::{NextHop, Table},
};

use crate::Interface;

/// A node's computed routes.
#[derive(Debug, Clone, PartialEq)]
pub struct Routes {
    /// The node.
    pub node: NodeId,
    /// Its interfaces, in the order by which next hops name them.
    pub interfaces: Arc<[Interface]>,
    /// The routes.
    pub table: Arc<Table>,
}

impl Routes {
    /// The routes to put into a node that has `old`. The kernel drops routes along with an interface
    /// or address, so if any of those has changed, that is all of them.
    pub fn additions<'a>(
        &'a self,
        old: Option<&'a Self>,
    ) -> impl Iterator<Item = (IpNet, &'a [NextHop])> {
        let kept =
            old.filter(|old| self.interfaces.starts_with(&old.interfaces)).map(|old| &old.table);
        let is_new =
            move |(to, hops): &(&IpNet, &_)| kept.and_then(|kept| kept.get(to)) != Some(hops);
        self.table.iter().filter(is_new).map(|(to, hops)| (*to, &hops[..]))
    }

    /// The destinations that these routes have and `new` does not.
    pub fn withdrawals<'a>(&'a self, new: Option<&'a Self>) -> impl Iterator<Item = IpNet> {
        self.table
            .keys()
            .copied()
            .filter(move |to| new.is_none_or(|new| !new.table.contains_key(to)))
    }
}
