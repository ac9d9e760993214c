//! One direction of a link, with no I/O and no clock of its own. Times are in nanoseconds.
//!
//! A frame may be duplicated, then lost, then waits in the queue, takes its time to be sent, and
//! travels for the delay. That is netem's order too, so a lost frame uses no capacity.

use std::collections::VecDeque;

use rand_core::Rng;
use rand_pcg::Pcg64;
use scenario::{Impairment, Probability};

/// Bounds the memory that a long, fast link can take.
const MAX_HELD_BYTES: usize = 1 << 30;

/// Something that holds an Ethernet frame.
pub trait Frame: Clone {
    /// The frame, from its destination address on.
    fn bytes(&self) -> &[u8];
}

impl Frame for Vec<u8> {
    fn bytes(&self) -> &[u8] {
        self
    }
}

/// One direction of a link.
#[derive(Debug)]
pub struct Pipe<F> {
    impairment: Impairment,
    random: Pcg64,
    /// Frames behind the one being sent.
    waiting: VecDeque<F>,
    /// When the frame being sent will have left.
    busy_until: u64,
    /// What the last division by the rate left over, so that rounding never adds up.
    carry: u64,
    /// Frames that are being sent or on their way, each with its time of arrival, in order.
    flying: VecDeque<(u64, F)>,
    held_bytes: usize,
}

impl<F: Frame> Pipe<F> {
    /// An empty pipe. Its random choices follow from `seed` and `stream`.
    pub fn new(impairment: Impairment, seed: u64, stream: u64) -> Self {
        Self {
            impairment,
            random: Pcg64::new(seed.into(), stream.into()),
            waiting: VecDeque::new(),
            busy_until: 0,
            carry: 0,
            flying: VecDeque::new(),
            held_bytes: 0,
        }
    }

    /// Changes the settings. Frames on their way keep their times, and waiting ones get the new rate.
    pub fn reconfigure(&mut self, impairment: Impairment, now: u64) {
        self.advance(now);
        self.impairment = impairment;
        self.carry = 0;
    }

    /// Takes a frame that arrives at `now`.
    pub fn push(&mut self, frame: F, now: u64) {
        self.advance(now);
        let copy = self.happens(self.impairment.duplicate).then(|| frame.clone());
        for frame in [Some(frame), copy].into_iter().flatten() {
            if self.happens(self.impairment.loss) {
                continue;
            }
            let is_idle = self.waiting.is_empty() && self.busy_until <= now;
            let is_full =
                self.impairment.queue.is_some_and(|most| self.waiting.len() >= most as usize);
            if (is_full && !is_idle) || self.held_bytes > MAX_HELD_BYTES {
                continue;
            }
            self.held_bytes += frame.bytes().len();
            match is_idle {
                true => self.send(frame, now),
                false => self.waiting.push_back(frame),
            }
        }
    }

    /// The next frame that has arrived by `now`.
    pub fn pop(&mut self, now: u64) -> Option<F> {
        self.advance(now);
        let (_, frame) = self.flying.pop_front_if(|(arrival, _)| *arrival <= now)?;
        self.held_bytes -= frame.bytes().len();
        Some(frame)
    }

    /// When [`Pipe::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        let next_send = (!self.waiting.is_empty()).then_some(self.busy_until);
        self.flying.front().map(|(arrival, _)| *arrival).or(next_send)
    }

    /// Starts sending each waiting frame whose turn has come, at the moment that it came.
    fn advance(&mut self, now: u64) {
        while self.busy_until <= now {
            let Some(frame) = self.waiting.pop_front() else { break };
            self.send(frame, self.busy_until);
        }
    }

    fn send(&mut self, frame: F, start: u64) {
        self.busy_until = start;
        if let Some(rate) = self.impairment.rate.bits_per_second() {
            let bit_nanos = frame.bytes().len() as u64 * 8_000_000_000 + self.carry;
            self.busy_until += bit_nanos / rate;
            self.carry = bit_nanos % rate;
        }
        let (delay, jitter) = (self.impairment.delay.nanos(), self.impairment.jitter.nanos());
        let spread = if jitter == 0 { 0 } else { self.random.next_u64() % (2 * jitter + 1) };
        let arrival = self.busy_until + (delay + spread).saturating_sub(jitter);
        let not_before = self.flying.back().map_or(0, |(last, _)| *last);
        self.flying.push_back((arrival.max(not_before), frame));
    }

    fn happens(&mut self, chance: Probability) -> bool {
        chance != Probability::NEVER
            && (self.random.next_u64() >> 11) as f64 / ((1u64 << 53) as f64) < chance.fraction()
    }
}
