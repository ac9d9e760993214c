//! Neighbours that use the other metric. No link forms with them, so the user must be told.

use std::time::Duration;

use super::{limits, meter::Meter, neighborhood::LinkId};
use crate::{Interface, Metric, report::MismatchRow, table::Table};

#[derive(Debug)]
pub(super) struct Mismatches {
    heard: Table<LinkId, Metric>,
    /// How many times one has been added.
    pub count: u64,
}

impl Mismatches {
    pub fn new() -> Self {
        Self { heard: Table::new(limits::LINKS), count: 0 }
    }

    /// Notes a HELLO of another `metric`. The note outlasts a few lost ones.
    pub fn add(&mut self, now: Duration, link: LinkId, metric: Metric, validity: Duration) {
        self.heard.expire(now);
        let until = now + Meter::longest_hold_time(validity);
        self.count += u64::from(self.heard.put(link, metric, until));
    }

    pub fn remove(&mut self, link: LinkId) {
        self.heard.remove(link);
    }

    pub fn rows(&self, now: Duration, interfaces: &[Interface]) -> Vec<MismatchRow> {
        let current = self.heard.iter().filter(|(link, _)| self.heard.until(*link) > Some(now));
        let row = |((index, address), metric): (LinkId, Metric)| MismatchRow {
            interface: interfaces[index].name.clone(),
            address,
            metric,
        };
        current.map(row).collect()
    }
}
