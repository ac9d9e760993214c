//! OLSR's UDP port, on all devices at once, so that it outlasts any of them.

use std::{
    io::{IoSlice, IoSliceMut},
    net::{Ipv4Addr, SocketAddrV4, UdpSocket},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
};

use kernel::{Context, Result};
use nix::{
    libc::{in_addr, in_pktinfo},
    sys::socket::{
        ControlMessage, ControlMessageOwned, MsgFlags, SockaddrIn, recvmsg, sendmsg, setsockopt,
        sockopt,
    },
};

use crate::wire::PORT;

pub(super) struct Port {
    socket: UdpSocket,
    buffer: Vec<u8>,
    control: Vec<u8>,
}

impl Port {
    /// Fails if another OLSR runs in this network namespace.
    pub fn open() -> Result<Self> {
        let open = || {
            let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT))?;
            socket.set_broadcast(true)?;
            socket.set_nonblocking(true)?;
            setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
            std::io::Result::Ok(socket)
        };
        let socket = open().doing(format_args!("open OLSR's UDP port {PORT}"))?;
        Ok(Self { socket, buffer: vec![0; 1 << 16], control: nix::cmsg_space!(in_pktinfo) })
    }

    /// A datagram that is waiting, with its device's index and its sender.
    pub fn receive(&mut self) -> Option<(u32, Ipv4Addr, &[u8])> {
        let fd = self.socket.as_raw_fd();
        let mut parts = [IoSliceMut::new(&mut self.buffer)];
        let got = recvmsg::<SockaddrIn>(fd, &mut parts, Some(&mut self.control), MsgFlags::empty());
        let got = got.ok()?;
        let device = got.cmsgs().ok()?.find_map(|control| match control {
            ControlMessageOwned::Ipv4PacketInfo(info) => Some(info.ipi_ifindex as u32),
            _ => None,
        })?;
        let source = got.address?.ip();
        let length = got.bytes;
        Some((device, source, &self.buffer[..length]))
    }

    /// Sends to 255.255.255.255, which neighbours take whatever their subnets are.
    pub fn broadcast(&self, device: u32, source: Ipv4Addr, bytes: &[u8]) -> nix::Result<()> {
        let from = in_pktinfo {
            ipi_ifindex: device as i32,
            ipi_spec_dst: in_addr { s_addr: source.to_bits().to_be() },
            ipi_addr: in_addr { s_addr: 0 },
        };
        let to = SockaddrIn::from(SocketAddrV4::new(Ipv4Addr::BROADCAST, PORT));
        let parts = [IoSlice::new(bytes)];
        let control = [ControlMessage::Ipv4PacketInfo(&from)];
        sendmsg(self.socket.as_raw_fd(), &parts, &control, MsgFlags::empty(), Some(&to)).map(drop)
    }
}

impl AsFd for Port {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
