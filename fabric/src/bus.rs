//! A medium that many senders share, with no I/O and no clock of its own. Times are in nanoseconds.
//!
//! Each sender has a queue, and those with something to send take turns, a frame at a time.

use std::collections::{HashMap, VecDeque};

use scenario::Rate;

use crate::{
    Frame,
    line::{Line, RateChange},
};

/// A shared medium.
#[derive(Debug)]
pub struct Bus<F> {
    rate: Rate,
    queue: usize,
    /// Only the senders that have frames waiting.
    waiting: HashMap<u32, VecDeque<F>>,
    turns: VecDeque<u32>,
    line: Line,
    /// Each frame that has had its turn: when it has left, and who sent it.
    sent: VecDeque<(u64, u32, F)>,
}

impl<F: Frame> Bus<F> {
    /// An idle bus on which each sender may have `queue` frames waiting.
    pub fn new(rate: Rate, queue: u32) -> Self {
        let waiting = HashMap::new();
        let turns = VecDeque::new();
        let sent = VecDeque::new();
        Self { rate, queue: queue as usize, waiting, turns, line: Line::default(), sent }
    }

    /// Changes the settings, and keeps the frames. A new rate acts on the bits that remain.
    pub fn reconfigure(&mut self, rate: Rate, queue: u32, now: u64) {
        self.advance(now);
        let change = RateChange { old: self.rate, new: rate, at: now };
        self.line.free_at = change.retime(self.line.free_at);
        if let Some((left, ..)) = self.sent.back_mut() {
            *left = change.retime(*left);
        }
        self.rate = rate;
        self.queue = queue as usize;
    }

    /// Takes a frame that `sender` offers at `now`, and says whether there was room for it.
    pub fn push(&mut self, sender: u32, frame: F, now: u64) -> bool {
        self.advance(now);
        if self.turns.is_empty() {
            self.line.free_at = self.line.free_at.max(now);
        }
        let queue = self.waiting.entry(sender).or_insert_with(|| {
            self.turns.push_back(sender);
            VecDeque::new()
        });
        let has_room = queue.len() < self.queue.max(1);
        queue.extend(has_room.then_some(frame));
        self.advance(now);
        has_room
    }

    /// The next frame that has crossed the bus by `now`: who sent it, and when it arrived.
    pub fn pop(&mut self, now: u64) -> Option<(u32, F, u64)> {
        self.advance(now);
        self.sent
            .pop_front_if(|(left, ..)| *left <= now)
            .map(|(left, sender, frame)| (sender, frame, left))
    }

    /// When [`Bus::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        self.sent.front().map(|(left, ..)| *left)
    }

    fn advance(&mut self, now: u64) {
        while let Some(sender) = self.turns.pop_front_if(|_| self.line.free_at <= now) {
            let Some(mut queue) = self.waiting.remove(&sender) else { continue };
            if let Some(frame) = queue.pop_front() {
                let left = self.line.send(frame.bytes().len(), self.rate, self.line.free_at);
                self.sent.push_back((left, sender, frame));
            }
            if !queue.is_empty() {
                self.waiting.insert(sender, queue);
                self.turns.push_back(sender);
            }
        }
    }
}
