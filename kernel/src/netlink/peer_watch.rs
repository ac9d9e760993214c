//! Following the devices of other network namespaces with one socket. It hears of each namespace that has
//! the far end of one of this namespace's veth pairs, and of those that it has been told to follow.

use std::{
    io::IoSliceMut,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_ACK, NLM_F_REQUEST, NetlinkBuffer};
use netlink_packet_route::link::LinkAttribute;
use nix::{
    errno::Errno,
    sys::socket::{ControlMessageOwned, MsgFlags, recvmsg},
};

use super::{AddressState, DUMP_BYTES, LinkState, Netlink, link, nla, u32_at, watch::subscribe};
use crate::{Context, Result, socket};

/// Room for the notices of a few thousand new interfaces.
const BACKLOG_BYTES: usize = 8 << 20;

/// What has happened to a device.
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
    /// A device has changed.
    Changed {
        /// Its index in its own namespace.
        index: u32,
        /// As in [`LinkState::peer`].
        peer: Option<u32>,
        /// How.
        change: PeerChange,
    },
    /// Some notices have been lost.
    Missed,
}

/// Becomes readable when there is a notice. It keeps its namespace in being.
#[derive(Debug)]
pub struct PeerWatch {
    notices: OwnedFd,
    questions: Netlink,
    buffer: Vec<u8>,
    needs_peer: fn(u32) -> bool,
}

impl PeerWatch {
    /// Starts watching from this thread's network namespace. Finding the peer of a device whose address has
    /// changed takes a question, so that is done only if the device's index `needs_peer`.
    pub fn open(needs_peer: fn(u32) -> bool) -> Result<Self> {
        let notices =
            subscribe(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR)?;
        socket::enable(notices.as_fd(), libc::SOL_NETLINK, libc::NETLINK_LISTEN_ALL_NSID)
            .doing("watch the interfaces of other namespaces")?;
        socket::make_room(notices.as_fd(), BACKLOG_BYTES);
        Ok(Self { notices, questions: Netlink::open()?, buffer: vec![0; DUMP_BYTES], needs_peer })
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
            return Some(PeerEvent::Changed { index: state.index, peer: state.peer, change });
        }
        let change = match kind {
            libc::RTM_NEWADDR => PeerChange::Added,
            libc::RTM_DELADDR => PeerChange::Removed,
            _ => return None,
        };
        let AddressState { index, address, .. } = AddressState::parse(payload)?;
        if !(self.needs_peer)(index) {
            return Some(PeerEvent::Changed { index, peer: None, change: change(address) });
        }
        // This fails if the device or its namespace has gone.
        let question = link::message(index, vec![LinkAttribute::IfNetnsId(namespace)]);
        let peer = self.questions.ask_about(question, "find a device").ok()?.peer;
        Some(PeerEvent::Changed { index, peer, change: change(address) })
    }
}

impl Netlink {
    /// Lets a [`PeerWatch`] in this socket's namespace hear of the namespace of the process `pid`.
    pub fn follow_namespace(&mut self, pid: u32) -> Result<()> {
        const NETNSA_NSID: u16 = 1;
        const NETNSA_PID: u16 = 2;
        // With a number of -1 the kernel chooses one.
        let attributes =
            [nla(NETNSA_NSID, &(-1i32).to_ne_bytes()), nla(NETNSA_PID, &pid.to_ne_bytes())];
        let flags = NLM_F_REQUEST | NLM_F_ACK;
        let request = self.raw_message(libc::RTM_NEWNSID, flags, [0; 4], &attributes.concat());
        match self.converse(&request, self.sequence, self.sequence, |_| {}) {
            Err(refusal) if refusal.errno != Errno::EEXIST => {
                Err(refusal.doing("watch the node's interfaces"))
            }
            _ => Ok(()),
        }
    }
}

impl AsFd for PeerWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.notices.as_fd()
    }
}
