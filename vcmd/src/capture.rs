//! Runs a command in a node and collects what it prints.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, PipeReader, Read},
    os::fd::AsFd,
    path::Path,
    process::ExitStatus,
    time::{Duration, Instant},
};

use kernel::{Context, Result, wait_readable};
use nix::{
    errno::Errno,
    fcntl::{FcntlArg, OFlag, fcntl},
    poll::{PollFd, PollFlags, ppoll},
    sys::signal::Signal,
};

use crate::{
    Remote, RunAs,
    remote::{ANSWER_TIMEOUT, no_answer},
};

/// The most that is kept of each of standard output and standard error.
pub const MAX_OUTPUT_BYTES: usize = 1 << 20;

/// What a command printed, and how it ended.
#[derive(Debug)]
pub struct Captured {
    /// `None` if it was killed for taking too long.
    pub status: Option<ExitStatus>,
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// Its standard error.
    pub stderr: Vec<u8>,
    /// Whether either was cut at [`MAX_OUTPUT_BYTES`].
    pub truncated: bool,
}

struct Stream {
    /// `None` once every writer has closed it.
    pipe: Option<PipeReader>,
    bytes: Vec<u8>,
    truncated: bool,
}

impl Stream {
    fn open() -> io::Result<(Self, io::PipeWriter)> {
        let (reader, writer) = io::pipe()?;
        fcntl(&reader, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        Ok((Self { pipe: Some(reader), bytes: Vec::new(), truncated: false }, writer))
    }

    /// Takes what the pipe holds now.
    fn collect(&mut self) {
        let Some(pipe) = &self.pipe else { return };
        if let Ok(0) = pipe.take(MAX_OUTPUT_BYTES as u64).read_to_end(&mut self.bytes) {
            self.pipe = None;
        }
        self.truncated |= self.bytes.len() > MAX_OUTPUT_BYTES;
        self.bytes.truncate(MAX_OUTPUT_BYTES);
    }
}

/// Runs `argv` in the node at `channel` with no input. It returns when the command ends, even if
/// something that the command started still holds its output.
pub fn capture(channel: &Path, argv: &[OsString], timeout: Duration) -> Result<Captured> {
    capture_as(RunAs::ImageUser, channel, argv, timeout)
}

/// The same, as `who`.
pub fn capture_as(
    who: RunAs,
    channel: &Path,
    argv: &[OsString],
    timeout: Duration,
) -> Result<Captured> {
    let deadline = Instant::now() + timeout;
    let null = File::open("/dev/null").doing("open /dev/null")?;
    let (mut out, out_writer) = Stream::open().doing("make a pipe")?;
    let (mut err, err_writer) = Stream::open().doing("make a pipe")?;
    let remote = Remote::start_as(
        who,
        channel,
        argv,
        [null.as_fd(), out_writer.as_fd(), err_writer.as_fd()],
    )?;
    drop((out_writer, err_writer));
    if timeout > ANSWER_TIMEOUT
        && !wait_readable(remote.as_fd(), Some(Instant::now() + ANSWER_TIMEOUT))?
    {
        remote.signal(Signal::SIGKILL);
        return Err(no_answer());
    }
    let status = loop {
        let Some(left) = deadline.checked_duration_since(Instant::now()) else {
            remote.signal(Signal::SIGKILL);
            break None;
        };
        let pipes =
            [&out, &err].into_iter().filter_map(|stream| stream.pipe.as_ref().map(AsFd::as_fd));
        let mut fds: Vec<PollFd> = [remote.as_fd()]
            .into_iter()
            .chain(pipes)
            .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
            .collect();
        match ppoll(&mut fds, Some(left.into()), None) {
            Err(Errno::EINTR) => continue,
            other => other.doing("wait for the command")?,
        };
        let status = if fds[0].any() == Some(true) { remote.next()? } else { None };
        out.collect();
        err.collect();
        if status.is_some() {
            break status;
        }
    };
    Ok(Captured {
        status,
        truncated: out.truncated || err.truncated,
        stdout: out.bytes,
        stderr: err.bytes,
    })
}
