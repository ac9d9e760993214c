//! PIE, from RFC 8033. A controller follows the queueing delay with the probability of dropping a frame
//! that arrives.
//!
//! Of the RFC's options, it has ECN (5.1), derandomisation (5.4) and the cap on each step (5.5). It is always
//! on, and takes the delay from the age of the oldest frame.

use scenario::{PiSettings, Time};

use super::{Backlog, Context, Frames, Queue, Waiting, periodic::Periodic, seconds};
use crate::{DropCause, Frame, rng::Random};

/// While the probability is below each of these, a step is divided by the number beside it.
const AUTO_TUNING: [(f64, f64); 6] =
    [(1e-6, 2048.0), (1e-5, 512.0), (1e-4, 128.0), (1e-3, 32.0), (1e-2, 8.0), (1e-1, 2.0)];
/// From this probability on, even a frame that could be marked is dropped, and a step is capped.
const HIGH_PROBABILITY: f64 = 0.1;
const MAX_STEP: f64 = 0.02;
const DECAY: f64 = 0.98;
/// Below this probability, a short queue drops nothing.
const LIGHT_PROBABILITY: f64 = 0.2;
/// The probabilities since the last drop must add up to the first before another, and force one at the second.
const ACCUMULATED: [f64; 2] = [0.85, 8.5];

#[derive(Debug)]
pub(super) struct Pie<F> {
    settings: PiSettings,
    max_burst: u64,
    frames: Frames<F>,
    random: Random,
    timer: Periodic,
    probability: f64,
    accumulated: f64,
    /// The delay at the last update, in seconds.
    last_delay: f64,
    burst_allowance: u64,
}

impl<F: Frame> Pie<F> {
    pub(super) fn new(settings: PiSettings, max_burst: Time, random: Random) -> Self {
        Self {
            settings,
            max_burst: max_burst.nanos(),
            frames: Frames::new(),
            random,
            timer: Periodic::new(settings.tupdate.nanos()),
            probability: 0.0,
            accumulated: 0.0,
            last_delay: 0.0,
            burst_allowance: max_burst.nanos(),
        }
    }

    fn catch_up(&mut self, now: u64) {
        for time in self.timer.due(now) {
            self.update(self.frames.delay(time));
            if self.probability == 0.0 && self.frames.all.is_empty() {
                break;
            }
        }
    }

    fn update(&mut self, delay: f64) {
        let PiSettings { target, tupdate, alpha, beta } = self.settings;
        let target = seconds(target.nanos());
        let step = alpha.get() * (delay - target) + beta.get() * (delay - self.last_delay);
        self.probability += match AUTO_TUNING.iter().find(|(below, _)| self.probability < *below) {
            Some((_, divisor)) => step / divisor,
            None => step.min(MAX_STEP),
        };
        if delay == 0.0 && self.last_delay == 0.0 {
            self.probability *= DECAY;
        }
        self.probability = self.probability.clamp(0.0, 1.0);
        self.last_delay = delay;
        self.burst_allowance = self.burst_allowance.saturating_sub(tupdate.nanos());
    }

    /// Whether the frame that arrives at `now` is to signal congestion.
    fn chooses(&mut self, now: u64) -> bool {
        let half_target = seconds(self.settings.target.nanos()) / 2.0;
        if self.probability == 0.0 {
            self.accumulated = 0.0;
            if self.frames.delay(now).max(self.last_delay) < half_target {
                self.burst_allowance = self.max_burst;
            }
        }
        let is_light = self.last_delay < half_target && self.probability < LIGHT_PROBABILITY;
        if self.burst_allowance > 0 || is_light || self.frames.backlog.packets <= 2 {
            return false;
        }
        self.accumulated += self.probability;
        self.accumulated >= ACCUMULATED[1]
            || self.accumulated >= ACCUMULATED[0] && self.random.below(self.probability)
    }
}

impl<F: Frame> Queue<F> for Pie<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        self.catch_up(context.now);
        let Some(mut waiting) = context.fit(self.frames.backlog, waiting) else {
            self.accumulated = 0.0;
            return;
        };
        if self.chooses(context.now) {
            self.accumulated = 0.0;
            if self.probability >= HIGH_PROBABILITY || !context.mark(&mut waiting) {
                return context.drop(waiting, DropCause::Aqm);
            }
        }
        self.frames.push(waiting);
    }

    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>> {
        self.catch_up(context.now);
        self.frames.pop()
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        self.frames.push(waiting);
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.frames.all.into()
    }

    fn backlog(&self) -> Backlog {
        self.frames.backlog
    }
}
