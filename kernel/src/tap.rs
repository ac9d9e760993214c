//! TAP devices: Ethernet interfaces whose other side is a descriptor.

use std::{
    fs::File,
    io::{IoSlice, Write},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd},
        unix::fs::OpenOptionsExt,
    },
};

use nix::errno::Errno;

use crate::{Context, Result, socket};

/// The length of the virtio-net header before each frame. It carries the state of checksum and
/// segmentation offload, so a relay that passes it on need do neither.
pub const HEADER_BYTES: usize = 10;

const ETHERNET_BYTES: usize = 14;

/// What reads from a TAP device give.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Frames cut to the MTU, with their checksums filled in.
    Finished,
    /// Frames cut to the MTU.
    Frames,
    /// TCP super-packets of up to 64 KiB too.
    SuperPackets,
}

/// An open TAP device. Reads and writes never wait.
#[derive(Debug)]
pub struct Tap {
    file: File,
    /// It is a TUN device. A read puts an Ethernet header before the packet, and a write leaves that out.
    is_for_ip: bool,
}

impl Tap {
    /// Makes the device `name` in this thread's network namespace, with `index` unless that is 0. It
    /// lasts as long as the descriptor, until [`Tap::persist`].
    pub fn create(name: &str, index: u32) -> Result<Self> {
        Self::make(name, index, false)
    }

    /// The same for a device that carries IP packets, and so needs no Ethernet addresses and no ARP. What is read
    /// from it can be written only to another such device.
    pub fn create_for_ip(name: &str) -> Result<Self> {
        Self::make(name, 0, true)
    }

    fn make(name: &str, index: u32, is_for_ip: bool) -> Result<Self> {
        let (kind, flag) = if is_for_ip { ("TUN", libc::IFF_TUN) } else { ("TAP", libc::IFF_TAP) };
        let doing = format_args!("make the {kind} device {name}");
        let mut options = File::options();
        options.read(true).write(true).custom_flags(libc::O_NONBLOCK);
        let tap =
            Self { file: options.open("/dev/net/tun").doing("open /dev/net/tun")?, is_for_ip };
        let mut request = socket::about(name).doing(doing)?;
        request.ifr_ifru.ifru_flags =
            (flag | libc::IFF_NO_PI | libc::IFF_VNET_HDR | libc::IFF_TUN_EXCL) as _;
        let fd = tap.file.as_raw_fd();
        // SAFETY: the first reads a u32 and the second an ifreq, both of which outlive the calls.
        unsafe {
            Errno::result(libc::ioctl(fd, libc::TUNSETIFINDEX, &index)).doing(doing)?;
            Errno::result(libc::ioctl(fd, libc::TUNSETIFF, &mut request)).doing(doing)?;
        }
        Ok(tap)
    }

    /// Makes the device outlive its descriptor, and lets the user `owner` open it again.
    pub fn persist(&self, owner: u32) -> Result<()> {
        for (command, value) in [(libc::TUNSETOWNER, owner as usize), (libc::TUNSETPERSIST, 1)] {
            // SAFETY: both calls take a plain number.
            Errno::result(unsafe { libc::ioctl(self.file.as_raw_fd(), command, value) })
                .doing("keep a TAP device")?;
        }
        Ok(())
    }

    /// Chooses how much work the kernel does on a frame before it is read.
    pub fn set_form(&self, form: Form) -> Result<()> {
        let flags = match form {
            Form::Finished => 0,
            Form::Frames => libc::TUN_F_CSUM,
            Form::SuperPackets => {
                libc::TUN_F_CSUM | libc::TUN_F_TSO4 | libc::TUN_F_TSO6 | libc::TUN_F_TSO_ECN
            }
        };
        // SAFETY: the call takes a plain number.
        let result =
            unsafe { libc::ioctl(self.file.as_raw_fd(), libc::TUNSETOFFLOAD, flags as usize) };
        Errno::result(result).map(drop).doing("set a TAP device's offload")
    }

    /// Replaces what `buffer` holds with one header and frame, cut to its capacity, and says whether
    /// there was one.
    pub fn receive(&self, buffer: &mut Vec<u8>) -> Result<bool> {
        let inserted = if self.is_for_ip { ETHERNET_BYTES } else { 0 };
        buffer.clear();
        buffer.resize(inserted, 0);
        let room = buffer.spare_capacity_mut();
        // SAFETY: the kernel writes at most the spare capacity, and says how much of that it has filled.
        unsafe {
            let size = room.len();
            match Errno::result(libc::read(self.file.as_raw_fd(), room.as_mut_ptr().cast(), size)) {
                Err(Errno::EAGAIN) => return Ok(false),
                length => {
                    let length = length.doing("read from a TAP device")? as usize;
                    buffer.set_len(inserted + length.min(size));
                }
            }
        }
        if self.is_for_ip
            && let Some(first) = buffer.get(HEADER_BYTES + ETHERNET_BYTES)
        {
            let ethertype = if first >> 4 == 6 { libc::ETH_P_IPV6 } else { libc::ETH_P_IP };
            buffer[..HEADER_BYTES + ETHERNET_BYTES].rotate_left(ETHERNET_BYTES);
            buffer[HEADER_BYTES + 12..][..2].copy_from_slice(&(ethertype as u16).to_be_bytes());
        }
        Ok(true)
    }

    /// Whether a frame is waiting to be read.
    pub fn has_more(&self) -> bool {
        crate::wait_readable(self.as_fd(), Some(std::time::Instant::now())).unwrap_or(false)
    }

    /// Writes one header and frame.
    pub fn send(&self, packet: &[u8]) -> Result<()> {
        match packet.split_at_checked(HEADER_BYTES + ETHERNET_BYTES).filter(|_| self.is_for_ip) {
            Some((headers, rest)) => {
                (&self.file).write_vectored(&[&headers[..HEADER_BYTES], rest].map(IoSlice::new))
            }
            None => (&self.file).write(packet),
        }
        .map(drop)
        .doing("write to a TAP device")
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
