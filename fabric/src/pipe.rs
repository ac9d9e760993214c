//! One direction of a link, with no I/O and no clock of its own. Times are in nanoseconds.

use std::collections::{BTreeMap, VecDeque};

use scenario::{Impairment, Queue};
use serde::{Deserialize, Serialize};

use crate::{
    Frame,
    line::{Line, RateChange, Sending},
    rng::{LinkRng, Loss, Verdict},
};

/// Bounds the memory that a long, fast link can take.
pub(crate) const MAX_HELD_BYTES: usize = 1 << 30;

/// Frames that did not arrive, by cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Drops {
    /// Random or bursty loss.
    pub loss: u64,
    /// Bit errors.
    pub bit_errors: u64,
    /// A full queue.
    pub queue: u64,
    /// Longer than this direction's MTU.
    pub too_big: u64,
    /// The engine's own limits, which are no part of the link.
    pub overload: u64,
    /// For a radio that was not in range.
    pub out_of_range: u64,
}

impl std::ops::Add for Drops {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            loss: self.loss + other.loss,
            bit_errors: self.bit_errors + other.bit_errors,
            queue: self.queue + other.queue,
            too_big: self.too_big + other.too_big,
            overload: self.overload + other.overload,
            out_of_range: self.out_of_range + other.out_of_range,
        }
    }
}

/// One direction of a link.
///
/// ```
/// use ferrocore_fabric::Pipe;
/// use scenario::{Impairment, Rate};
///
/// let rate = Rate::from_bits_per_second(8_000_000);
/// let mut pipe = Pipe::new(Impairment { rate, ..Impairment::default() }, 0, 0);
/// pipe.push(vec![0u8; 1000], 0);
/// assert_eq!(pipe.next_due(), Some(1_000_000));
/// assert!(pipe.pop(999_999).is_none() && pipe.pop(1_000_000).is_some());
/// ```
#[derive(Debug)]
pub struct Pipe<F> {
    impairment: Impairment,
    rng: LinkRng,
    /// Frames behind the one being sent.
    waiting: VecDeque<(F, Verdict)>,
    waiting_bytes: usize,
    line: Line,
    /// Frames that are being sent or on their way, by time of arrival and then of sending.
    flying: BTreeMap<(u64, u64), F>,
    sent: u64,
    sending: Option<Sending>,
    /// When the last of the frames before `sending` arrives.
    last_arrival: u64,
    held_bytes: usize,
    drops: Drops,
}

impl<F: Frame> Pipe<F> {
    /// An empty pipe. Its random choices follow from `seed` and `stream`.
    pub fn new(impairment: Impairment, seed: u64, stream: u64) -> Self {
        Self {
            impairment,
            rng: LinkRng::new(seed, stream),
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            line: Line::default(),
            flying: BTreeMap::new(),
            sent: 0,
            sending: None,
            last_arrival: 0,
            held_bytes: 0,
            drops: Drops::default(),
        }
    }

    /// Changes the settings. Frames on their way keep their times. A new rate acts on the waiting
    /// ones, and on what remains of the one being sent. The random choices start again only if
    /// `seed` is new.
    pub fn reconfigure(&mut self, impairment: Impairment, seed: u64, now: u64) {
        self.advance(now);
        if let Some(sending) = self.sending.as_mut().filter(|sending| sending.left > now) {
            let gap = self.line.free_at - sending.left;
            let change = RateChange { old: self.impairment.rate, new: impairment.rate, at: now };
            sending.retime(change, &mut self.flying);
            self.line.free_at = sending.left + gap;
        }
        self.impairment = impairment;
        self.rng.reseed(seed);
    }

