//! The pipe that takes what an 802.11 radio sends and hears out of the engine. Each record is a time, the number of
//! frames that were missed before it, and a length, in eight bytes each, and then the frame.

use std::{
    os::fd::OwnedFd,
    time::{Duration, Instant, SystemTime},
};

use kernel::sniffer::Sniffed;

use crate::{
    Sighting,
    clock::now,
    outlet::{Inlet, Outlet},
};

const HEADER_BYTES: usize = 24;

/// The engine's end.
pub(crate) struct CaptureWriter {
    pub radio: u32,
    pub outlet: Outlet,
    missed: u64,
}

impl CaptureWriter {
    pub(crate) fn new(radio: u32, pipe: OwnedFd) -> Self {
        Self { radio, outlet: Outlet::new(pipe), missed: 0 }
    }

    pub(crate) fn add(&mut self, Sighting { time, bytes, .. }: &Sighting) {
        if self.outlet.is_full() {
            self.missed += 1;
        } else {
            let header = [*time, self.missed, bytes.len() as u64].map(u64::to_le_bytes);
            self.outlet.unsent.extend(header.as_flattened().iter().chain(bytes));
        }
    }
}

/// The frames of one radio, each behind a radiotap header. Dropping it ends the capture.
#[derive(Debug)]
pub struct CaptureReader {
    inlet: Inlet,
    /// The bytes of the inlet that have been handed out.
    taken: usize,
    /// The time since 1970 at which the engine's clock was 0.
    epoch: Duration,
}

impl CaptureReader {
    pub(crate) fn new(inlet: Inlet) -> Self {
        let today = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { inlet, taken: 0, epoch: today.saturating_sub(Duration::from_nanos(now())) }
    }

    /// Waits for more frames, up to `deadline`. `None` once the radio has gone.
    pub fn wait(&mut self, deadline: Instant) -> Option<()> {
        self.inlet.unread.drain(..std::mem::take(&mut self.taken));
        self.inlet.fill(deadline)
    }

    /// The next of the frames that have come.
    pub fn receive(&mut self) -> Option<Sniffed<'_>> {
        let (header, rest) = self.inlet.unread[self.taken..].split_first_chunk::<HEADER_BYTES>()?;
        let [time, missed, length] =
            [0, 1, 2].map(|index| u64::from_le_bytes(header.as_chunks().0[index]));
        let frame = rest.get(..length as usize)?;
        self.taken += HEADER_BYTES + frame.len();
        Some(Sniffed {
            time: self.epoch + Duration::from_nanos(time),
            frame,
            missed: missed as u32,
        })
    }
}
