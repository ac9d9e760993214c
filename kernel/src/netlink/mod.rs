//! Netlink: links, addresses, routes, traffic control and NAT.

mod address;
mod bond;
mod frame_filter;
mod hop_group;
mod link;
mod listing;
mod nat;
mod nftables;
mod outside;
mod owned_routes;
mod owner;
mod peer_watch;
mod route;
mod route_watch;
mod stamp;
mod stats;
mod tc;
mod tunnel_filter;
mod vlan;
mod vlan_tagging;
mod watch;
mod wire_guard;

use std::{
    fmt::Display,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

use netlink_packet_core::{
    DefaultNla, Emitable, NLA_F_NESTED, NLM_F_ACK, NLM_F_ACK_TLVS, NLM_F_DUMP, NLM_F_DUMP_INTR,
    NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NetlinkBuffer, NetlinkHeader, NetlinkMessage,
    NetlinkPayload, NlasIterator,
};
use netlink_packet_route::RouteNetlinkMessage as Request;
use nix::{
    errno::Errno,
    sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType},
};

pub use self::{
    address::AddressState,
    frame_filter::{DropRule, Stations},
    hop_group::{GroupRoute, HopGroups},
    link::{LinkState, VethEnd},
    listing::{DeviceNames, Listed},
    nftables::{Chain, Firewall},
    outside::Tunnel,
    owned_routes::{NextHop, RouteOwner},
    owner::tcp_peer_user,
    peer_watch::{PeerChange, PeerEvent, PeerWatch},
    route::Route,
    route_watch::{RouteNotice, RouteWatch},
    stamp::Stamper,
    stats::{DeviceStats, QdiscStats},
    tc::{Hook, LossBursts, Netem},
    vlan::{BridgeEntry, Subinterface},
    watch::DeviceWatch,
    wire_guard::{WireGuard, WireGuardPeer},
};
use crate::{Context, Error, Result, error::retry};

/// The kernel packs a dump into pieces as large as the reads so far, up to this size.
const DUMP_BYTES: usize = 32 << 10;
/// On a machine that never stops changing, the last of this many dumps is taken as it is.
const DUMP_TRIES: usize = 20;
/// Requests in one system call: few enough that an error for each fits the receive buffer.
const BATCH: usize = 64;

/// A socket that acts on the network namespace in which it was opened.
#[derive(Debug)]
pub struct Netlink {
    fd: OwnedFd,
    sequence: u32,
    is_batched: bool,
    buffer: Vec<u8>,
}

/// The kernel's refusal of one of the requests sent together.
struct Refusal {
    position: usize,
    errno: Errno,
    detail: Option<String>,
}

impl From<Errno> for Refusal {
    fn from(errno: Errno) -> Self {
        Self { position: 0, errno, detail: None }
    }
}

impl Refusal {
    fn doing(self, doing: impl Display) -> Error {
        Error::new(doing.to_string(), self.errno).with_detail(self.detail)
    }
}

impl Netlink {
    /// Opens a socket in this thread's network namespace.
    pub fn open() -> Result<Self> {
        Self::open_for(SockProtocol::NetlinkRoute)
    }

    fn open_for(protocol: SockProtocol) -> Result<Self> {
        const DOING: &str = "open a netlink socket";
        let family = AddressFamily::Netlink;
        let fd =
            socket::socket(family, SockType::Raw, SockFlag::SOCK_CLOEXEC, protocol).doing(DOING)?;
        // Errors come with the kernel's explanation, and without a copy of the request.
        for option in [libc::NETLINK_EXT_ACK, libc::NETLINK_CAP_ACK] {
            crate::socket::enable(fd.as_fd(), libc::SOL_NETLINK, option).doing(DOING)?;
        }
        Ok(Self {
            fd,
            sequence: 0,
            is_batched: protocol == SockProtocol::NetlinkNetFilter,
            buffer: Vec::new(),
        })
    }

    fn request(&mut self, request: Request, flags: u16, doing: impl Display) -> Result<()> {
        self.exchange(vec![request], flags, |_| {}).map_err(|refusal| refusal.doing(doing))
    }

    /// Sends a question, and gives the payload of each reply to `reply`.
    fn query(
        &mut self,
        request: Request,
        doing: impl Display,
        reply: impl FnMut(&[u8]),
    ) -> Result<()> {
        self.exchange(vec![request], 0, reply).map_err(|refusal| refusal.doing(doing))
    }

    /// Lists objects.
    fn dump<T>(
        &mut self,
        request: Request,
        doing: impl Display,
        mut parse: impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.make_room(DUMP_BYTES);
        until_whole(doing, |found| {
            self.exchange(vec![request.clone()], NLM_F_DUMP, |reply| found.extend(parse(reply)))
        })
    }

    fn make_room(&mut self, bytes: usize) {
        self.buffer.resize(bytes.max(self.buffer.len()), 0);
    }

    /// Sends `requests` in one call, and reads until the last is answered. The kernel goes on past
    /// a request that it refuses; the first refusal is returned.
    fn exchange(
        &mut self,
        requests: Vec<Request>,
        flags: u16,
        reply: impl FnMut(&[u8]),
    ) -> std::result::Result<(), Refusal> {
        let first = self.sequence + 1;
        let last = self.sequence + requests.len() as u32;
        let mut bytes = Vec::new();
        for request in requests {
            self.sequence += 1;
            let mut header = NetlinkHeader::default();
            header.sequence_number = self.sequence;
            header.flags =
                flags | NLM_F_REQUEST | if self.sequence == last { NLM_F_ACK } else { 0 };
            let mut message = NetlinkMessage::new(header, NetlinkPayload::InnerMessage(request));
            message.finalize();
            let start = bytes.len();
            bytes.resize(start + message.buffer_len().next_multiple_of(4), 0);
            message.serialize(&mut bytes[start..]);
        }
        self.converse(&bytes, first, last, reply)
    }