    /// Takes a frame that arrives at `now`.
    pub fn push(&mut self, frame: F, now: u64) {
        self.advance(now);
        if self
            .impairment
            .longest_frame
            .is_some_and(|longest| frame.bytes().len() > longest as usize)
        {
            self.drops.too_big += 1;
            return;
        }
        let copy =
            self.rng.happens(self.impairment.duplicate, frame.bytes()).then(|| frame.clone());
        for frame in [Some(frame), copy].into_iter().flatten() {
            // Decided now, so that a frame's verdict does not depend on what the queue drops before it.
            let verdict = self.rng.verdict(&self.impairment, frame.bytes());
            self.admit(frame, verdict, now);
        }
    }

    fn admit(&mut self, frame: F, verdict: Verdict, now: u64) {
        let length = frame.bytes().len();
        let is_full = match self.impairment.queue {
            Some(Queue::Packets(most)) => self.waiting.len() >= most as usize,
            Some(Queue::Bytes(most)) => self.waiting_bytes + length > most as usize,
            Some(Queue::Auto) | None => false,
        };
        if self.held_bytes > MAX_HELD_BYTES {
            self.drops.overload += 1;
        } else if self.waiting.is_empty() && self.line.free_at <= now {
            self.held_bytes += length;
            self.send(frame, verdict, now);
        } else if is_full {
            self.drops.queue += 1;
        } else {
            self.held_bytes += length;
            self.waiting_bytes += length;
            self.waiting.push_back((frame, verdict));
        }
    }

    /// The next frame that has arrived by `now`, and when it did.
    pub fn pop(&mut self, now: u64) -> Option<(F, u64)> {
        self.advance(now);
        let ((arrival, _), frame) =
            self.flying.first_entry().filter(|next| next.key().0 <= now)?.remove_entry();
        self.held_bytes -= frame.bytes().len();
        Some((frame, arrival))
    }

    /// When [`Pipe::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        let next_arrival = self.flying.first_key_value().map(|((arrival, _), _)| *arrival);
        let next_send = (!self.waiting.is_empty()).then_some(self.line.free_at);
        // A frame that is still waiting can arrive first only if it may overtake.
        if self.impairment.unordered || self.impairment.reorder.fraction() > 0.0 {
            [next_arrival, next_send].into_iter().flatten().min()
        } else {
            next_arrival.or(next_send)
        }
    }

    /// What it has dropped.
    pub fn drops(&self) -> Drops {
        self.drops
    }

    /// How many frames are waiting at `now`, and how many it holds in all.
    pub fn occupancy(&mut self, now: u64) -> (usize, usize) {
        self.advance(now);
        (self.waiting.len(), self.waiting.len() + self.flying.len())
    }

    /// Starts sending each waiting frame whose turn has come, at the moment that it came.
    fn advance(&mut self, now: u64) {
        while let Some((frame, verdict)) = self.waiting.pop_front_if(|_| self.line.free_at <= now) {
            self.waiting_bytes -= frame.bytes().len();
            self.send(frame, verdict, self.line.free_at);
        }
    }

    fn send(&mut self, mut frame: F, verdict: Verdict, start: u64) {
        let length = frame.bytes().len();
        let counted = length.saturating_add_signed(self.impairment.overhead.into());
        let left = self.line.send(counted, self.impairment.rate, start);
        self.line.free_at += self.impairment.gap.nanos();
        if let Some(previous) = self.sending {
            self.last_arrival = self.last_arrival.max(previous.key().0);
        }
        let travels = !verdict.overtakes && verdict.loss.is_none();
        let delay = if travels { verdict.delay(&self.impairment) } else { 0 };
        let not_before = if travels && !self.impairment.unordered { self.last_arrival } else { 0 };
        self.sent += 1;
        let sending = *self.sending.insert(Sending { left, delay, not_before, number: self.sent });
        if let Some(loss) = verdict.loss {
            *match loss {
                Loss::Chance => &mut self.drops.loss,
                Loss::BitError => &mut self.drops.bit_errors,
            } += 1;
            self.held_bytes -= length;
            return;
        }
        if let Some(bit) = verdict.wrong_bit {
            frame.flip(bit);
        }
        self.flying.insert(sending.key(), frame);
    }
}
