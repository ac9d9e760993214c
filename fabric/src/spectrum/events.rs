//! What is due to happen, in order of time.

use std::{collections::BTreeMap, sync::Arc};

use super::frames::{Transmission, WifiFrame};

/// A radio is given by its position among the spectrum's.
#[derive(Debug)]
pub(super) enum Event<F> {
    /// A transmission starts to arrive over the paths from this one on that have the same delay.
    Begins(Arc<Transmission<F>>, usize),
    /// It has wholly arrived over those.
    Ends(Arc<Transmission<F>>, usize),
    /// Its last bit has left its sender.
    Sent(Arc<Transmission<F>>),
    /// The radio's backoff, its wait for an answer, or its wait for a slot is over.
    Timer(usize),
    /// The radio sends this frame, a SIFS after the one that it follows.
    Answer(usize, Box<WifiFrame<F>>),
    /// What an RTS reserved at this time is free again for the radio, unless it has heard a frame since.
    Unreserve(usize, u64),
    /// The access point's next beacon is due.
    Beacon(usize),
    /// Stations look for access points.
    Scan,
    /// A jammer's pulse begins or ends.
    Pulse,
}

/// An event's time, whether it is no end, and its number. Ends go first, so that frames which only touch do not overlap.
pub(super) type Key = (u64, bool, u64);

#[derive(Debug)]
pub(super) struct Agenda<F> {
    events: BTreeMap<Key, Event<F>>,
    count: u64,
    /// The one [`Event::Scan`].
    pub scan: Option<Key>,
    /// The one [`Event::Pulse`].
    pub pulse: Option<Key>,
}

impl<F> Default for Agenda<F> {
    fn default() -> Self {
        Self { events: BTreeMap::new(), count: 0, scan: None, pulse: None }
    }
}

impl<F> Agenda<F> {
    pub(super) fn add(&mut self, time: u64, event: Event<F>) -> Key {
        self.count += 1;
        let key = (time, !matches!(event, Event::Ends(..) | Event::Sent(_)), self.count);
        self.events.insert(key, event);
        key
    }

    /// Puts `event` in place of the one that `key` has, or with no `time` only takes that away.
    pub(super) fn replace(
        &mut self,
        mut key: Option<Key>,
        time: Option<u64>,
        event: Event<F>,
    ) -> Option<Key> {
        self.cancel(&mut key);
        time.map(|time| self.add(time, event))
    }

    pub(super) fn cancel(&mut self, key: &mut Option<Key>) {
        key.take().map(|key| self.events.remove(&key));
    }

    pub(super) fn next_time(&self) -> Option<u64> {
        self.events.keys().next().map(|key| key.0)
    }

    /// The next event, if it is due by `now`.
    pub(super) fn pop(&mut self, now: u64) -> Option<(u64, Event<F>)> {
        let (key, event) =
            self.events.first_entry().filter(|next| next.key().0 <= now)?.remove_entry();
        Some((key.0, event))
    }
}
