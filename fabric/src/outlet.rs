//! A pipe that takes records out of the engine, which never waits for its reader.

use std::{
    fs::File,
    io::{ErrorKind, PipeReader, Read, Write},
    os::fd::{AsFd, OwnedFd},
    time::Instant,
};

use kernel::{Context, Result, wait_readable};
use nix::fcntl::{FcntlArg, OFlag, fcntl};

const PIPE_BYTES: usize = 1 << 20;
/// What the engine keeps for a reader that is behind. Past this, records are missed.
const MAX_UNSENT_BYTES: usize = 32 << 20;

/// The engine's end.
pub(crate) struct Outlet {
    pipe: File,
    pub unsent: Vec<u8>,
}

impl Outlet {
    pub(crate) fn new(pipe: OwnedFd) -> Self {
        Self { pipe: pipe.into(), unsent: Vec::new() }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.unsent.len() > MAX_UNSENT_BYTES
    }

    /// Writes what the pipe has room for. Says whether anyone still reads.
    pub(crate) fn flush(&mut self) -> bool {
        match self.pipe.write(&self.unsent) {
            Ok(written) => drop(self.unsent.drain(..written)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(_) => return false,
        }
        true
    }
}

/// The other end.
#[derive(Debug)]
pub(crate) struct Inlet {
    pipe: PipeReader,
    /// What has come and not been taken, which may end within a record.
    pub unread: Vec<u8>,
}

impl Inlet {
    /// An inlet, and the descriptor for its [`Outlet`].
    pub(crate) fn pair() -> Result<(Self, OwnedFd)> {
        let (pipe, writer) = std::io::pipe().doing("make a pipe")?;
        fcntl(&writer, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).doing("make a pipe")?;
        // A user who may not have so large a pipe only misses records sooner.
        let _ = fcntl(&writer, FcntlArg::F_SETPIPE_SZ(PIPE_BYTES as i32));
        Ok((Self { pipe, unread: Vec::new() }, writer.into()))
    }

    /// Waits for more bytes, up to `deadline`. `None` once the outlet has gone.
    pub(crate) fn fill(&mut self, deadline: Instant) -> Option<()> {
        if wait_readable(self.pipe.as_fd(), Some(deadline)).ok()? {
            let mut buffer = [0; 64 << 10];
            let length = self.pipe.read(&mut buffer).ok().filter(|length| *length > 0)?;
            self.unread.extend(&buffer[..length]);
        }
        Some(())
    }
}
