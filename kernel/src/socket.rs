//! Sockets of any kind, their options, and interface ioctls.

use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::{
    errno::Errno,
    sys::socket::{setsockopt, sockopt},
};

/// Makes a socket from the three numbers that socket(2) takes, whatever they are.
pub fn open_socket([family, kind, protocol]: [i32; 3]) -> nix::Result<OwnedFd> {
    // SAFETY: the call takes no pointers.
    let fd = Errno::result(unsafe { libc::socket(family, kind | libc::SOCK_CLOEXEC, protocol) })?;
    // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(fd) })
}

/// A zeroed request about the interface `name`.
pub(crate) fn about(name: &str) -> nix::Result<libc::ifreq> {
    // SAFETY: all zeros is a valid ifreq.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    if name.len() >= request.ifr_name.len() {
        return Err(Errno::ENAMETOOLONG);
    }
    for (slot, byte) in request.ifr_name.iter_mut().zip(name.bytes()) {
        *slot = byte as libc::c_char;
    }
    Ok(request)
}

/// Turns on a socket option whose value is an int.
pub(crate) fn enable(socket: BorrowedFd, level: i32, option: i32) -> nix::Result<()> {
    let on: libc::c_int = 1;
    let value = (&raw const on).cast();
    let length = size_of_val(&on) as libc::socklen_t;
    // SAFETY: `value` points to `length` bytes that outlive the call.
    Errno::result(unsafe { libc::setsockopt(socket.as_raw_fd(), level, option, value, length) })
        .map(drop)
}

/// Lets a socket hold `bytes` that it has received: past the machine's limit for root, else up to it.
pub(crate) fn make_room(socket: BorrowedFd, bytes: usize) {
    let _ = setsockopt(&socket, sockopt::RcvBufForce, &bytes)
        .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &bytes));
}
