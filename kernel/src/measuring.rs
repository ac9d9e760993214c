//! What the kernel can tell about a socket's traffic: TCP's own figures, and when data left or arrived.

use std::{
    io::IoSliceMut,
    os::fd::{AsFd, AsRawFd, BorrowedFd},
    time::{Duration, UNIX_EPOCH},
};

use nix::{
    errno::Errno,
    sys::{
        socket::{ControlMessageOwned, MsgFlags, TimestampingFlag, recvmsg, setsockopt, sockopt},
        time::TimeSpec,
    },
};

/// Some of the fields of the kernel's `tcp_info`.
#[derive(Debug, Clone, Copy, Default)]
pub struct TcpInfo {
    /// The smoothed round trip.
    pub rtt: Duration,
    /// The congestion window, in bytes.
    pub congestion_window: u64,
    /// The segments with data that have been sent, retransmissions included.
    pub segments: u32,
    /// The segments that have been sent again.
    pub retransmissions: u32,
}

impl TcpInfo {
    /// The figures of a TCP socket.
    pub fn of(socket: BorrowedFd) -> nix::Result<Self> {
        // The positions of tcpi_snd_mss and the others, in 32-bit words. The C libraries' structs end too early.
        const SND_MSS: usize = 4;
        const RTT: usize = 17;
        const SND_CWND: usize = 20;
        const TOTAL_RETRANS: usize = 25;
        const DATA_SEGS_OUT: usize = 39;
        let mut words = [0u32; DATA_SEGS_OUT + 1];
        let mut length = size_of_val(&words) as libc::socklen_t;
        let place = words.as_mut_ptr().cast();
        // SAFETY: the kernel writes at most `length` bytes to `place`, and both outlive the call.
        Errno::result(unsafe {
            libc::getsockopt(
                socket.as_raw_fd(),
                libc::IPPROTO_TCP,
                libc::TCP_INFO,
                place,
                &mut length,
            )
        })?;
        Ok(Self {
            rtt: Duration::from_micros(words[RTT].into()),
            congestion_window: u64::from(words[SND_CWND]) * u64::from(words[SND_MSS]),
            segments: words[DATA_SEGS_OUT],
            retransmissions: words[TOTAL_RETRANS],
        })
    }
}

/// How long ago the kernel took a timestamp.
fn age(stamp: TimeSpec) -> Duration {
    (UNIX_EPOCH + Duration::from(stamp)).elapsed().unwrap_or_default()
}

/// Says whether the kernel is to note when the last byte of each later write leaves TCP. The first call must
/// come after the connection is made and before anything is written, since bytes are counted from it.
pub fn note_departures(socket: BorrowedFd, is_wanted: bool) -> nix::Result<()> {
    let mut flags = TimestampingFlag::SOF_TIMESTAMPING_SOFTWARE
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_ID
        | TimestampingFlag::SOF_TIMESTAMPING_OPT_TSONLY;
    flags.set(TimestampingFlag::from_bits_retain(libc::SOF_TIMESTAMPING_TX_SCHED), is_wanted);
    setsockopt(&socket, sockopt::Timestamping, &flags)
}

/// The next of those notes: the low 32 bits of the byte's position, and how long ago it left. A byte has
/// one for each device that it crosses and each time that it is sent. It does not wait.
pub fn next_departure(socket: BorrowedFd) -> Option<(u32, Duration)> {
    let mut control = nix::cmsg_space!([TimeSpec; 3], libc::sock_extended_err, libc::sockaddr_in6);
    let flags = MsgFlags::MSG_ERRQUEUE | MsgFlags::MSG_DONTWAIT;
    let message = recvmsg::<()>(socket.as_raw_fd(), &mut [], Some(&mut control), flags).ok()?;
    let (mut position, mut left) = (None, None);
    for part in message.cmsgs().ok()? {
        match part {
            ControlMessageOwned::ScmTimestampsns(stamps) => left = Some(age(stamps.system)),
            ControlMessageOwned::Ipv4RecvErr(note, _)
            | ControlMessageOwned::Ipv6RecvErr(note, _) => {
                position = Some(note.ee_data);
            }
            _ => {}
        }
    }
    position.zip(left)
}

/// Gives a datagram socket room for bursts in both directions, and has the kernel note when each datagram arrives.
pub fn note_arrivals(socket: &impl AsFd) -> nix::Result<()> {
    const ROOM: usize = 8 << 20;
    // Datagrams that wait for a neighbour count against the sender. Without privilege, do without.
    let _ = setsockopt(socket, sockopt::SndBufForce, &ROOM);
    crate::socket::make_room(socket.as_fd(), ROOM);
    setsockopt(socket, sockopt::ReceiveTimestampns, &true)
}

/// Reads the start of the next datagram into `buffer`. Gives its whole length, and how long ago it arrived.
/// It does not wait.
pub fn next_arrival(socket: BorrowedFd, buffer: &mut [u8]) -> Option<(usize, Duration)> {
    let mut control = nix::cmsg_space!(TimeSpec);
    let mut data = [IoSliceMut::new(buffer)];
    let flags = MsgFlags::MSG_TRUNC | MsgFlags::MSG_DONTWAIT;
    let message = recvmsg::<()>(socket.as_raw_fd(), &mut data, Some(&mut control), flags).ok()?;
    let arrived = message.cmsgs().ok()?.find_map(|part| match part {
        ControlMessageOwned::ScmTimestampns(stamp) => Some(age(stamp)),
        _ => None,
    });
    Some((message.bytes, arrived.unwrap_or_default()))
}
