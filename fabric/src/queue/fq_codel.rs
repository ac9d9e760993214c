//! FQ-CoDel, from RFC 8290. Flows are hashed to queues that each have their own CoDel. The queues take turns
//! by deficit round robin, and one that has just become active goes before the rest.

use std::collections::{BTreeMap, VecDeque};

use scenario::CodelSettings;

use super::{Backlog, Codel, Context, Queue, Waiting};
use crate::{DropCause, Frame, ip};

/// The most frames that one overflow drops. Dropping several spares the search for the longest queue.
const MAX_BATCH: u64 = 64;

#[derive(Debug)]
pub(super) struct FqCodel<F> {
    codel: CodelSettings,
    buckets: u64,
    quantum: i64,
    salt: u64,
    /// By bucket. Each is made when it is first used.
    flows: BTreeMap<u64, Flow<F>>,
    new: VecDeque<u64>,
    old: VecDeque<u64>,
    backlog: Backlog,
}

#[derive(Debug)]
struct Flow<F> {
    queue: Codel<F>,
    /// The bytes that it may still send in this round.
    credit: i64,
    /// It is in `new` or in `old`.
    is_active: bool,
}

impl<F: Frame> FqCodel<F> {
    pub(super) fn new(codel: CodelSettings, flows: u32, quantum: u32, salt: u64) -> Self {
        Self {
            codel,
            buckets: flows.max(1).into(),
            quantum: quantum.max(1).into(),
            salt,
            flows: BTreeMap::new(),
            new: VecDeque::new(),
            old: VecDeque::new(),
            backlog: Backlog::default(),
        }
    }

    /// Drops up to half of the queue that has the most bytes, from its head.
    fn relieve(&mut self, context: &mut Context) {
        let queues = self.flows.values_mut().map(|flow| &mut flow.queue.frames);
        let Some(longest) = queues.max_by_key(|own| (own.backlog.bytes, own.backlog.packets))
        else {
            return;
        };
        let batch = (longest.backlog.packets / 2).clamp(1, MAX_BATCH);
        for waiting in (0..batch).filter_map(|_| longest.pop()) {
            self.backlog = self.backlog.without(waiting.length());
            context.drop(waiting, DropCause::Queue);
        }
    }
}

impl<F: Frame> Queue<F> for FqCodel<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        self.adopt(waiting);
        while !context.limit.holds(self.backlog) {
            self.relieve(context);
        }
    }

    fn dequeue(&mut self, context: &mut Context) -> Option<Waiting<F>> {
        loop {
            let is_new = !self.new.is_empty();
            let list = if is_new { &mut self.new } else { &mut self.old };
            let bucket = *list.front()?;
            let flow = self.flows.get_mut(&bucket)?;
            if flow.credit > 0 {
                let before = flow.queue.backlog();
                let next = flow.queue.dequeue(context);
                let after = flow.queue.backlog();
                self.backlog.packets -= before.packets - after.packets;
                self.backlog.bytes -= before.bytes - after.bytes;
                if let Some(waiting) = next {
                    flow.credit -= waiting.length() as i64;
                    return Some(waiting);
                }
                // An empty new queue passes through the old ones, or a flow could be new for ever.
                flow.is_active = is_new;
            } else {
                flow.credit += self.quantum;
            }
            list.pop_front();
            if flow.is_active {
                self.old.push_back(bucket);
            }
        }
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        let bucket = ip::flow_hash(waiting.frame.bytes(), self.salt) % self.buckets;
        let idle = || Flow { queue: Codel::new(self.codel), credit: 0, is_active: false };
        let flow = self.flows.entry(bucket).or_insert_with(idle);
        if !flow.is_active {
            flow.is_active = true;
            flow.credit = self.quantum;
            self.new.push_back(bucket);
        }
        self.backlog = self.backlog.with(waiting.length());
        flow.queue.adopt(waiting);
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.flows.into_values().flat_map(|flow| flow.queue.frames.all).collect()
    }

    fn backlog(&self) -> Backlog {
        self.backlog
    }
}
