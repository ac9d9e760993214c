//! The threads that wait for what the timeline has begun, and their limits.

use std::{
    collections::HashMap,
    sync::Arc,
    thread::{Builder, JoinHandle},
};

use kernel::Context;

use crate::{Error, Result};

/// The most runs of one entry that may be under way at once.
const MAX_FOR_ENTRY: usize = 1000;
/// The same, for all entries together.
const MAX_IN_ALL: usize = 10_000;

/// Counts the work that is under way. Each piece holds a clone of two `Arc`s, whose counts are the counters.
#[derive(Default)]
pub(super) struct Background {
    in_all: Arc<()>,
    by_entry: HashMap<Arc<str>, EntryWork>,
}

#[derive(Default)]
struct EntryWork {
    under_way: Arc<()>,
    has_been_refused: bool,
}

/// The right to begin one piece of work.
pub(super) struct Permit([Arc<()>; 2]);

/// Why a piece of work may not begin.
pub(super) struct Refusal {
    pub error: Error,
    /// This entry has not been refused before.
    pub is_first: bool,
}

impl Background {
    /// Makes room for one more run of the entry called `title`.
    pub(super) fn admit(&mut self, title: &Arc<str>) -> std::result::Result<Permit, Refusal> {
        let entry = self.by_entry.entry(title.clone()).or_default();
        let why = if Arc::strong_count(&entry.under_way) > MAX_FOR_ENTRY {
            format!("{MAX_FOR_ENTRY} earlier runs of it have not ended")
        } else if Arc::strong_count(&self.in_all) > MAX_IN_ALL {
            format!("{MAX_IN_ALL} of the timeline's commands and checks have not ended")
        } else {
            return Ok(Permit([entry.under_way.clone(), self.in_all.clone()]));
        };
        Err(Refusal {
            error: Error::Busy(format!("{why}, so it is left out until some do")),
            is_first: !std::mem::replace(&mut entry.has_been_refused, true),
        })
    }
}

impl Permit {
    pub(super) fn spawn(self, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
        let Self(counts) = self;
        let work = move || {
            work();
            drop(counts);
        };
        Ok(Builder::new().name("timeline".into()).spawn(work).doing("start a thread")?)
    }
}
