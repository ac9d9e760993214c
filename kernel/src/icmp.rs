//! ICMP echo over a raw socket.

use std::{
    io::IoSliceMut,
    net::{IpAddr, UdpSocket},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
    time::{Duration, UNIX_EPOCH},
};

use nix::sys::socket::{
    AddressFamily, ControlMessageOwned, MsgFlags, SockFlag, SockProtocol, SockType, recvmsg,
    setsockopt, socket, sockopt,
};
use nix::sys::time::TimeSpec;

use crate::{Context, Result, checksum::checksum};

/// As long as the `ping` program's: an 8-byte header and 56 bytes of data.
const LENGTH: usize = 64;

/// A socket that sends echo requests and recognises the replies to them.
#[derive(Debug)]
pub struct Echo {
    /// The standard library's wrapper serves for any datagram socket.
    socket: UdpSocket,
    is_ipv4: bool,
    /// A raw socket gets every reply in its namespace. Ours carry this.
    token: u64,
}

impl Echo {
    /// Opens a socket in this thread's network namespace.
    pub fn open(is_ipv4: bool, token: u64) -> Result<Self> {
        let (family, protocol) = match is_ipv4 {
            true => (AddressFamily::Inet, SockProtocol::Icmp),
            false => (AddressFamily::Inet6, SockProtocol::IcmpV6),
        };
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let fd = socket(family, SockType::Raw, flags, protocol).doing("open an ICMP socket")?;
        // Requests that wait for a neighbour count against the sender. Without privilege, do without.
        let _ = setsockopt(&fd, sockopt::SndBufForce, &(8 << 20));
        let _ = setsockopt(&fd, sockopt::RcvBufForce, &(8 << 20));
        setsockopt(&fd, sockopt::ReceiveTimestampns, &true).doing("ask for times of arrival")?;
        // Paths through a large scenario can be longer than the usual 64 hops.
        match is_ipv4 {
            true => setsockopt(&fd, sockopt::Ipv4Ttl, &255),
            false => setsockopt(&fd, sockopt::Ipv6Ttl, &255),
        }
        .doing("set the hop limit")?;
        Ok(Self { socket: fd.into(), is_ipv4, token })
    }

    /// Sends the request numbered `probe`.
    pub fn send(&self, to: IpAddr, probe: u32) -> Result<()> {
        let mut packet = [0; LENGTH];
        packet[0] = if self.is_ipv4 { 8 } else { 128 };
        packet[4..6].copy_from_slice(&(self.token as u16).to_be_bytes());
        packet[6..8].copy_from_slice(&(probe as u16).to_be_bytes());
        packet[8..16].copy_from_slice(&self.token.to_be_bytes());
        packet[16..20].copy_from_slice(&probe.to_be_bytes());
        // The kernel fills in ICMPv6's checksum.
        if self.is_ipv4 {
            let sum = checksum(&packet);
            packet[2..4].copy_from_slice(&sum.to_be_bytes());
        }
        self.socket.send_to(&packet, (to, 0)).map(drop).doing(format_args!("send to {to}"))
    }

    /// The number of the next probe that has been answered, and how long ago the answer reached the
    /// node. It does not wait.
    pub fn answered(&self) -> Option<(u32, Duration)> {
        let mut buffer = [0; 60 + LENGTH];
        loop {
            let (mut data, mut control) =
                ([IoSliceMut::new(&mut buffer)], nix::cmsg_space!(TimeSpec));
            let message = recvmsg::<()>(
                self.socket.as_raw_fd(),
                &mut data,
                Some(&mut control),
                MsgFlags::empty(),
            )
            .ok()?;
            let age = message.cmsgs().into_iter().flatten().find_map(|control| match control {
                ControlMessageOwned::ScmTimestampns(at) => {
                    (UNIX_EPOCH + Duration::from(at)).elapsed().ok()
                }
                _ => None,
            });
            let length = message.bytes;
            // IPv4's raw sockets include the IP header, and IPv6's do not.
            let (start, reply) =
                if self.is_ipv4 { (usize::from(buffer[0] & 15) * 4, 0) } else { (0, 129) };
            if let Some(packet) = buffer[..length].get(start..start + LENGTH)
                && packet[0] == reply
                && packet[8..16] == self.token.to_be_bytes()
            {
                return Some((
                    u32::from_be_bytes([packet[16], packet[17], packet[18], packet[19]]),
                    age.unwrap_or_default(),
                ));
            }
        }
    }
}

impl AsFd for Echo {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
