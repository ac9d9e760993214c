//! Terminals.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use nix::sys::termios::{SetArg, Termios, cfmakeraw, tcgetattr, tcsetattr};

use crate::{Context, Result};

/// Gives the terminal `to` the size of `from`, if that is a terminal too.
pub fn copy_size(from: BorrowedFd, to: BorrowedFd) {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: both calls take a pointer to a winsize, which outlives them.
    unsafe {
        if libc::ioctl(from.as_raw_fd(), libc::TIOCGWINSZ, &mut size) == 0 {
            libc::ioctl(to.as_raw_fd(), libc::TIOCSWINSZ, &size);
        }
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
