//! Terminals.

use std::{
    fs::File,
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd},
        unix::fs::OpenOptionsExt,
    },
};

use nix::{
    errno::Errno,
    sys::termios::{SetArg, Termios, cfmakeraw, tcgetattr, tcsetattr},
};

use crate::{Context, Result};

/// A new pseudo-terminal: the side to read and write, which does not block, and the side for a program.
/// Neither is inherited by a program that another thread starts meanwhile.
pub fn open(settings: Option<&Termios>) -> Result<(File, OwnedFd)> {
    const DOING: &str = "open a terminal";
    let outer = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
        .open("/dev/ptmx")
        .doing(DOING)?;
    // SAFETY: both calls take only numbers, and the second gives a new descriptor that nothing else owns.
    let inner = unsafe {
        Errno::result(libc::unlockpt(outer.as_raw_fd())).doing(DOING)?;
        let flags = libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC;
        OwnedFd::from_raw_fd(
            Errno::result(libc::ioctl(outer.as_raw_fd(), libc::TIOCGPTPEER, flags)).doing(DOING)?,
        )
    };
    settings
        .map(|settings| tcsetattr(&inner, SetArg::TCSANOW, settings))
        .transpose()
        .doing(DOING)?;
    Ok((outer, inner))
}

/// Sets the size of `terminal`, in characters.
pub fn set_size(terminal: BorrowedFd, columns: u16, rows: u16) {
    let size = libc::winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the call takes a pointer to a winsize, which outlives it.
    unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCSWINSZ, &size) };
}

/// The columns and rows of `terminal`, if it is one.
pub fn size(terminal: BorrowedFd) -> Option<[u16; 2]> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the call takes a pointer to a winsize, which outlives it.
    let result = unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCGWINSZ, &mut size) };
    (result == 0).then_some([size.ws_col, size.ws_row])
}

/// Gives the terminal `to` the size of `from`, if that is a terminal too.
pub fn copy_size(from: BorrowedFd, to: BorrowedFd) {
    if let Some([columns, rows]) = size(from) {
        set_size(to, columns, rows);
    }
}

/// Keeps a terminal in raw mode until dropped.
#[derive(Debug)]
pub struct Raw<Fd: AsFd> {
    terminal: Fd,
    saved: Termios,
}

impl<Fd: AsFd> Raw<Fd> {
    /// Passes every key through, Ctrl-C included.
    pub fn enter(terminal: Fd) -> Result<Self> {
        let saved = tcgetattr(&terminal).doing("read the terminal's settings")?;
        let mut raw = saved.clone();
        cfmakeraw(&mut raw);
        tcsetattr(&terminal, SetArg::TCSADRAIN, &raw).doing("put the terminal in raw mode")?;
        Ok(Self { terminal, saved })
    }
}

impl<Fd: AsFd> Drop for Raw<Fd> {
    fn drop(&mut self) {
        let _ = tcsetattr(&self.terminal, SetArg::TCSADRAIN, &self.saved);
    }
}
