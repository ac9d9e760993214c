//! One direction of a link, with no I/O and no clock of its own. Times are in nanoseconds.

use std::{collections::BTreeMap, sync::Arc};

use scenario::{Impairment, Rate, schedule::PacketTrace};

use crate::{
    DropCause, Drops, Frame, PacketEvent, PacketEventKind, QueueCounters,
    policer::Policer,
    queue::{self, Context, Limit, Queue, Sizing, Waiting},
    rng::{LinkRng, Verdict},
    tally::Tally,
    transmitter::{NEVER, Transmitter, WORK_PER_BYTE},
};

/// Bounds the memory that a long, fast link can take.
pub(crate) const MAX_HELD_BYTES: usize = 1 << 30;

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
    policer: Policer,
    /// Frames behind the one being sent.
    queue: Box<dyn Queue<F>>,
    sizing: Sizing,
    queue_size: Limit,
    transmitter: Transmitter,
    sending: Option<Sending<F>>,
    /// While no frame is being sent, the earliest that the next can be.
    free_at: u64,
    /// Frames on their way, by time of arrival and then of sending.
    flying: BTreeMap<(u64, u64), F>,
    flying_bytes: usize,
    sent: u64,
    /// When the last of the frames that have been sent arrives.
    last_arrival: u64,
    tally: Tally,
    /// The log has the link's capacity for all times before this.
    logged_until: u64,
}

/// The frame that is being sent. Only `left` follows a change of the settings.
#[derive(Debug)]
struct Sending<F> {
    waiting: Waiting<F>,
    /// When its last bit leaves.
    left: u64,
    gap: u64,
    /// How long it travels after that.
    delay: u64,
    /// It arrives no earlier than this, to stay behind the frames before it.
    not_before: u64,
}

impl<F> Sending<F> {
    fn arrival(&self) -> u64 {
        self.left.saturating_add(self.delay).max(self.not_before)
    }
}

/// The rate of `link`, apart from any packet trace. One that awaits its trace sends nothing.
fn rate_of(link: &Impairment) -> Rate {
    if link.plays_trace { Rate::OUTAGE } else { link.rate }
}

impl<F: Frame> Pipe<F> {
    /// An empty pipe. Its random choices follow from `seed` and `stream`.
    pub fn new(impairment: Impairment, seed: u64, stream: u64) -> Self {
        let rng = LinkRng::new(seed, stream);
        let mut pipe = Self {
            impairment,
            policer: Policer::default(),
            queue: queue::managed_by(impairment.aqm, rng.for_queue()),
            rng,
            sizing: Sizing::default(),
            queue_size: Limit::NONE,
            transmitter: Transmitter::at_rate(rate_of(&impairment)),
            sending: None,
            free_at: 0,
            flying: BTreeMap::new(),
            flying_bytes: 0,
            sent: 0,
            last_arrival: 0,
            tally: Tally::default(),
            logged_until: 0,
        };
        pipe.resize(rate_of(&impairment));
        pipe
    }

    /// Changes the settings. Frames on their way keep their times. A new rate acts on the waiting
    /// ones, and on what remains of the one being sent. A new queue management starts afresh with the
    /// waiting frames. The random choices start again only if `seed` is new.
    pub fn reconfigure(&mut self, impairment: Impairment, seed: u64, now: u64) {
        self.advance(now);
        let old = std::mem::replace(&mut self.impairment, impairment);
        match old.police {
            Some(bucket) => self.policer.refill(bucket, now),
            None => self.policer = Policer::default(),
        }
        if self.rng.reseed(seed) || old.aqm != impairment.aqm {
            let new = queue::managed_by(impairment.aqm, self.rng.for_queue());
            let mut frames = std::mem::replace(&mut self.queue, new).into_frames();
            frames.sort_by_key(|waiting| waiting.since);
            frames.into_iter().for_each(|waiting| self.queue.adopt(waiting));
        }
        if (old.rate, old.plays_trace) != (impairment.rate, impairment.plays_trace) {
            self.replace_transmitter(Transmitter::at_rate(rate_of(&impairment)), now);
        }
        self.resize(rate_of(&impairment));
    }

    /// Plays `trace` from its start, if the settings call for a packet trace. Until then such a pipe sends nothing.
    pub fn play(&mut self, trace: Arc<PacketTrace>, now: u64) {
        if self.impairment.plays_trace {
            self.advance(now);
            self.resize(trace.mean_rate());
            self.replace_transmitter(Transmitter::playing(trace, now), now);
        }
    }

