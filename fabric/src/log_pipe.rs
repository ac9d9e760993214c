//! The pipe that takes a link's per-packet log out of the engine.

use std::{
    fs::File,
    io::{ErrorKind, PipeReader, Read, Write},
    os::fd::{AsFd, OwnedFd},
    time::Instant,
};

use kernel::{Context, Result, wait_readable};
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use crate::{PacketEvent, PacketEventKind};

const PIPE_BYTES: usize = 1 << 20;
/// What the engine keeps for a reader that is behind. Past this, events are missed.
const MAX_UNSENT_BYTES: usize = 32 << 20;

/// The engine's end. It never waits.
pub(crate) struct LogWriter {
    pipe: File,
    unsent: Vec<u8>,
    missed: u64,
}

impl LogWriter {
    pub(crate) fn new(pipe: OwnedFd) -> Self {
        Self { pipe: pipe.into(), unsent: Vec::new(), missed: 0 }
    }

    /// Sends `events`, which are all that has happened up to `now`. Says whether anyone still reads.
    pub(crate) fn send(&mut self, events: &[PacketEvent], now: u64) -> bool {
        if self.unsent.len() > MAX_UNSENT_BYTES {
            self.missed += events.len() as u64;
        } else {
            let since = events.first().map_or(now, |first| first.time);
            let missed = std::mem::take(&mut self.missed);
            let missed =
                (missed > 0).then(|| PacketEvent::of_link(PacketEventKind::Missed, since, missed));
            let progress = PacketEvent::of_link(PacketEventKind::Progress, now, 0);
            for event in missed.iter().chain(events).chain([&progress]) {
                self.unsent.extend(event.encode().as_flattened());
            }
        }
        match self.pipe.write(&self.unsent) {
            Ok(written) => drop(self.unsent.drain(..written)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(_) => return false,
        }
        true
    }
}

/// The events of one direction of a link, as they happen. The first says when the log began, and dropping it
/// ends the log.
#[derive(Debug)]
pub struct LogReader {
    pipe: PipeReader,
    /// The start of an event whose rest has not come.
    partial: Vec<u8>,
}

impl LogReader {
    /// A reader, and the descriptor for a [`LogWriter`].
    pub(crate) fn pair() -> Result<(Self, OwnedFd)> {
        let (pipe, writer) = std::io::pipe().doing("make a pipe")?;
        fcntl(&writer, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).doing("make a pipe")?;
        // A user who may not have so large a pipe only misses events sooner.
        let _ = fcntl(&writer, FcntlArg::F_SETPIPE_SZ(PIPE_BYTES as i32));
        Ok((Self { pipe, partial: Vec::new() }, writer.into()))
    }

    /// The next events, which are none if `deadline` comes first. `None` once the link has gone.
    pub fn read(&mut self, deadline: Instant) -> Option<Vec<PacketEvent>> {
        if !wait_readable(self.pipe.as_fd(), Some(deadline)).ok()? {
            return Some(Vec::new());
        }
        let mut buffer = [0; 64 << 10];
        let length = self.pipe.read(&mut buffer).ok().filter(|length| *length > 0)?;
        self.partial.extend(&buffer[..length]);
        let (whole, rest) = self.partial.as_chunks();
        let events = whole.iter().filter_map(PacketEvent::decode).collect();
        self.partial = rest.into();
        Some(events)
    }
}
