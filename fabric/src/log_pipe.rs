//! The pipe that takes a link's per-packet log out of the engine.

use std::{os::fd::OwnedFd, time::Instant};

use crate::{
    PacketEvent, PacketEventKind,
    outlet::{Inlet, Outlet},
};

/// The engine's end.
pub(crate) struct LogWriter {
    outlet: Outlet,
    missed: u64,
}

impl LogWriter {
    pub(crate) fn new(pipe: OwnedFd) -> Self {
        Self { outlet: Outlet::new(pipe), missed: 0 }
    }

    /// Sends `events`, which are all that has happened up to `now`. Says whether anyone still reads.
    pub(crate) fn send(&mut self, events: &[PacketEvent], now: u64) -> bool {
        if self.outlet.is_full() {
            self.missed += events.len() as u64;
        } else {
            let since = events.first().map_or(now, |first| first.time);
            let missed = std::mem::take(&mut self.missed);
            let missed =
                (missed > 0).then(|| PacketEvent::of_link(PacketEventKind::Missed, since, missed));
            let progress = PacketEvent::of_link(PacketEventKind::Progress, now, 0);
            for event in missed.iter().chain(events).chain([&progress]) {
                self.outlet.unsent.extend(event.encode().as_flattened());
            }
        }
        self.outlet.flush()
    }
}

/// The events of one direction of a link, as they happen. The first says when the log began, and dropping it
/// ends the log.
#[derive(Debug)]
pub struct LogReader(Inlet);

impl LogReader {
    /// A reader, and the descriptor for a [`LogWriter`].
    pub(crate) fn pair() -> kernel::Result<(Self, OwnedFd)> {
        Inlet::pair().map(|(inlet, outlet)| (Self(inlet), outlet))
    }

    /// The next events, which are none if `deadline` comes first. `None` once the link has gone.
    pub fn read(&mut self, deadline: Instant) -> Option<Vec<PacketEvent>> {
        self.0.fill(deadline)?;
        let (whole, rest) = self.0.unread.as_chunks();
        let events = whole.iter().filter_map(PacketEvent::decode).collect();
        self.0.unread = rest.into();
        Some(events)
    }
}