    /// The next message, for a protocol whose own `header` has four bytes.
    fn raw_message(
        &mut self,
        kind: u16,
        flags: u16,
        header: [u8; 4],
        attributes: &[u8],
    ) -> Vec<u8> {
        self.sequence += 1;
        let parts: [&[u8]; 7] = [
            &(20 + attributes.len() as u32).to_ne_bytes(),
            &kind.to_ne_bytes(),
            &flags.to_ne_bytes(),
            &self.sequence.to_ne_bytes(),
            &[0; 4],
            &header,
            attributes,
        ];
        parts.concat()
    }

    /// Sends messages that are numbered from `first`, and reads until `last` is answered.
    fn converse(
        &mut self,
        bytes: &[u8],
        first: u32,
        last: u32,
        mut reply: impl FnMut(&[u8]),
    ) -> std::result::Result<(), Refusal> {
        let fd = self.fd.as_raw_fd();
        retry(|| socket::send(fd, bytes, MsgFlags::empty()))?;
        let mut refusal = None;
        loop {
            // What does not fit the buffer would be lost. ENOBUFS here means that an answer has been.
            let waiting =
                retry(|| socket::recv(fd, &mut [], MsgFlags::MSG_PEEK | MsgFlags::MSG_TRUNC))?;
            self.make_room(waiting);
            let length = retry(|| socket::recv(fd, &mut self.buffer, MsgFlags::empty()))?;
            let mut rest = &self.buffer[..length];
            while let Ok(message) = NetlinkBuffer::new_checked(rest) {
                rest =
                    rest.get((message.length() as usize).next_multiple_of(4)..).unwrap_or_default();
                let sequence = message.sequence_number();
                if !(first..=last).contains(&sequence) {
                    continue;
                }
                if message.flags() & NLM_F_DUMP_INTR != 0 {
                    refusal.get_or_insert(Errno::EINTR.into());
                }
                if ![NLMSG_ERROR, NLMSG_DONE].contains(&message.message_type()) {
                    reply(message.payload());
                    continue;
                }
                if let Some((errno, detail)) = verdict(&message) {
                    refusal.get_or_insert(Refusal {
                        position: (sequence - first) as usize,
                        errno,
                        detail,
                    });
                }
                // Netfilter refuses a whole batch by answering only the message that opens it.
                if sequence == last || (self.is_batched && refusal.is_some()) {
                    return refusal.map_or(Ok(()), Err);
                }
            }
        }
    }
}

impl AsFd for Netlink {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

/// Gives what `dump` finds, starting again if the objects changed meanwhile.
fn until_whole<T>(
    doing: impl Display,
    mut dump: impl FnMut(&mut Vec<T>) -> std::result::Result<(), Refusal>,
) -> Result<Vec<T>> {
    let mut found = Vec::new();
    for _ in 0..DUMP_TRIES {
        found.clear();
        match dump(&mut found) {
            Err(refusal) if refusal.errno == Errno::EINTR => {}
            result => return result.map(|()| found).map_err(|refusal| refusal.doing(doing)),
        }
    }
    Ok(found)
}

/// The error in an acknowledgement or at the end of a dump, with the kernel's words for it.
fn verdict(message: &NetlinkBuffer<&[u8]>) -> Option<(Errno, Option<String>)> {
    let payload = message.payload();
    let code = i32::from_ne_bytes(*payload.first_chunk()?);
    // An error repeats the request's 16-byte header before its attributes.
    let start = if message.message_type() == NLMSG_ERROR { 20 } else { 4 };
    let attributes = payload.get(start..).filter(|_| message.flags() & NLM_F_ACK_TLVS != 0);
    (code < 0)
        .then(|| (Errno::from_raw(-code), attributes.and_then(|attributes| text(attributes, 1))))
}

/// The value of the attribute `kind`. Replies are picked at rather than parsed whole, so that an
/// attribute from a newer kernel cannot fail them.
fn attribute(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    let found =
        NlasIterator::new(attributes).map_while(|nla| nla.ok()).find(|nla| nla.kind() == kind)?;
    let length = usize::from(found.length());
    found.into_inner().get(4..length)
}

/// The native-endian u32 at `offset`.
fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// An attribute as bytes, for the messages that netlink-packet-route has no type for.
fn nla(kind: u16, value: &[u8]) -> Vec<u8> {
    let attribute = DefaultNla::new(kind, value.into());
    let mut bytes = vec![0; attribute.buffer_len()];
    attribute.emit(&mut bytes);
    bytes
}

/// An attribute that holds others.
fn nest(kind: u16, parts: &[Vec<u8>]) -> Vec<u8> {
    nla(kind | NLA_F_NESTED, &parts.concat())
}

/// An attribute that holds a name.
fn text(attributes: &[u8], kind: u16) -> Option<String> {
    Some(String::from_utf8_lossy(attribute(attributes, kind)?).trim_end_matches('\0').into())
}
