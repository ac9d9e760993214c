//! Routes in the main table.

use std::net::IpAddr;

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::route::{
    RouteAttribute, RouteHeader, RouteMessage, RouteNextHop, RouteProtocol, RouteType,
};
use nix::errno::Errno;

use super::{BATCH, Netlink, Request, address::family};
use crate::Result;

/// Above the metrics that `ip route add` uses, 0 and 1024, so a user's own route wins.
const METRIC: u32 = 2000;

/// A route through one or more gateways.
#[derive(Debug, Clone)]
pub struct Route {
    /// Where it leads.
    pub to: IpNet,
    /// Each outgoing device's index, with the gateway there.
    pub via: Vec<(u32, IpAddr)>,
}

fn message(to: IpNet) -> RouteMessage {
    let mut message = RouteMessage::default();
    message.header.address_family = family(to);
    message.header.destination_prefix_length = to.prefix_len();
    message.header.table = RouteHeader::RT_TABLE_MAIN;
    message.header.protocol = RouteProtocol::Static;
    message.header.kind = RouteType::Unicast;
    message.attributes =
        vec![RouteAttribute::Destination(to.addr().into()), RouteAttribute::Priority(METRIC)];
    message
}

impl Route {
    fn message(&self) -> RouteMessage {
        let mut message = message(self.to);
        let hop = |&(index, gateway): &(u32, IpAddr)| {
            let mut hop = RouteNextHop::default();
            hop.interface_index = index;
            hop.attributes.push(RouteAttribute::Gateway(gateway.into()));
            hop
        };
        match self.via[..] {
            [(index, gateway)] => {
                message
                    .attributes
                    .extend([RouteAttribute::Oif(index), RouteAttribute::Gateway(gateway.into())]);
            }
            _ => message
                .attributes
                .push(RouteAttribute::MultiPath(self.via.iter().map(hop).collect())),
        }
        message
    }
}

impl Netlink {
    /// Adds routes, each replacing ours to the same place.
    pub fn set_routes(&mut self, routes: &[Route]) -> Result<()> {
        for batch in routes.chunks(BATCH) {
            let requests = batch.iter().map(|route| Request::NewRoute(route.message())).collect();
            self.exchange(requests, NLM_F_CREATE | NLM_F_REPLACE, |_| {}).map_err(|refusal| {
                let to = batch[refusal.position].to;
                refusal.doing(format_args!("add the route to {to}"))
            })?;
        }
        Ok(())
    }

    /// Removes our route to `to`, unless it has gone with its device or address.
    pub fn delete_route(&mut self, to: IpNet) -> Result<()> {
        match self.request(
            Request::DelRoute(message(to)),
            0,
            format_args!("remove the route to {to}"),
        ) {
            Err(error) if error.errno() == Some(Errno::ESRCH) => Ok(()),
            other => other,
        }
    }
}
