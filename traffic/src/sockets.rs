//! Making a flow's sockets. Each function works in the calling thread's network namespace.

use std::{
    io::{self, ErrorKind},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    os::fd::{AsFd, AsRawFd},
};

use kernel::{Context, Error, Result, measuring, sysctl};
use nix::{
    errno::Errno,
    net::if_::if_nametoindex,
    sys::socket::{MsgFlags, recv},
};
use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};

use crate::Job;

/// The most bytes in one write to a TCP connection.
pub(crate) const CHUNK_BYTES: usize = 128 << 10;
/// What TCP flows send.
pub(crate) static ZEROS: [u8; CHUNK_BYTES] = [0; CHUNK_BYTES];
const MULTICAST_HOPS: u32 = 64;

fn open(job: &Job, kind: Type) -> Result<Socket> {
    let is_ipv4 = job.address.is_ipv4();
    let domain = if is_ipv4 { Domain::IPV4 } else { Domain::IPV6 };
    let socket = Socket::new(domain, kind.nonblocking(), None).doing("open a socket")?;
    if let Some(tos) = job.flow.tos.map(u32::from) {
        if is_ipv4 { socket.set_tos_v4(tos) } else { socket.set_tclass_v6(tos) }
            .doing("set `tos`")?;
    }
    if let Some(name) = &job.flow.congestion {
        choose_congestion_control(&socket, name)?;
    }
    Ok(socket)
}

fn choose_congestion_control(socket: &Socket, name: &str) -> Result<()> {
    socket.set_tcp_congestion(name.as_bytes()).map_err(|error| {
        let doing = format!("use the congestion control {name}");
        if error.kind() != ErrorKind::NotFound {
            return Error::new(doing, error);
        }
        let known = sysctl::get("net/ipv4/tcp_available_congestion_control").unwrap_or_default();
        Error::other(doing, format!("this kernel has only {known}"))
    })
}

/// Fails unless a flow can have the congestion control `name`.
pub fn check_congestion_control(name: &str) -> Result<()> {
    kernel::in_new_network(|| {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).doing("open a socket")?;
        choose_congestion_control(&socket, name)
    })
}

/// Binds `socket` to `port`, or with 0 to any that is free, and gives the port.
fn bind(job: &Job, socket: &Socket, port: u16) -> Result<u16> {
    let local: IpAddr = match job.address {
        // Then it gets no other group's datagrams, and several flows can use one port.
        IpAddr::V4(group) if group.is_multicast() => group.into(),
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let bound =
        socket.bind(&SocketAddr::new(local, port).into()).and_then(|()| socket.local_addr());
    let address = bound.doing(format_args!("listen on port {port}"))?;
    Ok(address.as_socket().map_or(port, |address| address.port()))
}

/// A TCP listener in the receiver, and the address at which the sender finds it.
pub(crate) fn listen(job: &Job) -> Result<(Socket, SocketAddr)> {
    job.receivers[0].inside(|| {
        let socket = open(job, Type::STREAM)?;
        socket.set_reuse_address(true).doing("set up the listener")?;
        let port = bind(job, &socket, job.flow.port.unwrap_or(0))?;
        socket.listen(4096).doing("listen")?;
        Ok((socket, SocketAddr::new(job.address, port)))
    })
}

/// The next connection to `listener`, if there is one.
pub(crate) fn accept(listener: &Socket) -> Option<Socket> {
    let flags = nix::libc::SOCK_NONBLOCK | nix::libc::SOCK_CLOEXEC;
    listener.accept4(flags).ok().map(|(socket, _)| socket)
}

/// Begins a connection. The inner error is the network's, such as the lack of a route.
pub(crate) fn connect(job: &Job, to: SocketAddr) -> Result<io::Result<Socket>> {
    let socket = open(job, Type::STREAM)?;
    Ok(match socket.connect(&to.into()) {
        Err(error) if error.raw_os_error() != Some(Errno::EINPROGRESS as i32) => Err(error),
        _ => Ok(socket),
    })
}

/// Writes as much of `bytes` as there is room for.
pub(crate) fn write(socket: &Socket, bytes: &[u8]) -> io::Result<usize> {
    match socket.send_with_flags(bytes, nix::libc::MSG_NOSIGNAL) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
        other => other,
    }
}

/// Takes what has arrived on a connection without copying it, and gives its length. The connection's end is an error.
pub(crate) fn discard(socket: &Socket, scratch: &mut [u8]) -> io::Result<usize> {
    read_with(socket, scratch, MsgFlags::MSG_TRUNC)
}

/// The same, with a copy.
pub(crate) fn read(socket: &Socket, buffer: &mut [u8]) -> io::Result<usize> {
    read_with(socket, buffer, MsgFlags::empty())
}

fn read_with(socket: &Socket, buffer: &mut [u8], flags: MsgFlags) -> io::Result<usize> {
    match recv(socket.as_raw_fd(), buffer, flags) {
        Ok(0) => Err(ErrorKind::ConnectionAborted.into()),
        Err(Errno::EAGAIN) => Ok(0),
        other => Ok(other?),
    }
}

/// A UDP socket to send from. Multicast leaves by the sender's first interface.
pub(crate) fn udp_sender(job: &Job) -> Result<Socket> {
    let socket = open(job, Type::DGRAM)?;
    measuring::note_arrivals(&socket.as_fd()).doing("set up the socket")?;
    if job.address.is_multicast() {
        let interface = job.sender.interfaces.first();
        let interface = interface.ok_or_else(|| Error::other("send", "the sender has no link"))?;
        let set_hops = if job.address.is_ipv4() {
            Socket::set_multicast_ttl_v4
        } else {
            Socket::set_multicast_hops_v6
        };
        let set_up = set_hops(&socket, MULTICAST_HOPS)
            .and_then(|()| socket.bind_device(Some(interface.as_bytes())));
        set_up.doing(format_args!("send multicast on {interface}"))?;
    }
    Ok(socket)
}

/// A UDP socket on `port`, or with 0 on any, and its port. It joins a group on each of `interfaces`.
pub(crate) fn udp_receiver(job: &Job, port: u16, interfaces: &[String]) -> Result<(Socket, u16)> {
    let socket = open(job, Type::DGRAM)?;
    measuring::note_arrivals(&socket.as_fd()).doing("set up the socket")?;
    if job.address.is_multicast() {
        socket.set_reuse_address(true).doing("set up the socket")?;
        for name in interfaces {
            let join = |index| match job.address {
                IpAddr::V4(group) => {
                    socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(index))
                }
                IpAddr::V6(group) => socket.join_multicast_v6(&group, index),
            };
            let joined = if_nametoindex(name.as_str()).map_err(io::Error::from).and_then(join);
            joined.doing(format_args!("join {} on {name}", job.address))?;
        }
    }
    let port = bind(job, &socket, port)?;
    Ok((socket, port))
}
