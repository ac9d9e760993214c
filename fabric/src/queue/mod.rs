//! The queue in front of a link's capacity, with one module for each way of managing it.
//!
//! None has I/O or a clock. A queue is called only as a frame arrives or leaves, with the time at which that
//! happens on the link's schedule, so a late engine changes no decision. Times are in nanoseconds.

mod codel;
mod dualpi2;
mod fifo;
mod fq_codel;
mod periodic;
mod pie;
mod red;
mod sizing;

use std::{collections::VecDeque, fmt::Debug};

use scenario::Discipline;

pub(crate) use self::sizing::{Limit, Sizing};
use self::{
    codel::Codel,
    dualpi2::Dualpi2,
    fifo::{HeadDrop, TailDrop},
    fq_codel::FqCodel,
    pie::Pie,
    red::Red,
};
use crate::{
    DropCause, Frame, PacketEventKind,
    ip::{self, Ecn},
    rng::{Random, Verdict},
    tally::Tally,
};

/// A frame in a queue.
#[derive(Debug)]
pub(crate) struct Waiting<F> {
    pub frame: F,
    pub verdict: Verdict,
    /// When it arrived.
    pub since: u64,
    /// Its length as the link's capacity counts it.
    pub counted: u32,
}

impl<F: Frame> Waiting<F> {
    pub(crate) fn length(&self) -> u64 {
        self.frame.bytes().len() as u64
    }
}

/// How much waits.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Backlog {
    pub packets: u64,
    pub bytes: u64,
}

impl Backlog {
    fn with(self, length: u64) -> Self {
        Self { packets: self.packets + 1, bytes: self.bytes + length }
    }

    fn without(self, length: u64) -> Self {
        Self { packets: self.packets - 1, bytes: self.bytes - length }
    }
}

/// What a queue knows of its link during one call, and how it reports what it does.
pub(crate) struct Context<'a> {
    pub now: u64,
    pub queue_size: Limit,
    /// The same, except for a frame that will not have to wait.
    pub limit: Limit,
    pub sizing: Sizing,
    /// Whether frames may be marked.
    pub ecn: bool,
    pub tally: &'a mut Tally,
}

impl Context<'_> {
    fn drop<F>(&mut self, waiting: Waiting<F>, cause: DropCause) {
        self.tally.note(PacketEventKind::Drop(cause), self.now, waiting.counted, waiting.since);
    }

    /// Gives `waiting` back if there is room for it behind `backlog`, and drops it if not.
    fn fit<F: Frame>(&mut self, backlog: Backlog, waiting: Waiting<F>) -> Option<Waiting<F>> {
        if self.limit.holds(backlog.with(waiting.length())) {
            return Some(waiting);
        }
        self.drop(waiting, DropCause::Queue);
        None
    }

    /// Marks the frame if that is allowed and its transport understands it, and says whether it has.
    fn mark<F: Frame>(&mut self, waiting: &mut Waiting<F>) -> bool {
        let can = self.ecn && ip::ecn(waiting.frame.bytes()) != Ecn::NotCapable;
        if can {
            ip::mark(waiting.frame.bytes_mut());
            self.tally.note(PacketEventKind::Mark, self.now, waiting.counted, waiting.since);
        }
        can
    }

    /// Signals congestion with `waiting`: gives it back marked, or else drops it.
    fn signal<F: Frame>(&mut self, mut waiting: Waiting<F>) -> Option<Waiting<F>> {
        if self.mark(&mut waiting) {
            return Some(waiting);
        }
        self.drop(waiting, DropCause::Aqm);
        None
    }
}

/// A way of managing a queue.
pub(crate) trait Queue<F>: Debug + Send {
    /// Takes a frame that has arrived. It may drop that one, or others.
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context);

    /// Gives the frame to send next. With `None` the queue is empty.
    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>>;

    /// Takes a frame that another queue had accepted, whether or not there is room.
    fn adopt(&mut self, waiting: Waiting<F>);

    /// Gives up its frames. Those of one flow are in order.
    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>>;

    fn backlog(&self) -> Backlog;
}

/// An empty queue.
pub(crate) fn managed_by<F: Frame>(
    discipline: Discipline,
    mut random: Random,
) -> Box<dyn Queue<F>> {
    match discipline {
        Discipline::Fifo => Box::new(TailDrop(Frames::new())),
        Discipline::HeadDrop => Box::new(HeadDrop(Frames::new())),
        Discipline::Codel(settings) => Box::new(Codel::new(settings)),
        Discipline::FqCodel { codel, flows, quantum } => {
            Box::new(FqCodel::new(codel, flows, quantum, random.word()))
        }
        Discipline::Pie { controller, max_burst } => {
            Box::new(Pie::new(controller, max_burst, random))
        }
        Discipline::Red(settings) => Box::new(Red::new(settings, random)),
        Discipline::Dualpi2 { controller, coupling, step } => {
            Box::new(Dualpi2::new(controller, coupling, step))
        }
    }
}

/// Frames in order of arrival.
#[derive(Debug)]
struct Frames<F> {
    all: VecDeque<Waiting<F>>,
    backlog: Backlog,
}

impl<F: Frame> Frames<F> {
    fn new() -> Self {
        Self { all: VecDeque::new(), backlog: Backlog::default() }
    }

    fn push(&mut self, waiting: Waiting<F>) {
        self.backlog = self.backlog.with(waiting.length());
        self.all.push_back(waiting);
    }

    fn pop(&mut self) -> Option<Waiting<F>> {
        let waiting = self.all.pop_front()?;
        self.backlog = self.backlog.without(waiting.length());
        Some(waiting)
    }

    /// How long the oldest had waited at `time`, in seconds.
    fn delay(&self, time: u64) -> f64 {
        self.all.front().map_or(0.0, |head| seconds(time.saturating_sub(head.since)))
    }
}

fn seconds(nanos: u64) -> f64 {
    nanos as f64 / 1e9
}
