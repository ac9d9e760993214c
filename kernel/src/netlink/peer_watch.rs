//! Following the far ends of this namespace's veth pairs, in all the namespaces that they are in, with
//! one socket.

use std::{
    io::IoSliceMut,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use ipnet::IpNet;
use netlink_packet_core::NetlinkBuffer;
use netlink_packet_route::link::LinkAttribute;
use nix::{
    errno::Errno,
    sys::socket::{ControlMessageOwned, MsgFlags, recvmsg},
};

use super::{
    AddressState, DUMP_BYTES, LinkState, Netlink, Request, link, u32_at, watch::subscribe,
};
use crate::{Context, Result, socket};

/// Room for the notices of a few thousand new interfaces.
const BACKLOG_BYTES: usize = 8 << 20;

/// What has happened to the far end of a veth pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PeerChange {
    /// It has been taken down.
    Down,
    /// It has been brought up.
    Up,
    /// It has gained this address.
    Added(IpNet),
    /// It has lost this address.
    Removed(IpNet),
}

/// One notice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PeerEvent {
    /// The far end of the device with this index has changed.
    Changed(u32, PeerChange),
    /// Some notices have been lost.
    Missed,
}

/// Becomes readable when there is a notice. It keeps its namespace in being.
#[derive(Debug)]
pub struct PeerWatch {
    notices: OwnedFd,
    questions: Netlink,
    buffer: Vec<u8>,
}

impl PeerWatch {
    /// Starts watching from this thread's network namespace.
    pub fn open() -> Result<Self> {
        let notices =
            subscribe(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR)?;
        socket::enable(notices.as_fd(), libc::SOL_NETLINK, libc::NETLINK_LISTEN_ALL_NSID)
            .doing("watch the interfaces of other namespaces")?;
        socket::make_room(notices.as_fd(), BACKLOG_BYTES);
        Ok(Self { notices, questions: Netlink::open()?, buffer: vec![0; DUMP_BYTES] })
    }

    /// The events so far, in order. It does not wait.
    pub fn events(&mut self) -> Vec<PeerEvent> {
        let mut events = Vec::new();
        loop {
            match self.receive() {
                Ok((length, Some(namespace))) => events.extend(self.interpret(length, namespace)),
                Ok((_, None)) | Err(Errno::EINTR) => {}
                Err(Errno::ENOBUFS) => events.push(PeerEvent::Missed),
                Err(_) => return events,
            }
        }
    }

    /// Reads one notice. Gives its length, and the number of its namespace if that is another.
    fn receive(&mut self) -> nix::Result<(usize, Option<i32>)> {
        let mut data = [IoSliceMut::new(&mut self.buffer)];
        let mut control = nix::cmsg_space!(i32);
        let message = recvmsg::<()>(
            self.notices.as_raw_fd(),
            &mut data,
            Some(&mut control),
            MsgFlags::empty(),
        )?;
        let namespace = message.cmsgs()?.find_map(|control| match control {
            ControlMessageOwned::Unknown(control) => u32_at(&control.data_bytes, 0),
            _ => None,
        });
        Ok((message.bytes, namespace.map(u32::cast_signed)))
    }

    fn interpret(&mut self, length: usize, namespace: i32) -> Option<PeerEvent> {
        let message = NetlinkBuffer::new_checked(&self.buffer[..length]).ok()?;
        let kind = message.message_type();
        let payload = message.payload();
        if kind == libc::RTM_NEWLINK {
            // A new device has every bit of this mask set.
            let changed_flags = u32_at(payload, 12).filter(|&mask| mask != u32::MAX)?;
            let state =
                LinkState::parse(payload).filter(|_| changed_flags & libc::IFF_UP as u32 != 0)?;
            let change = if state.is_up { PeerChange::Up } else { PeerChange::Down };
            return Some(PeerEvent::Changed(state.peer?, change));
        }
        let change = match kind {
            libc::RTM_NEWADDR => PeerChange::Added,
            libc::RTM_DELADDR => PeerChange::Removed,
            _ => return None,
        };
        let AddressState { index, address, .. } = AddressState::parse(payload)?;
        Some(PeerEvent::Changed(self.peer_of(namespace, index)?, change(address)))
    }

    /// The index of the other end of a device, unless the device or its namespace has gone.
    fn peer_of(&mut self, namespace: i32, index: u32) -> Option<u32> {
        let question =
            Request::GetLink(link::message(index, vec![LinkAttribute::IfNetnsId(namespace)]));
        let mut state = None;
        self.questions
            .query(question, "find a device", |reply| state = LinkState::parse(reply))
            .ok()?;
        state?.peer
    }
}

impl AsFd for PeerWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.notices.as_fd()
    }
}
