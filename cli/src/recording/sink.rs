//! Where the threads of a recording put what they find.

use std::{
    fs::File,
    io,
    path::Path,
    sync::{Condvar, Mutex, PoisonError},
    time::Duration,
};

use api::CheckResult;
use experiment::tables::{Kind, Table};
use kernel::lock;
use scenario::Time;

/// What is kept besides the tables.
#[derive(Default)]
pub(super) struct Kept {
    /// What the timeline has done, and when.
    pub happenings: Vec<(Time, String)>,
    /// What could not be recorded.
    pub failures: Vec<CheckResult>,
    fault: Option<io::Error>,
}

pub(super) struct Sink {
    /// One for each [`Kind`], until it is closed.
    tables: Mutex<Vec<Table<File>>>,
    kept: Mutex<Kept>,
    is_stopped: Mutex<bool>,
    bell: Condvar,
}

impl Sink {
    pub(super) fn create(folder: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        let tables = Kind::ALL.iter().map(|kind| kind.create(folder)).collect::<io::Result<_>>()?;
        Ok(Self {
            tables: Mutex::new(tables),
            kept: Mutex::default(),
            is_stopped: false.into(),
            bell: Condvar::new(),
        })
    }

    /// Adds a row. A failure to write comes out when the sink is closed.
    pub(super) fn add(&self, kind: Kind, row: Vec<String>) {
        if let Some(Err(error)) =
            lock(&self.tables).get_mut(kind as usize).map(|table| table.add(row))
        {
            lock(&self.kept).fault.get_or_insert(error);
        }
    }

    pub(super) fn note_happening(&self, at: Time, what: String) {
        const MOST: usize = 100_000;
        let happenings = &mut lock(&self.kept).happenings;
        happenings.extend((happenings.len() < MOST).then_some((at, what)));
    }

    /// Notes the first failure to record `what`.
    pub(super) fn fail(&self, what: &str, why: String) {
        let name = format!("record {what}");
        let failures = &mut lock(&self.kept).failures;
        if failures.iter().all(|known| known.name != name) {
            failures.push(CheckResult::of(name, Err(why), Duration::ZERO));
        }
    }

    /// Waits for `time`, and says whether the recording goes on.
    pub(super) fn pause(&self, time: Duration) -> bool {
        let waited =
            self.bell.wait_timeout_while(lock(&self.is_stopped), time, |is_stopped| !*is_stopped);
        !*waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Ends every pause. Rows can still be added.
    pub(super) fn stop(&self) {
        *lock(&self.is_stopped) = true;
        self.bell.notify_all();
    }

    pub(super) fn close(&self) -> io::Result<Kept> {
        std::mem::take(&mut *lock(&self.tables))
            .into_iter()
            .try_for_each(|table| table.finish().map(drop))?;
        let mut kept = std::mem::take(&mut *lock(&self.kept));
        kept.fault.take().map_or(Ok(kept), Err)
    }
}
