//! Random early detection, from Floyd and Jacobson's paper of 1993. The chance that an arriving frame signals
//! congestion rises with the average length of the queue.
//!
//! As in Linux, a frame that can be marked is marked even above the upper threshold. With equal thresholds and
//! a weight of 1, that gives the step that DCTCP expects.

use scenario::RedSettings;

use super::{Backlog, Context, Frames, Limit, Queue, Waiting, seconds};
use crate::{Frame, rng::Random};

#[derive(Debug)]
pub(super) struct Red<F> {
    settings: RedSettings,
    frames: Frames<F>,
    random: Random,
    /// The average length in packets and in bytes, since the unit of the thresholds can change.
    average: [f64; 2],
    /// Frames that have passed between the thresholds since the last signal.
    passed: u32,
    /// The last moment at which the queue was in use.
    last_used: u64,
}

impl<F: Frame> Red<F> {
    pub(super) fn new(settings: RedSettings, random: Random) -> Self {
        Self { settings, frames: Frames::new(), random, average: [0.0; 2], passed: 0, last_used: 0 }
    }

    fn update_average(&mut self, context: &Context) {
        let Backlog { packets, bytes } = self.frames.backlog;
        // An empty queue counts once for each frame that the link could have sent meanwhile.
        let idle = seconds(context.now - self.last_used) / context.sizing.seconds_per_frame();
        let samples = if packets == 0 && idle.is_finite() { idle.max(1.0) } else { 1.0 };
        let kept = (1.0 - self.settings.weight.get()).powf(samples);
        for (average, length) in self.average.iter_mut().zip([packets, bytes]) {
            *average = kept * *average + (1.0 - kept) * length as f64;
        }
        self.last_used = context.now;
    }

    /// The average length and the two thresholds, in one unit.
    fn levels(&self, context: &Context) -> [f64; 3] {
        let given = self.settings.thresholds.map(|both| both.map(|size| context.sizing.size(size)));
        let (unit, min, max) = match given {
            Some([Some(min), Some(max)]) => (min, min.amount() as f64, max.amount() as f64),
            _ => {
                let room = context.queue_size.amount() as f64;
                (context.queue_size, room / 12.0, room / 4.0)
            }
        };
        [self.average[usize::from(!matches!(unit, Limit::Packets(_)))], min, max]
    }

    /// Whether the frame that arrives is to signal congestion.
    fn chooses(&mut self, context: &Context) -> bool {
        self.update_average(context);
        let [average, min, max] = self.levels(context);
        if average < min || average >= max {
            self.passed = 0;
            return average >= max;
        }
        let base = self.settings.probability.fraction() * (average - min) / (max - min);
        // This spreads the signals evenly, where independent draws would bunch them.
        let rest = 1.0 - f64::from(self.passed) * base;
        let is_chosen = rest <= base || self.random.below(base / rest);
        self.passed = if is_chosen { 0 } else { self.passed.saturating_add(1) };
        is_chosen
    }
}

impl<F: Frame> Queue<F> for Red<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        let is_chosen = self.chooses(context);
        let Some(waiting) = context.fit(self.frames.backlog, waiting) else { return };
        if let Some(waiting) = if is_chosen { context.signal(waiting) } else { Some(waiting) } {
            self.frames.push(waiting);
        }
    }

    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>> {
        self.last_used = context.now;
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
