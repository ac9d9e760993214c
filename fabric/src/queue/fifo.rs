//! Queues that drop only when they are full.

use super::{Backlog, Context, Frames, Queue, Waiting};
use crate::{DropCause, Frame};

/// Drops the frame that arrives.
#[derive(Debug)]
pub(super) struct TailDrop<F>(pub Frames<F>);

/// Drops the oldest frames, until there is room for the one that has arrived.
#[derive(Debug)]
pub(super) struct HeadDrop<F>(pub Frames<F>);

impl<F: Frame> Queue<F> for TailDrop<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        if let Some(waiting) = context.fit(self.0.backlog, waiting) {
            self.0.push(waiting);
        }
    }

    fn dequeue(&mut self, _: &mut Context) -> Option<Waiting<F>> {
        self.0.pop()
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        self.0.push(waiting);
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.0.all.into()
    }

    fn backlog(&self) -> Backlog {
        self.0.backlog
    }
}

impl<F: Frame> Queue<F> for HeadDrop<F> {
    fn enqueue(&mut self, waiting: Waiting<F>, context: &mut Context) {
        self.0.push(waiting);
        while !context.limit.holds(self.0.backlog)
            && let Some(oldest) = self.0.pop()
        {
            context.drop(oldest, DropCause::Queue);
        }
    }

    fn dequeue(&mut self, _: &mut Context) -> Option<Waiting<F>> {
        self.0.pop()
    }

    fn adopt(&mut self, waiting: Waiting<F>) {
        self.0.push(waiting);
    }

    fn into_frames(self: Box<Self>) -> Vec<Waiting<F>> {
        self.0.all.into()
    }

    fn backlog(&self) -> Backlog {
        self.0.backlog
    }
}
