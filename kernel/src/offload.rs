//! Checksum and segmentation offload on an interface.

use std::os::fd::{AsRawFd, BorrowedFd};

use nix::errno::Errno;

use crate::{Context, Result, socket};

const ETHTOOL_SRXCSUM: u32 = 0x15;
const ETHTOOL_STXCSUM: u32 = 0x17;

/// Turns checksum offload on or off for the interface `name` in `any_socket`'s network namespace.
/// Segmentation offload depends on it, so the kernel turns that off and on with it.
pub fn set(any_socket: BorrowedFd, name: &str, on: bool) -> Result<()> {
    switch(any_socket, name, on, &[ETHTOOL_STXCSUM, ETHTOOL_SRXCSUM])
}

/// The same for a device that has offload only for what it sends, as a TUN device has.
pub fn set_sending(any_socket: BorrowedFd, name: &str, on: bool) -> Result<()> {
    switch(any_socket, name, on, &[ETHTOOL_STXCSUM])
}

fn switch(any_socket: BorrowedFd, name: &str, on: bool, commands: &[u32]) -> Result<()> {
    let doing = format_args!("set offload on {name}");
    for &command in commands {
        let mut value = [command, on.into()];
        let mut request = socket::about(name).doing(doing)?;
        request.ifr_ifru.ifru_data = value.as_mut_ptr().cast();
        // SAFETY: these commands read one `struct ethtool_value`, two u32s, which `value` is.
        let result =
            unsafe { libc::ioctl(any_socket.as_raw_fd(), libc::SIOCETHTOOL as _, &mut request) };
        Errno::result(result).doing(doing)?;
    }
    Ok(())
}
