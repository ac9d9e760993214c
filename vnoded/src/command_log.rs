//! The output of a node's own command.
//!
//! It passes through a pipe, because programs in images open /dev/stdout again, which would empty a file.

use std::{
    fs::{self, File},
    io::{self, PipeReader, PipeWriter, Read, Write},
    os::{
        fd::{AsFd, BorrowedFd},
        unix::fs::fchown,
    },
};

use kernel::Credentials;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

/// The log, in the node's folder.
pub const COMMAND_LOG: &str = "command.log";
/// What a log that has reached [`MAX_BYTES`] is renamed to.
const EARLIER_LOG: &str = "command.log.1";
const MAX_BYTES: u64 = 16 << 20;
/// As much as a pipe holds.
const CHUNK_BYTES: u64 = 64 << 10;

pub(crate) struct CommandLog {
    pipe: PipeReader,
    file: File,
}

fn open_file() -> io::Result<File> {
    File::options().create(true).append(true).open(COMMAND_LOG)
}

impl CommandLog {
    /// The log, and the pipe into it for a command that runs as `user`.
    pub(crate) fn open(user: Option<&Credentials>) -> io::Result<(Self, PipeWriter)> {
        let (pipe, writer) = io::pipe()?;
        fcntl(&pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        if let Some(user) = user {
            fchown(&pipe, Some(user.uid), Some(user.gid))?;
        }
        Ok((Self { pipe, file: open_file()? }, writer))
    }

    /// Moves what the pipe holds to the file, and says whether more can come. On a full disk it is lost.
    pub(crate) fn collect(&mut self) -> bool {
        let mut bytes = Vec::new();
        let outcome = (&self.pipe).take(CHUNK_BYTES).read_to_end(&mut bytes);
        if self.file.metadata().is_ok_and(|file| file.len() >= MAX_BYTES)
            && let Ok(file) = fs::rename(COMMAND_LOG, EARLIER_LOG).and_then(|()| open_file())
        {
            self.file = file;
        }
        let _ = self.file.write_all(&bytes);
        !matches!(outcome, Ok(0))
    }
}

impl AsFd for CommandLog {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.pipe.as_fd()
    }
}
