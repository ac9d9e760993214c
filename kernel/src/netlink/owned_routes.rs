//! The routes of a routing daemon, which knows its own by their protocol number.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::route::{
    RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteScope, RouteType,
};
use nix::errno::Errno;

use super::{
    Netlink, Request,
    address::{family, ip_from},
    attribute, u32_at,
};
use crate::Result;

/// What sets one daemon's routes apart from the others in the main table.
#[derive(Debug, Clone, Copy)]
pub struct RouteOwner {
    /// What `ip route` shows after `proto`.
    pub protocol: u8,
    /// The metric of each. The kernel replaces a route only by one of the same metric.
    pub metric: u32,
}

/// Where a route sends packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NextHop {
    /// The outgoing device's index.
    pub device: u32,
    /// Taken to be on the device's link, whatever its subnet. With none, the destination is.
    pub gateway: Option<IpAddr>,
}

impl RouteOwner {
    fn message(self, to: IpNet) -> RouteMessage {
        let mut message = RouteMessage::default();
        message.header.address_family = family(to);
        message.header.destination_prefix_length = to.prefix_len();
        message.header.table = RouteHeader::RT_TABLE_MAIN;
        message.header.protocol = self.protocol.into();
        message.header.kind = RouteType::Unicast;
        message.attributes = vec![
            RouteAttribute::Destination(to.addr().into()),
            RouteAttribute::Priority(self.metric),
        ];
        message
    }
}

impl Netlink {
    /// Adds a route, or replaces `owner`'s to the same place.
    pub fn set_owned_route(&mut self, owner: RouteOwner, to: IpNet, hop: NextHop) -> Result<()> {
        let mut message = owner.message(to);
        message.attributes.push(RouteAttribute::Oif(hop.device));
        match hop.gateway {
            Some(gateway) => {
                message.header.flags = RouteFlags::Onlink;
                message.attributes.push(RouteAttribute::Gateway(gateway.into()));
            }
            None => message.header.scope = RouteScope::Link,
        }
        let flags = NLM_F_CREATE | NLM_F_REPLACE;
        self.request(Request::NewRoute(message), flags, format_args!("add the route to {to}"))
    }

    /// Removes `owner`'s route to `to`, unless it has gone already.
    pub fn delete_owned_route(&mut self, owner: RouteOwner, to: IpNet) -> Result<()> {
        let mut message = owner.message(to);
        // In a deletion, this scope matches every other.
        message.header.scope = RouteScope::NoWhere;
        match self.request(Request::DelRoute(message), 0, format_args!("remove the route to {to}"))
        {
            Err(error) if error.errno() == Some(Errno::ESRCH) => Ok(()),
            other => other,
        }
    }

    /// The routes that `owner` has, of both families.
    pub fn owned_routes(&mut self, owner: RouteOwner) -> Result<Vec<(IpNet, NextHop)>> {
        self.dump(Request::GetRoute(RouteMessage::default()), "list routes", |reply| {
            let &[family, length, _, _, table, protocol] = reply.first_chunk()?;
            let anywhere = match family.into() {
                libc::AF_INET => IpAddr::from(Ipv4Addr::UNSPECIFIED),
                libc::AF_INET6 => IpAddr::from(Ipv6Addr::UNSPECIFIED),
                _ => return None,
            };
            let attributes = reply.get(12..)?;
            let number = |kind| u32_at(attribute(attributes, kind)?, 0);
            let address = |kind| ip_from(attribute(attributes, kind)?);
            let is_owned = table == RouteHeader::RT_TABLE_MAIN
                && protocol == owner.protocol
                && number(libc::RTA_PRIORITY) == Some(owner.metric);
            let to = IpNet::new(address(libc::RTA_DST).unwrap_or(anywhere), length);
            let hop =
                NextHop { device: number(libc::RTA_OIF)?, gateway: address(libc::RTA_GATEWAY) };
            is_owned.then_some((to.ok()?, hop))
        })
    }
}
