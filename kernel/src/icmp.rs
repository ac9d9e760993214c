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

/// What can come back for a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Response {
    /// Its target has answered.
    Reply,
    /// A router has found its hop limit used up.
    OutOfHops,
    /// A node has no way to its target.
    Unreachable,
}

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
        let (family, protocol) = if is_ipv4 {
            (AddressFamily::Inet, SockProtocol::Icmp)
        } else {
            (AddressFamily::Inet6, SockProtocol::IcmpV6)
        };
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let fd = socket(family, SockType::Raw, flags, protocol).doing("open an ICMP socket")?;
        // Requests that wait for a neighbour count against the sender. Without privilege, do without.
        let _ = setsockopt(&fd, sockopt::SndBufForce, &(8 << 20));
        crate::socket::make_room(fd.as_fd(), 8 << 20);
        setsockopt(&fd, sockopt::ReceiveTimestampns, &true).doing("ask for times of arrival")?;
        let echo = Self { socket: fd.into(), is_ipv4, token };
        // Paths through a large scenario can be longer than the usual 64 hops.
        echo.limit_hops(u8::MAX).map(|()| echo)
    }

    /// Sets how many hops its requests may take.
    pub fn limit_hops(&self, hops: u8) -> Result<()> {
        if self.is_ipv4 {
            setsockopt(&self.socket, sockopt::Ipv4Ttl, &hops.into())
        } else {
            setsockopt(&self.socket, sockopt::Ipv6Ttl, &hops.into())
        }
        .doing("set the hop limit")
    }

    /// Who has answered the request numbered `probe`, or has said why it went no further, and which of
    /// those it is. It does not wait.
    pub fn response(&self, probe: u32) -> Option<(IpAddr, Response)> {
        let mut buffer = [0; 256];
        let own = [(self.token as u16).to_be_bytes(), (probe as u16).to_be_bytes()].concat();
        let header_length = |packet: &[u8]| {
            Some(if self.is_ipv4 { usize::from(packet.first()? & 15) * 4 } else { 40 })
        };
        let examine = |packet: &[u8]| {
            let message = packet.get(if self.is_ipv4 { header_length(packet)? } else { 0 }..)?;
            let response = match (self.is_ipv4, message.first()?) {
                (true, 0) | (false, 129) => {
                    return (message.get(4..8)? == own).then_some(Response::Reply);
                }
                (true, 11) | (false, 3) => Response::OutOfHops,
                (true, 3) | (false, 1) => Response::Unreachable,
                _ => return None,
            };
            // An error quotes the start of the request.
            let quoted = message.get(8..)?;
            (quoted.get(header_length(quoted)?..)?.get(4..8)? == own).then_some(response)
        };
        loop {
            let (length, sender) = self.socket.recv_from(&mut buffer).ok()?;
            if let Some(response) = examine(&buffer[..length]) {
                return Some((sender.ip(), response));
            }
        }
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
            let mut data = [IoSliceMut::new(&mut buffer)];
            let mut control = nix::cmsg_space!(TimeSpec);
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
