//! OLSR's UDP port for one family, on all devices at once, so that it outlasts any of them.

use std::{
    collections::BTreeSet,
    io::{self, IoSlice, IoSliceMut},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6, UdpSocket},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
};

use kernel::{Context, Result};
use nix::{
    libc::{in_addr, in_pktinfo, in6_addr, in6_pktinfo},
    sys::socket::{
        AddressFamily, ControlMessage, ControlMessageOwned, MsgFlags, SockFlag, SockType,
        SockaddrIn6, SockaddrStorage, bind, recvmsg, sendmsg, setsockopt, socket, sockopt,
    },
};

use crate::{
    Family,
    wire::{GROUP, PORT},
};

pub(super) struct Port {
    family: Family,
    socket: UdpSocket,
    /// The devices on which it has joined IPv6's group.
    joined: BTreeSet<u32>,
    buffer: Vec<u8>,
    control: Vec<u8>,
}

fn open_ipv4() -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT))?;
    socket.set_broadcast(true)?;
    setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
    Ok(socket)
}

fn open_ipv6() -> io::Result<UdpSocket> {
    let fd = socket(AddressFamily::Inet6, SockType::Datagram, SockFlag::SOCK_CLOEXEC, None)?;
    // This leaves IPv4's port free.
    setsockopt(&fd, sockopt::Ipv6V6Only, &true)?;
    setsockopt(&fd, sockopt::Ipv6RecvPacketInfo, &true)?;
    bind(fd.as_raw_fd(), &SockaddrIn6::from(SocketAddrV6::new(Ipv6Addr::UNSPECIFIED, PORT, 0, 0)))?;
    let socket = UdpSocket::from(fd);
    socket.set_multicast_loop_v6(false)?;
    Ok(socket)
}

impl Port {
    /// Fails if another OLSR routes `family` in this network namespace.
    pub fn open(family: Family) -> Result<Self> {
        let socket = match family {
            Family::V4 => open_ipv4(),
            Family::V6 => open_ipv6(),
        };
        let socket = socket
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
            .doing(format_args!("open OLSR's UDP port {PORT} for {family}"))?;
        let control = nix::cmsg_space!(in6_pktinfo);
        Ok(Self { family, socket, joined: BTreeSet::new(), buffer: vec![0; 1 << 16], control })
    }

    /// Joins IPv6's group on `devices`, and leaves it on the others. Broadcasts need no such step.
    pub fn listen_on(&mut self, devices: &BTreeSet<u32>) -> Result<()> {
        for gone in self.joined.extract_if(.., |device| !devices.contains(device)) {
            // The device may have gone too.
            let _ = self.socket.leave_multicast_v6(&GROUP, gone);
        }
        for &device in devices.iter().filter(|_| self.family == Family::V6) {
            if !self.joined.contains(&device) {
                self.socket
                    .join_multicast_v6(&GROUP, device)
                    .doing(format_args!("join {GROUP}"))?;
                self.joined.insert(device);
            }
        }
        Ok(())
    }

    /// A datagram that is waiting, with its device's index and its sender.
    pub fn receive(&mut self) -> Option<(u32, IpAddr, &[u8])> {
        let fd = self.socket.as_raw_fd();
        let mut parts = [IoSliceMut::new(&mut self.buffer)];
        let control = Some(&mut self.control[..]);
        let got = recvmsg::<SockaddrStorage>(fd, &mut parts, control, MsgFlags::empty()).ok()?;
        let device = got.cmsgs().ok()?.find_map(|control| match control {
            ControlMessageOwned::Ipv4PacketInfo(info) => Some(info.ipi_ifindex as u32),
            ControlMessageOwned::Ipv6PacketInfo(info) => Some(info.ipi6_ifindex),
            _ => None,
        })?;
        let source = match self.family {
            Family::V4 => got.address?.as_sockaddr_in()?.ip().into(),
            Family::V6 => got.address?.as_sockaddr_in6()?.ip().into(),
        };
        let length = got.bytes;
        Some((device, source, &self.buffer[..length]))
    }

    /// Sends to 255.255.255.255 or to IPv6's group, which neighbours take whatever their subnets
    /// are. They know the link by `source`, so it is never a link-local address.
    pub fn send(&self, device: u32, source: IpAddr, bytes: &[u8]) -> nix::Result<()> {
        let send = |to: IpAddr, from: ControlMessage| {
            let to = SockaddrStorage::from(SocketAddr::new(to, PORT));
            let parts = [IoSlice::new(bytes)];
            sendmsg(self.socket.as_raw_fd(), &parts, &[from], MsgFlags::empty(), Some(&to))
                .map(drop)
        };
        match source {
            IpAddr::V4(source) => {
                let from = in_pktinfo {
                    ipi_ifindex: device as i32,
                    ipi_spec_dst: in_addr { s_addr: source.to_bits().to_be() },
                    ipi_addr: in_addr { s_addr: 0 },
                };
                send(Ipv4Addr::BROADCAST.into(), ControlMessage::Ipv4PacketInfo(&from))
            }
            IpAddr::V6(source) => {
                let ipi6_addr = in6_addr { s6_addr: source.octets() };
                let from = in6_pktinfo { ipi6_ifindex: device, ipi6_addr };
                send(GROUP.into(), ControlMessage::Ipv6PacketInfo(&from))
            }
        }
    }
}

impl AsFd for Port {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
