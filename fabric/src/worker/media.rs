//! What an engine thread owns, and its loop. Times are in nanoseconds.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    convert::Infallible,
    sync::{Arc, mpsc},
    time::Duration,
};

use kernel::{Context, Result, tap::Tap};
use nix::sys::epoll::EpollEvent;

use super::{
    budget::Budget,
    pace::Pace,
    waiting::{JOBS, TIMER, Waiter},
};
use crate::{
    Frame, Histogram, Lateness, Watch,
    clock::now,
    frame::Packet,
    medium::{Medium, Port, Stage},
    rng::is_housekeeping,
};

/// Frames moved for one device before the others get a turn.
const BURST: usize = 16;
/// The most devices that are read between two rounds of deliveries.
const EVENTS: usize = 256;
/// The largest super-packet, with its headers.
const BUFFER_BYTES: usize = (64 << 10) + 256;
/// A packet longer than this keeps the buffer that it was read into, and a shorter one is copied.
const COPIED_BYTES: usize = 16 << 10;
/// Such buffers are kept for reuse, up to this many.
const SPARE_BUFFERS: usize = 256;
/// A device that had a frame this recently probably has several now. Any other is read only once, which saves
/// the call that would find it empty.
const RECENT: u64 = 1_000_000;

pub(super) type Job = Box<dyn FnOnce(&mut Media) + Send>;
/// Told when the thread has fallen behind.
pub(crate) type Alarm = Arc<dyn Fn(Lateness) + Send + Sync>;

/// The media of one thread, each by its number.
pub(crate) struct Media {
    waiter: Waiter,
    media: HashMap<u32, Medium>,
    /// (time, medium). An entry that is not its medium's `wake` is stale.
    schedule: BinaryHeap<Reverse<(u64, u32)>>,
    buffers: Vec<Vec<u8>>,
    pace: Pace,
    watch: Watch,
    /// How late every frame has been.
    pub lateness: Histogram,
    alarm: Alarm,
}

impl Media {
    pub(super) fn new(waiter: Waiter, alarm: Alarm) -> Self {
        Self {
            waiter,
            media: HashMap::new(),
            schedule: BinaryHeap::new(),
            buffers: Vec::new(),
            pace: Pace::default(),
            watch: Watch::default(),
            lateness: Histogram::default(),
            alarm,
        }
    }

    pub(crate) fn insert(&mut self, id: u32, medium: Medium) {
        self.pace.change_delay(None, Some(medium.delay()));
        self.media.insert(id, medium);
    }

    pub(crate) fn remove(&mut self, id: u32) {
        let Some(mut medium) = self.media.remove(&id) else { return };
        self.pace.change_delay(Some(medium.delay()), None);
        medium.flush_logs(now());
        medium.ports.values().for_each(|port| self.waiter.unwatch(&*port.tap));
    }

    /// The numbers of its media.
    pub(crate) fn ids(&self) -> Vec<u32> {
        self.media.keys().copied().collect()
    }

    pub(crate) fn stages(&self) -> impl Iterator<Item = &Stage> {
        self.media.values().map(|medium| &medium.stage)
    }

    /// Lets `change` at a medium, and then sees to what has become due.
    pub(crate) fn with<T>(&mut self, id: u32, change: impl FnOnce(&mut Medium) -> T) -> Option<T> {
        let medium = self.media.get_mut(&id)?;
        let delay = medium.delay();
        let outcome = change(medium);
        self.pace.change_delay(Some(delay), Some(medium.delay()));
        self.deliver(id);
        Some(outcome)
    }

    /// Makes a medium read the device `index`.
    pub(crate) fn attach(&mut self, id: u32, index: u32, tap: Arc<Tap>) -> Result<()> {
        let token = u64::from(id) << 32 | u64::from(index);
        self.waiter.watch(&*tap, token).doing("watch a TAP device")?;
        self.with(id, |medium| medium.ports.insert(index, Port::new(tap)));
        Ok(())
    }

    pub(crate) fn detach(&mut self, id: u32, index: u32) {
        if let Some(port) = self.with(id, |medium| medium.detach(index, now())).flatten() {
            self.waiter.unwatch(&*port.tap);
        }
    }

