//! Input for a command that a shell has started in the background.
//!
//! A terminal holds back a background job that reads from it. The command is in another session, so
//! it would read freely, and take what the user types for the shell. It gets a pipe instead, which
//! is filled only while this process is in the foreground.

use std::{
    io::{self, PipeReader, PipeWriter, Stdin, Write},
    os::fd::AsFd,
};

use kernel::{Context, Result};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout},
    unistd::{getpgrp, tcgetpgrp},
};

/// A shell's `fg` sends no signal to a job that is running, so this looks again at intervals.
const LOOK_AGAIN_MS: u16 = 200;

/// Whether our input is the terminal of our session, and another job has it.
pub(crate) fn is_in_background() -> bool {
    tcgetpgrp(io::stdin()).is_ok_and(|group| group != getpgrp())
}

pub(crate) struct HeldInput {
    terminal: Stdin,
    /// `None` once the input has ended.
    pipe: Option<PipeWriter>,
    /// Read from the terminal, and not yet in the pipe.
    typed: Vec<u8>,
}

impl HeldInput {
    /// Also gives the command's side.
    pub(crate) fn open() -> Result<(Self, PipeReader)> {
        let (reader, writer) = io::pipe().doing("make a pipe")?;
        Ok((Self { terminal: io::stdin(), pipe: Some(writer), typed: Vec::new() }, reader))
    }

    /// What to wait for before [`HeldInput::relay`].
    pub(crate) fn interest(&self) -> Option<PollFd<'_>> {
        let pipe = self.pipe.as_ref()?;
        if !self.typed.is_empty() {
            Some(PollFd::new(pipe.as_fd(), PollFlags::POLLOUT))
        } else if is_in_background() {
            None
        } else {
            Some(PollFd::new(self.terminal.as_fd(), PollFlags::POLLIN))
        }
    }

    /// How long to wait before asking for [`HeldInput::interest`] again.
    pub(crate) fn timeout(&self) -> PollTimeout {
        self.pipe.as_ref().map(|_| LOOK_AGAIN_MS).into()
    }

    /// Does what it was waiting to do.
    pub(crate) fn relay(&mut self) {
        let Some(pipe) = &mut self.pipe else { return };
        // A pipe that is ready takes this much without waiting.
        let mut buffer = [0; nix::libc::PIPE_BUF];
        if !self.typed.is_empty() {
            if pipe.write_all(&std::mem::take(&mut self.typed)).is_err() {
                self.pipe = None;
            }
        } else if !is_in_background() {
            match nix::unistd::read(&self.terminal, &mut buffer) {
                Ok(length @ 1..) => self.typed.extend(&buffer[..length]),
                Err(Errno::EAGAIN | Errno::EINTR) => {}
                _ => self.pipe = None,
            }
        }
    }
}