    /// Takes its packet trace back to the start, if it has one.
    pub fn rewind(&mut self, now: u64) {
        if let Transmitter::Trace { trace, .. } = &self.transmitter {
            self.play(trace.clone(), now);
        }
    }

    fn replace_transmitter(&mut self, new: Transmitter, now: u64) {
        let old = std::mem::replace(&mut self.transmitter, new);
        self.free_at = self.free_at.max(now);
        if let Some(sending) = &mut self.sending {
            sending.left = self.transmitter.send(old.unsent(sending.left, now), now);
        }
    }

    /// Sizes the queue for `rate`. In an outage it keeps to the rate that it had before.
    fn resize(&mut self, rate: Rate) {
        if rate != Rate::OUTAGE {
            self.sizing.rate = rate;
        }
        self.sizing.gap = self.impairment.gap;
        self.queue_size = self.sizing.limit(&self.impairment);
    }

    /// Takes a frame that arrives at `now`.
    pub fn push(&mut self, frame: F, now: u64) {
        self.advance(now);
        let length = frame.bytes().len();
        if self.impairment.longest_frame.is_some_and(|longest| length > longest as usize) {
            let counted = self.note_arrival(length, now);
            return self.tally.note(PacketEventKind::Drop(DropCause::TooBig), now, counted, now);
        }
        let copy =
            self.rng.happens(self.impairment.duplicate, frame.bytes()).then(|| frame.clone());
        for frame in [Some(frame), copy].into_iter().flatten() {
            // Decided now, so that a frame's verdict does not depend on what the queue drops before it.
            let verdict = self.rng.verdict(&self.impairment, frame.bytes());
            self.admit(frame, verdict, now);
        }
    }

    /// Gives the frame's length as the link's capacity counts it.
    fn note_arrival(&mut self, length: usize, now: u64) -> u32 {
        let header = if self.impairment.plays_trace { Impairment::HEADER_BYTES } else { 0 };
        let counted = (length as u32).saturating_add_signed(self.impairment.overhead.into());
        let counted = counted.saturating_sub(header);
        self.tally.note(PacketEventKind::Arrival, now, counted, now);
        counted
    }

    fn admit(&mut self, frame: F, verdict: Verdict, now: u64) {
        let length = frame.bytes().len();
        let counted = self.note_arrival(length, now);
        let backlog = self.queue.backlog();
        if self.flying_bytes + backlog.bytes as usize > MAX_HELD_BYTES {
            return self.tally.note(PacketEventKind::Drop(DropCause::Overload), now, counted, now);
        }
        if self.impairment.police.is_some_and(|bucket| !self.policer.admits(bucket, length, now)) {
            return self.tally.note(PacketEventKind::Drop(DropCause::Police), now, counted, now);
        }
        let is_idle = backlog.packets == 0 && self.sending.is_none();
        if is_idle {
            self.free_at = self.free_at.max(now);
        }
        let goes_at_once = is_idle && self.transmitter.next_start(self.free_at) == now;
        let (queue, mut context) = self.queue_at(now);
        if goes_at_once {
            context.limit = Limit::NONE;
        }
        queue.enqueue(Waiting { frame, verdict, since: now, counted }, &mut context);
        self.advance(now);
    }

    fn queue_at(&mut self, now: u64) -> (&mut dyn Queue<F>, Context<'_>) {
        let Self { sizing, queue_size, .. } = *self;
        let ecn = self.impairment.ecn;
        let tally = &mut self.tally;
        (&mut *self.queue, Context { now, limit: queue_size, queue_size, sizing, ecn, tally })
    }

    /// The next frame that has arrived by `now`, and when it did.
    pub fn pop(&mut self, now: u64) -> Option<(F, u64)> {
        self.advance(now);
        let ((arrival, _), frame) =
            self.flying.first_entry().filter(|next| next.key().0 <= now)?.remove_entry();
        self.flying_bytes -= frame.bytes().len();
        Some((frame, arrival))
    }