    pub(super) fn serve(&mut self, inbox: &mpsc::Receiver<Job>) -> nix::Result<Infallible> {
        let mut events = [EpollEvent::empty(); EVENTS];
        let mut budget = Budget::new(now());
        // When the thread last saw all that there was to read.
        let mut looked = now();
        let mut has_more = false;
        loop {
            self.deliver_due();
            let done = now();
            budget.check(done);
            let may_sleep = match self.pace.pause(done) {
                _ if has_more => false,
                Some(pause) => {
                    std::thread::sleep(Duration::from_nanos((looked + pause).saturating_sub(done)));
                    false
                }
                None => {
                    let next_frame = self.schedule.peek().map(|next| next.0.0);
                    let due = [next_frame, self.watch.next_due()].into_iter().flatten().min();
                    self.waiter.may_sleep_until(due)?
                }
            };
            let ready = self.waiter.ready(&mut events, may_sleep)?;
            let woke = now();
            // A frame would have ended the sleep, so that is not time which one has waited.
            let unseen_since = if may_sleep { looked + (woke - done) } else { looked };
            has_more = ready == EVENTS;
            looked = if has_more { unseen_since } else { woke };
            for event in &events[..ready] {
                match event.data() {
                    JOBS => inbox.try_iter().for_each(|job| job(self)),
                    TIMER => {}
                    port => {
                        has_more |= self.receive((port >> 32) as u32, port as u32, unseen_since)
                    }
                }
            }
        }
    }

    fn deliver_due(&mut self) {
        let start = now();
        for _ in 0..self.schedule.len() {
            let Some(&Reverse((due, id))) = self.schedule.peek().filter(|next| next.0.0 <= start)
            else {
                break;
            };
            self.schedule.pop();
            if let Some(medium) = self.media.get_mut(&id).filter(|medium| medium.wake == Some(due))
            {
                medium.wake = None;
                self.deliver(id);
            }
        }
        if let Some(lateness) = self.watch.report(start) {
            (self.alarm)(lateness);
        }
    }

    /// Reads the device `index`, whose frames have come after `unseen_since`. Says whether it has more.
    fn receive(&mut self, id: u32, index: u32, unseen_since: u64) -> bool {
        let Some(medium) = self.media.get_mut(&id) else { return false };
        let mut has_more = false;
        for count in 1..=BURST {
            let Some(port) = medium.ports.get_mut(&index) else { return false };
            let mut buffer = self.buffers.pop().unwrap_or_else(|| Vec::with_capacity(BUFFER_BYTES));
            match port.tap.receive(&mut buffer) {
                Ok(true) => {}
                Ok(false) => {
                    port.behind_since = None;
                    self.buffers.push(buffer);
                    break;
                }
                // Someone has deleted the device, and it would be ready for ever.
                Err(_) => {
                    self.detach(id, index);
                    return false;
                }
            }
            let now = now();
            let since = port.behind_since.unwrap_or(unseen_since);
            let is_recent = std::mem::replace(&mut port.last_read, now) + RECENT > unseen_since;
            if count == BURST {
                has_more = port.tap.has_more();
                port.behind_since = has_more.then_some(since);
            }
            if buffer.len() <= COPIED_BYTES {
                let copy = buffer.clone();
                self.buffers.push(std::mem::replace(&mut buffer, copy));
            }
            medium.push(index, Packet { buffer, unread: now - since }, now);
            self.pace.count_move();
            if !is_recent {
                break;
            }
        }
        self.deliver(id);
        has_more
    }

    /// Writes out a medium's due frames, and schedules its next.
    fn deliver(&mut self, id: u32) {
        let Some(medium) = self.media.get_mut(&id) else { return };
        for _ in 0..2 * BURST {
            let now = now();
            let Some((packet, behind)) = medium.deliver(now) else { break };
            self.pace.count_move();
            // Kernels send these while the machine is busy starting nodes, and nobody times them.
            if !is_housekeeping(packet.bytes()) {
                self.watch.count(behind, now);
                self.lateness.count(behind);
            }
            if packet.buffer.capacity() >= BUFFER_BYTES && self.buffers.len() < SPARE_BUFFERS {
                self.buffers.push(packet.buffer);
            }
        }
        if let Some(due) =
            medium.next_due().filter(|&due| medium.wake.is_none_or(|wake| due < wake))
        {
            medium.wake = Some(due);
            self.schedule.push(Reverse((due, id)));
        }
    }
}
