//! Routes in the main table.

use std::net::IpAddr;

use ipnet::IpNet;
use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::route::{
    RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteNextHop, RouteNextHopFlags,
    RouteProtocol, RouteType,
};
use nix::errno::Errno;

use super::{BATCH, GroupRoute, Netlink, Request, address::family, attribute, u32_at};
use crate::Result;

/// Above the metrics that `ip route add` uses, 0 and 1024, so a user's own route wins.
pub(super) const METRIC: u32 = 2000;
pub(super) const RTA_NH_ID: u16 = 30;

/// A route through one or more gateways. An IPv4 gateway need not be in its device's subnet.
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
            hop.flags.set(RouteNextHopFlags::Onlink, gateway.is_ipv4());
            hop.attributes.push(RouteAttribute::Gateway(gateway.into()));
            hop
        };
        match self.via[..] {
            [(index, gateway)] => {
                message.header.flags.set(RouteFlags::Onlink, gateway.is_ipv4());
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

/// Where a listed route leads, and its attributes, if it is a unicast one.
pub(super) fn unicast(reply: &[u8]) -> Option<(IpNet, &[u8])> {
    let &[family, length, .., kind] = reply.first_chunk::<8>()?;
    let attributes = reply.get(12..)?;
    let given = attribute(attributes, libc::RTA_DST);
    let to: IpAddr = match i32::from(family) {
        libc::AF_INET => given.map_or(Some([0; 4]), |ip| ip.try_into().ok())?.into(),
        libc::AF_INET6 => given.map_or(Some([0u8; 16]), |ip| ip.try_into().ok())?.into(),
        _ => return None,
    };
    Some((IpNet::new(to, length).ok()?, attributes)).filter(|_| kind == libc::RTN_UNICAST)
}

impl Netlink {
    /// Adds routes, each replacing ours to the same place.
    pub fn set_routes(&mut self, routes: &[Route]) -> Result<()> {
        self.replace_routes(routes, |route| route.to, Route::message)
    }

    /// The same for routes through groups of next hops.
    pub fn set_group_routes(&mut self, routes: &[GroupRoute]) -> Result<()> {
        let with_group = |route: &GroupRoute| {
            let mut message = message(route.to);
            let group = DefaultNla::new(RTA_NH_ID, route.group.to_ne_bytes().into());
            message.attributes.push(RouteAttribute::Other(group));
            message
        };
        self.replace_routes(routes, |route| route.to, with_group)
    }

    fn replace_routes<T>(
        &mut self,
        routes: &[T],
        destination: fn(&T) -> IpNet,
        message: fn(&T) -> RouteMessage,
    ) -> Result<()> {
        for batch in routes.chunks(BATCH) {
            let requests = batch.iter().map(|route| Request::NewRoute(message(route))).collect();
            self.exchange(requests, NLM_F_CREATE | NLM_F_REPLACE, |_| {}).map_err(|refusal| {
                let to = destination(&batch[refusal.position]);
                refusal.doing(format_args!("add the route to {to}"))
            })?;
        }
        Ok(())
    }

    /// Every unicast route of both families, in every table: where it leads, and through which devices.
    pub fn routes(&mut self) -> Result<Vec<(IpNet, Vec<u32>)>> {
        self.dump(Request::GetRoute(RouteMessage::default()), "list routes", |reply| {
            let (to, attributes) = unicast(reply)?;
            let mut devices = Vec::from_iter(
                attribute(attributes, libc::RTA_OIF).and_then(|index| u32_at(index, 0)),
            );
            // Each next hop starts with its length, two bytes of flags, and its device.
            let mut hops = attribute(attributes, libc::RTA_MULTIPATH).unwrap_or_default();
            while let Some(index) = u32_at(hops, 4) {
                devices.push(index);
                hops = hops
                    .get(usize::from(u16::from_ne_bytes([hops[0], hops[1]])).max(8)..)
                    .unwrap_or_default();
            }
            Some((to, devices))
        })
    }

    /// Where the routes that [`Netlink::set_routes`] has added lead.
    pub fn own_routes(&mut self) -> Result<Vec<IpNet>> {
        self.dump(Request::GetRoute(RouteMessage::default()), "list routes", |reply| {
            let (to, attributes) = unicast(reply)?;
            let metric = u32_at(attribute(attributes, libc::RTA_PRIORITY)?, 0)?;
            (metric == METRIC && reply[5] == libc::RTPROT_STATIC).then_some(to)
        })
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