    /// When [`Pipe::pop`] should next be called.
    pub fn next_due(&self) -> Option<u64> {
        let flying = self.flying.first_key_value().map_or(NEVER, |((arrival, _), _)| *arrival);
        let sending = self.sending.as_ref().map_or(NEVER, Sending::arrival);
        let may_overtake = self.impairment.unordered || self.impairment.reorder.fraction() > 0.0;
        let ahead = flying.min(sending);
        // A frame that is still waiting can arrive first only if it may overtake.
        let due = if self.queue.backlog().packets > 0 && (may_overtake || ahead == NEVER) {
            ahead.min(self.sending.as_ref().map_or_else(|| self.next_start(), |own| own.left))
        } else {
            ahead
        };
        (due != NEVER).then_some(due)
    }

    /// Its mean delay.
    pub fn delay(&self) -> u64 {
        self.impairment.delay.nanos()
    }

    /// What it has dropped.
    pub fn drops(&self) -> Drops {
        self.tally.drops
    }

    /// What its queue has done.
    pub fn queue_counters(&self) -> QueueCounters {
        QueueCounters { waiting_bytes: self.queue.backlog().bytes, ..self.tally.queue }
    }

    /// How many frames are waiting at `now`, and how many it holds in all.
    pub fn occupancy(&mut self, now: u64) -> (usize, usize) {
        self.advance(now);
        let waiting = self.queue.backlog().packets as usize;
        (waiting, waiting + usize::from(self.sending.is_some()) + self.flying.len())
    }

    /// What has happened since the last call, in order, up to `now`. The first call starts the log.
    pub fn take_log(&mut self, now: u64) -> Vec<PacketEvent> {
        self.advance(now);
        self.logged_until = self.logged_until.max(now + 1);
        self.tally.log.replace(Vec::new()).unwrap_or_default()
    }

    /// Stops keeping a log.
    pub fn end_log(&mut self) {
        self.tally.log = None;
    }

    fn next_start(&self) -> u64 {
        self.transmitter.next_start(self.free_at)
    }

    /// Sends each waiting frame whose turn has come by `now`, at the moment that it came.
    fn advance(&mut self, now: u64) {
        loop {
            if let Some(sent) = self.sending.take_if(|sending| sending.left <= now) {
                self.finish(sent);
            }
            if self.sending.is_some() || self.queue.backlog().packets == 0 {
                break;
            }
            match self.next_start() {
                start if start <= now => self.begin(start),
                _ => break,
            }
        }
        self.log_capacity(now);
    }

    fn begin(&mut self, start: u64) {
        self.log_capacity(start);
        let (queue, mut context) = self.queue_at(start);
        let Some(waiting) = queue.dequeue(&mut context) else { return };
        if self.impairment.queue.is_some() {
            self.tally.note_sojourn(start - waiting.since);
        }
        let verdict = waiting.verdict;
        let travels = !verdict.overtakes && verdict.loss.is_none();
        self.sending = Some(Sending {
            left: self.transmitter.send(u64::from(waiting.counted) * WORK_PER_BYTE, start),
            gap: self.impairment.gap.nanos(),
            delay: if travels { verdict.delay(&self.impairment) } else { 0 },
            not_before: if travels && !self.impairment.unordered { self.last_arrival } else { 0 },
            waiting,
        });
    }

    fn finish(&mut self, sent: Sending<F>) {
        self.log_capacity(sent.left);
        self.free_at = sent.left + sent.gap;
        let arrival = sent.arrival();
        let Waiting { mut frame, verdict, since, counted } = sent.waiting;
        let outcome = verdict.loss.map_or(PacketEventKind::Departure, PacketEventKind::Drop);
        self.tally.note(outcome, sent.left, counted, since);
        if verdict.loss.is_some() {
            return;
        }
        if let Some(bit) = verdict.wrong_bit {
            frame.flip(bit);
        }
        self.sent += 1;
        self.last_arrival = self.last_arrival.max(arrival);
        self.flying_bytes += frame.bytes().len();
        self.flying.insert((arrival, self.sent), frame);
    }

    /// Adds to the log, if there is one, what the link could have sent up to `time`.
    fn log_capacity(&mut self, time: u64) {
        if let Some(log) = self.tally.log.as_mut().filter(|_| time >= self.logged_until) {
            self.transmitter.capacity(self.logged_until..time + 1, |time, bytes| {
                log.push(PacketEvent::of_link(PacketEventKind::Capacity, time, bytes));
            });
            self.logged_until = time + 1;
        }
    }
}
