//! Who sent a UDP datagram within this machine.
//!
//! By the time that a datagram is read, its sender may have closed the socket, and someone else may have
//! the port. So an nftables rule marks it as it is sent, and the mark is read along with it.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, IoSliceMut, Read},
    net::SocketAddr,
    os::fd::{AsRawFd, BorrowedFd},
};

use netlink_packet_core::{NLM_F_APPEND, NLM_F_CREATE};
use nix::sys::socket::{
    ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, setsockopt, sockopt::RcvMark,
};

use super::{
    Firewall,
    nat::{compare, expression, interface_is, name, nest, number},
    nla,
};
use crate::{Context, Result};

/// Only its socket can change such a table, and it goes when that is closed.
const NFT_TABLE_F_OWNER: u32 = 2;
/// Kubernetes drops or rewrites packets that have these bits in their mark.
const RESERVED_BITS: u32 = 0xc000;
const CHAIN: &str = "senders";
const DOING: &str = "have nftables mark who sends to a UDP port";

/// Marks what some users send to one port over loopback, for as long as it exists.
#[derive(Debug)]
pub struct Stamper {
    firewall: Firewall,
    table: String,
    port: u16,
    /// A mark is this XOR the user, so that no mark of anyone else's making is taken for one.
    secret: u32,
    users: BTreeSet<u32>,
}

impl Stamper {
    /// Marks what `users` send to `port`.
    pub fn new(port: u16, users: BTreeSet<u32>) -> Result<Self> {
        let mut secret = [0; 4];
        File::open("/dev/urandom")
            .and_then(|mut file| file.read_exact(&mut secret))
            .doing(DOING)?;
        let mut stamper = Self {
            firewall: Firewall::open()?,
            table: format!("ferrocore-udp-{}", std::process::id()),
            port,
            secret: u32::from_ne_bytes(secret) & !RESERVED_BITS | 1 << 31,
            users: BTreeSet::new(),
        };
        let table = || name(1, &stamper.table);
        // Last of all, so that no routing or rule on the way out sees the mark.
        let hook = nest(4, &[number(1, libc::NF_INET_POST_ROUTING as u32), number(2, 1000)]);
        let changes = [
            (libc::NFT_MSG_NEWTABLE, [table(), number(2, NFT_TABLE_F_OWNER)].concat()),
            (libc::NFT_MSG_NEWCHAIN, [table(), name(3, CHAIN), hook, name(7, "filter")].concat()),
        ];
        let changes = changes.map(|(kind, attributes)| (kind, NLM_F_CREATE, attributes));
        stamper.firewall.commit_in(libc::NFPROTO_INET, &changes, DOING)?;
        stamper.add(users).map(|()| stamper)
    }

    /// Marks what `users` send too.
    pub fn add(&mut self, users: BTreeSet<u32>) -> Result<()> {
        for user in &users - &self.users {
            let rule = [name(1, &self.table), name(2, CHAIN), nest(4, &self.rule(user))].concat();
            let change = (libc::NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND, rule);
            self.firewall.commit_in(libc::NFPROTO_INET, &[change], DOING)?;
            self.users.insert(user);
        }
        Ok(())
    }

    fn rule(&self, user: u32) -> [Vec<u8>; 9] {
        let load = |key: i32| expression("meta", &[number(1, 1), number(2, key as u32)]);
        let header = number(2, libc::NFT_PAYLOAD_TRANSPORT_HEADER as u32);
        let mark = nest(2, &[nla(1, &(self.secret ^ user).to_ne_bytes())]);
        [
            load(libc::NFT_META_L4PROTO),
            compare(true, &[libc::IPPROTO_UDP as u8]),
            expression("payload", &[number(1, 1), header, number(3, 2), number(4, 2)]),
            compare(true, &self.port.to_be_bytes()),
            interface_is(libc::NFT_META_OIFNAME, "lo"),
            load(libc::NFT_META_SKUID),
            compare(true, &user.to_ne_bytes()),
            expression("immediate", &[number(1, 1), mark]),
            expression("meta", &[number(2, libc::NFT_META_MARK as u32), number(3, 1)]),
        ]
    }

    /// The user whose datagrams have this `mark`.
    pub fn user(&self, mark: u32) -> Option<u32> {
        self.users.get(&(mark ^ self.secret)).copied()
    }

    /// Makes a UDP socket report marks.
    pub fn watch(socket: BorrowedFd) -> Result<()> {
        setsockopt(&socket, RcvMark, &true)
            .doing("read the marks of datagrams, which needs Linux 5.19")
    }

    /// Reads a datagram into `buffer`. Gives its length, its source, and its mark or else 0.
    pub fn receive(socket: BorrowedFd, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr, u32)> {
        let (mut parts, mut control) = ([IoSliceMut::new(buffer)], nix::cmsg_space!(u32));
        let (socket, flags) = (socket.as_raw_fd(), MsgFlags::empty());
        let got = recvmsg::<SockaddrStorage>(socket, &mut parts, Some(&mut control), flags)?;
        let mark = got.cmsgs()?.find_map(|control| match control {
            ControlMessageOwned::SoMark(mark) => Some(mark),
            _ => None,
        });
        let source = got.address.and_then(|address| {
            let v4 = address.as_sockaddr_in().map(|v4| SocketAddr::from(*v4));
            v4.or(address.as_sockaddr_in6().map(|v6| SocketAddr::from(*v6)))
        });
        Ok((got.bytes, source.ok_or(io::ErrorKind::InvalidData)?, mark.unwrap_or(0)))
    }
}
