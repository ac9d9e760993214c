//! DualPI2, from appendix A of RFC 9332, with its handling of overload.
//!
//! L4S traffic has a queue of its own, which goes first and marks at a shallow step. One controller gives a
//! base probability. Classic frames are dropped or marked with its square, and L4S frames are marked with a
//! multiple of it, so that flows of both kinds get about the same rate.

use scenario::{Factor, PiSettings, Time};

use super::{Backlog, Context, Frames, Queue, Waiting, periodic::Periodic, seconds};
use crate::{
    DropCause, Frame,
    ip::{self, Ecn},
};

/// While both queues have frames, the L4S queue sends this many bytes for each of the classic queue's.
const L4S_WEIGHT: i64 = 9;

#[derive(Debug)]
pub(super) struct Dualpi2<F> {
    settings: PiSettings,
    coupling: f64,
    step: u64,
    l4s: Lane<F>,
    classic: Lane<F>,
    timer: Periodic,
    /// The RFC's p'.
    base: f64,
    /// The delay at the last update, in seconds.
    last_delay: f64,
    /// The classic queue has its turn while this is above zero.
    classic_credit: i64,
}

#[derive(Debug)]
struct Lane<F> {
    frames: Frames<F>,
    /// The probabilities of its frames so far, less one for each that was chosen.
    accumulated: f64,
}

impl<F> Lane<F> {
    /// Chooses frames with this `probability`, at even distances.
    fn chooses(&mut self, probability: f64) -> bool {
        self.accumulated += probability.min(1.0);
        let is_chosen = self.accumulated >= 1.0;
        self.accumulated -= f64::from(is_chosen);
        is_chosen
    }
}

impl<F: Frame> Dualpi2<F> {
    pub(super) fn new(settings: PiSettings, coupling: Factor, step: Time) -> Self {
        let lane = || Lane { frames: Frames::new(), accumulated: 0.0 };
        Self {
            settings,
            coupling: coupling.get(),
            step: step.nanos(),
            l4s: lane(),
            classic: lane(),
            timer: Periodic::new(settings.tupdate.nanos()),
            base: 0.0,
            last_delay: 0.0,
            classic_credit: 0,
        }
    }

    fn catch_up(&mut self, now: u64) {
        let PiSettings { target, alpha, beta, .. } = self.settings;
        for time in self.timer.due(now) {
            let delay = self.classic.frames.delay(time).max(self.l4s.frames.delay(time));
            let step = alpha.get() * (delay - seconds(target.nanos()))
                + beta.get() * (delay - self.last_delay);
            self.base = (self.base + step).clamp(0.0, 1.0);
            self.last_delay = delay;
            if self.base == 0.0 && self.backlog().packets == 0 {
                break;
            }
        }
    }

    /// The next frame by weighted round robin, and whether it is an L4S frame.
    fn schedule(&mut self) -> Option<(Waiting<F>, bool)> {
        let [has_l4s, has_classic] =
            [&self.l4s, &self.classic].map(|own| !own.frames.all.is_empty());
        let is_l4s = has_l4s && (!has_classic || self.classic_credit <= 0);
        let waiting = if is_l4s { self.l4s.frames.pop() } else { self.classic.frames.pop() }?;
        if has_l4s && has_classic {
            self.classic_credit += waiting.length() as i64 * if is_l4s { 1 } else { -L4S_WEIGHT };
        }
        Some((waiting, is_l4s))
    }
}

impl<F: Frame> Queue<F> for Dualpi2<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        self.catch_up(context.now);
        if let Some(waiting) = context.fit(self.backlog(), waiting) {
            self.adopt(waiting);
        }
    }

    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>> {
        self.catch_up(context.now);
        let squared = self.base * self.base;
        let coupled = self.coupling * self.base;
        // Marks can do no more then, so both queues drop.
        let is_overloaded = coupled >= 1.0;
        loop {
            let (mut waiting, is_l4s) = self.schedule()?;
            let is_dropped = if !is_l4s {
                self.classic.chooses(squared) && (is_overloaded || !context.mark(&mut waiting))
            } else if is_overloaded {
                self.l4s.chooses(squared) || !context.mark(&mut waiting)
            } else {
                // On a slow link one frame alone can wait longer than the step, and that is no congestion.
                let is_above =
                    context.now - waiting.since > self.step && !self.l4s.frames.all.is_empty();
                (is_above || self.l4s.chooses(coupled)) && !context.mark(&mut waiting)
            };
            if !is_dropped {
                return Some(waiting);
            }
            context.drop(waiting, DropCause::Aqm);
        }
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        match ip::ecn(waiting.frame.bytes()) {
            Ecn::Scalable | Ecn::CongestionExperienced => self.l4s.frames.push(waiting),
            Ecn::NotCapable | Ecn::Classic => self.classic.frames.push(waiting),
        }
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.l4s.frames.all.into_iter().chain(self.classic.frames.all).collect()
    }

    fn backlog(&self) -> Backlog {
        let [l4s, classic] = [&self.l4s, &self.classic].map(|own| own.frames.backlog);
        Backlog { packets: l4s.packets + classic.packets, bytes: l4s.bytes + classic.bytes }
    }
}
