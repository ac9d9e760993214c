//! Following devices and their IPv4 addresses as they change.

use std::{
    net::Ipv4Addr,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use netlink_packet_route::{AddressFamily, address::AddressMessage};
use nix::{
    errno::Errno,
    sys::socket::{self, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType},
};

use super::{Netlink, Request, attribute, u32_at};
use crate::{Context, Result};

/// Becomes readable when a device or an IPv4 address in this network namespace changes.
#[derive(Debug)]
pub struct DeviceWatch(OwnedFd);

impl DeviceWatch {
    /// Starts watching.
    pub fn open() -> Result<Self> {
        const DOING: &str = "watch the network devices";
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let family = socket::AddressFamily::Netlink;
        let fd = socket::socket(family, SockType::Raw, flags, SockProtocol::NetlinkRoute)
            .doing(DOING)?;
        let groups = (libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR) as u32;
        socket::bind(fd.as_raw_fd(), &NetlinkAddr::new(0, groups)).doing(DOING)?;
        Ok(Self(fd))
    }

    /// Discards the notices so far. The kernel drops some when there are many, so ask it afterwards
    /// how things are.
    pub fn clear(&self) {
        let next = || socket::recv(self.0.as_raw_fd(), &mut [0], MsgFlags::empty());
        while matches!(next(), Ok(_) | Err(Errno::ENOBUFS | Errno::EINTR)) {}
    }
}

impl AsFd for DeviceWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Netlink {
    /// Every IPv4 address, with its device's index. A device's primary address comes first.
    pub fn ipv4_addresses(&mut self) -> Result<Vec<(u32, Ipv4Addr)>> {
        let mut question = AddressMessage::default();
        question.header.family = AddressFamily::Inet;
        self.dump(Request::GetAddress(question), "list addresses", |reply| {
            let ip: [u8; 4] = attribute(reply.get(8..)?, libc::IFA_LOCAL)?.try_into().ok()?;
            Some((u32_at(reply, 4)?, ip.into()))
        })
    }
}
