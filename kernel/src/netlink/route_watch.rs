//! Following a network namespace's routes as they change.

use std::{
    net::IpAddr,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use ipnet::IpNet;
use netlink_packet_core::NetlinkBuffer;
use nix::{
    errno::Errno,
    sys::socket::{self, MsgFlags},
};

use super::{attribute, route::unicast, watch::subscribe};
use crate::Result;

/// A unicast route that has been added, replaced or removed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RouteNotice {
    /// Where it leads.
    pub to: IpNet,
    /// Its gateways. A route to a subnet of the namespace's own has none.
    pub gateways: Vec<IpAddr>,
    /// Whether it has gone.
    pub is_removed: bool,
}

/// Becomes readable when a route in this network namespace changes.
#[derive(Debug)]
pub struct RouteWatch(OwnedFd);

impl RouteWatch {
    /// Starts watching.
    pub fn open() -> Result<Self> {
        let socket = subscribe(libc::RTMGRP_IPV4_ROUTE | libc::RTMGRP_IPV6_ROUTE)?;
        crate::socket::make_room(socket.as_fd(), 8 << 20);
        Ok(Self(socket))
    }

    /// The changes so far, in order. `None` stands for some that the kernel had no room for. It does not wait.
    pub fn notices(&self) -> Vec<Option<RouteNotice>> {
        let mut buffer = [0; 8192];
        let mut notices = Vec::new();
        loop {
            match socket::recv(self.0.as_raw_fd(), &mut buffer, MsgFlags::empty()) {
                Ok(length) => notices.extend(parse(&buffer[..length]).map(Some)),
                Err(Errno::ENOBUFS) => notices.push(None),
                Err(Errno::EINTR) => {}
                Err(_) => return notices,
            }
        }
    }
}

fn parse(bytes: &[u8]) -> Option<RouteNotice> {
    let message = NetlinkBuffer::new_checked(bytes).ok()?;
    let (to, attributes) = unicast(message.payload())?;
    let mut gateways = Vec::from_iter(gateway(attributes));
    // Each next hop is a header of 8 bytes, which starts with its length, and then attributes.
    let mut hops = attribute(attributes, libc::RTA_MULTIPATH).unwrap_or_default();
    while let Some(length) =
        hops.first_chunk().map(|&length| usize::from(u16::from_ne_bytes(length)))
        && let Some(own) = hops.get(8..length)
    {
        gateways.extend(gateway(own));
        hops = &hops[length..];
    }
    Some(RouteNotice { to, gateways, is_removed: message.message_type() == libc::RTM_DELROUTE })
}

fn gateway(attributes: &[u8]) -> Option<IpAddr> {
    /// A gateway of the other family, which comes after two bytes that name that family.
    const RTA_VIA: u16 = 18;
    let bytes = attribute(attributes, libc::RTA_GATEWAY)
        .or_else(|| attribute(attributes, RTA_VIA)?.get(2..))?;
    <[u8; 4]>::try_from(bytes)
        .map(IpAddr::from)
        .or(<[u8; 16]>::try_from(bytes).map(IpAddr::from))
        .ok()
}

impl AsFd for RouteWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
