//! Copies of the frames that a device sends and receives.

use std::{
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
    time::Duration,
};

use nix::{
    errno::Errno,
    sys::socket::{AddressFamily, SockFlag, SockType, socket},
};

use crate::{Context, Result, checksum::checksum, tap::HEADER_BYTES};

const BUFFER_BYTES: usize = 256 << 10;
/// Room before the frame for its VLAN tag, which the kernel hands over apart.
const TAG_BYTES: usize = 4;
const NEEDS_CHECKSUM: u8 = 1;

/// A packet socket on one device.
#[derive(Debug)]
pub struct Sniffer {
    fd: OwnedFd,
    buffer: Vec<u8>,
}

/// A frame as a wire would carry it.
#[derive(Debug)]
pub struct Sniffed<'a> {
    /// The frame.
    pub frame: &'a [u8],
    /// When the kernel saw it, since the Unix epoch.
    pub time: Duration,
    /// How many frames have been missed since the socket was opened.
    pub missed: u32,
}

/// What the kernel says beside a frame.
#[derive(Default)]
struct Notes {
    time: Duration,
    missed: u32,
    tag: Option<[u16; 2]>,
}

impl Sniffer {
    /// Listens on the device `index` in this thread's network namespace.
    pub fn open(index: u32) -> Result<Self> {
        const DOING: &str = "open a packet socket";
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        // With no protocol it gets nothing until it is bound, and so no other device's frames.
        let fd = socket(AddressFamily::Packet, SockType::Raw, flags, None).doing(DOING)?;
        crate::socket::make_room(fd.as_fd(), 32 << 20);
        for (level, option) in [
            (libc::SOL_PACKET, libc::PACKET_VNET_HDR),
            (libc::SOL_PACKET, libc::PACKET_AUXDATA),
            (libc::SOL_SOCKET, libc::SO_TIMESTAMPNS),
            (libc::SOL_SOCKET, libc::SO_RXQ_OVFL),
        ] {
            crate::socket::enable(fd.as_fd(), level, option).doing(DOING)?;
        }
        // SAFETY: all zeros is a valid sockaddr_ll.
        let mut address: libc::sockaddr_ll = unsafe { std::mem::zeroed() };
        address.sll_family = libc::AF_PACKET as u16;
        address.sll_protocol = (libc::ETH_P_ALL as u16).to_be();
        address.sll_ifindex = index as i32;
        let length = size_of_val(&address) as libc::socklen_t;
        // SAFETY: `address` has `length` bytes and outlives the call.
        Errno::result(unsafe { libc::bind(fd.as_raw_fd(), (&raw const address).cast(), length) })
            .doing(DOING)?;
        Ok(Self { fd, buffer: vec![0; BUFFER_BYTES] })
    }

    /// The next frame, if there is one now. A checksum that offload has left open is filled in.
    pub fn receive(&mut self) -> Option<Sniffed<'_>> {
        let (length, notes) = self.read()?;
        let (header, frame) = self.buffer[..length].split_at_mut_checked(HEADER_BYTES)?;
        let field = |at: usize| usize::from(u16::from_ne_bytes([header[at], header[at + 1]]));
        let start = field(6);
        let offset = field(8);
        if header[0] & NEEDS_CHECKSUM != 0 && start + offset + 2 <= frame.len() {
            // The field holds the sum of the pseudo-header. For UDP, 0 would mean no checksum.
            let sum = Some(checksum(&frame[start..]))
                .filter(|&sum| sum != 0 || offset != 6)
                .unwrap_or(0xffff);
            frame[start + offset..][..2].copy_from_slice(&sum.to_be_bytes());
        }
        let mut first = HEADER_BYTES;
        if let Some(tag) = notes.tag.filter(|_| frame.len() >= 12) {
            self.buffer.copy_within(first..first + 12, first - TAG_BYTES);
            first -= TAG_BYTES;
            self.buffer[first + 12..][..TAG_BYTES]
                .copy_from_slice(tag.map(u16::to_be_bytes).as_flattened());
        }
        Some(Sniffed { frame: &self.buffer[first..length], time: notes.time, missed: notes.missed })
    }

    fn read(&mut self) -> Option<(usize, Notes)> {
        let mut control = [0u64; 32];
        let mut data =
            libc::iovec { iov_base: self.buffer.as_mut_ptr().cast(), iov_len: self.buffer.len() };
        let mut notes = Notes::default();
        // SAFETY: all zeros is a valid msghdr. Its pointers are to buffers of the stated lengths that
        // outlive the call, and each control message is read as the type that its level and kind name.
        unsafe {
            let mut message: libc::msghdr = std::mem::zeroed();
            message.msg_iov = &raw mut data;
            message.msg_iovlen = 1;
            message.msg_control = control.as_mut_ptr().cast();
            message.msg_controllen = size_of_val(&control) as _;
            let length =
                usize::try_from(libc::recvmsg(self.fd.as_raw_fd(), &mut message, 0)).ok()?;
            let mut next = libc::CMSG_FIRSTHDR(&message);
            while let Some(header) = next.as_ref() {
                let value = libc::CMSG_DATA(next);
                match (header.cmsg_level, header.cmsg_type) {
                    (libc::SOL_SOCKET, libc::SCM_TIMESTAMPNS) => {
                        let time = value.cast::<libc::timespec>().read_unaligned();
                        notes.time = Duration::new(time.tv_sec as u64, time.tv_nsec as u32);
                    }
                    (libc::SOL_SOCKET, libc::SO_RXQ_OVFL) => {
                        notes.missed = value.cast::<u32>().read_unaligned()
                    }
                    (libc::SOL_PACKET, libc::PACKET_AUXDATA) => {
                        let extra = value.cast::<libc::tpacket_auxdata>().read_unaligned();
                        let is_tagged = extra.tp_status & libc::TP_STATUS_VLAN_VALID != 0;
                        notes.tag = is_tagged.then_some([extra.tp_vlan_tpid, extra.tp_vlan_tci]);
                    }
                    _ => {}
                }
                next = libc::CMSG_NXTHDR(&message, next);
            }
            Some((length, notes))
        }
    }
}

impl AsFd for Sniffer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}
