//! Who sent a UDP datagram within this machine.
//!
//! By the time that a datagram is read, its sender may have closed the socket, and someone else may have
//! the port. So an nftables rule marks it as it is sent, and the mark is read along with it.

use std::{
    collections::BTreeSet,
    io::{self, IoSliceMut},
    net::SocketAddr,
    os::fd::{AsRawFd, BorrowedFd},
};

use nix::sys::socket::{
    ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, setsockopt, sockopt::RcvMark,
};

use super::nftables::{self, Expression, Firewall, NFT_TABLE_F_OWNER};
use crate::{Context, Result};

/// Last of all, so that no routing or rule on the way out sees the mark.
const PRIORITY: i32 = 1000;
/// In the UDP header.
const DESTINATION_PORT_OFFSET: i32 = 2;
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
        let secret = crate::random_bytes().doing(DOING)?;
        let mut stamper = Self {
            firewall: Firewall::open()?,
            table: format!("ferrocore-udp-{}", std::process::id()),
            port,
            secret: u32::from_ne_bytes(secret) & !RESERVED_BITS | 1 << 31,
            users: BTreeSet::new(),
        };
        let changes = [
            nftables::add_table(&stamper.table, NFT_TABLE_F_OWNER),
            nftables::add_chain(
                &stamper.table,
                CHAIN,
                "filter",
                libc::NF_INET_POST_ROUTING,
                PRIORITY,
            ),
        ];
        stamper.firewall.commit(libc::NFPROTO_INET, &changes, DOING)?;
        stamper.add(users).map(|()| stamper)
    }

    /// Marks what `users` send too.
    pub fn add(&mut self, users: BTreeSet<u32>) -> Result<()> {
        for user in &users - &self.users {
            let change = nftables::append_rule(&self.table, CHAIN, &self.rule(user));
            self.firewall.commit(libc::NFPROTO_INET, &[change], DOING)?;
            self.users.insert(user);
        }
        Ok(())
    }

    fn rule(&self, user: u32) -> [Expression; 8] {
        [
            nftables::load_meta(libc::NFT_META_L4PROTO),
            nftables::compare(libc::NFT_CMP_EQ, &[libc::IPPROTO_UDP as u8]),
            nftables::load_payload(libc::NFT_PAYLOAD_TRANSPORT_HEADER, DESTINATION_PORT_OFFSET, 2),
            nftables::compare(libc::NFT_CMP_EQ, &self.port.to_be_bytes()),
            nftables::interface_is(libc::NFT_META_OIFNAME, "lo"),
            nftables::load_meta(libc::NFT_META_SKUID),
            nftables::compare(libc::NFT_CMP_EQ, &user.to_ne_bytes()),
            nftables::set_mark(self.secret ^ user),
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
        let mut parts = [IoSliceMut::new(buffer)];
        let mut control = nix::cmsg_space!(u32);
        let socket = socket.as_raw_fd();
        let flags = MsgFlags::empty();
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
