//! Following devices and their addresses as they change.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::{
    errno::Errno,
    sys::socket::{self, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType},
};

use crate::{Context, Result};

/// A socket that never blocks, and gets the notices of these `groups`.
pub(super) fn subscribe(groups: i32) -> Result<OwnedFd> {
    const DOING: &str = "watch the network devices";
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let family = socket::AddressFamily::Netlink;
    let fd =
        socket::socket(family, SockType::Raw, flags, SockProtocol::NetlinkRoute).doing(DOING)?;
    socket::bind(fd.as_raw_fd(), &NetlinkAddr::new(0, groups as u32)).doing(DOING)?;
    Ok(fd)
}

/// Becomes readable when a device or an IP address in this network namespace changes.
#[derive(Debug)]
pub struct DeviceWatch(OwnedFd);

impl DeviceWatch {
    /// Starts watching.
    pub fn open() -> Result<Self> {
        subscribe(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR).map(Self)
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
