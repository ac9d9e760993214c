//! TAP devices: Ethernet interfaces whose other side is a descriptor.

use std::{
    fs::File,
    io::{ErrorKind, Read, Write},
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd},
        unix::fs::OpenOptionsExt,
    },
};

use nix::errno::Errno;

use crate::{Context, Result, ifreq};

/// The length of the virtio-net header before each frame. It carries the state of checksum and
/// segmentation offload, so a relay that passes it on need do neither.
pub const HEADER_BYTES: usize = 10;

/// An open TAP device. Reads and writes never wait.
#[derive(Debug)]
pub struct Tap(File);

impl Tap {
    /// Makes the device `name` with `index` in this thread's network namespace.
    ///
    /// It outlives the descriptor. Otherwise each close would wait for an RCU grace period, where a
    /// namespace's end removes all its devices in one.
    pub fn create(name: &str, index: u32) -> Result<Self> {
        let doing = format_args!("make the TAP device {name}");
        let mut options = File::options();
        options.read(true).write(true).custom_flags(libc::O_NONBLOCK);
        let tap = Self(options.open("/dev/net/tun").doing("open /dev/net/tun")?);
        let mut request = ifreq::about(name).doing(doing)?;
        request.ifr_ifru.ifru_flags = (libc::IFF_TAP | libc::IFF_NO_PI | libc::IFF_VNET_HDR) as _;
        let fd = tap.0.as_raw_fd();
        // SAFETY: the first reads a u32 and the second an ifreq, both of which outlive the calls. The
        // third takes a plain number.
        unsafe {
            Errno::result(libc::ioctl(fd, libc::TUNSETIFINDEX, &index)).doing(doing)?;
            Errno::result(libc::ioctl(fd, libc::TUNSETIFF, &mut request)).doing(doing)?;
            Errno::result(libc::ioctl(fd, libc::TUNSETPERSIST, 1usize)).doing(doing)?;
        }
        Ok(tap)
    }

    /// Chooses whether reads may give TCP super-packets of up to 64 KiB, or only frames that the
    /// kernel has cut to the MTU.
    pub fn accept_super_packets(&self, accept: bool) -> Result<()> {
        let tso = libc::TUN_F_TSO4 | libc::TUN_F_TSO6 | libc::TUN_F_TSO_ECN;
        let flags = libc::TUN_F_CSUM | if accept { tso } else { 0 };
        // SAFETY: the call takes a plain number.
        let result =
            unsafe { libc::ioctl(self.0.as_raw_fd(), libc::TUNSETOFFLOAD, flags as usize) };
        Errno::result(result).map(drop).doing("set a TAP device's offload")
    }

    /// Reads one header and frame, if there is one, and gives their length.
    pub fn receive(&self, buffer: &mut [u8]) -> Result<Option<usize>> {
        match (&self.0).read(buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
            other => other.map(Some).doing("read from a TAP device"),
        }
    }

    /// Writes one header and frame.
    pub fn send(&self, packet: &[u8]) -> Result<()> {
        (&self.0).write(packet).map(drop).doing("write to a TAP device")
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
