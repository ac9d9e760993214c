//! Showing how far a sweep has got, and how long it has left.

use std::time::Duration;

use anyhow::Result;
use experiment::{PlannedRun, RunRecord, results::label};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::preparing::Prepared;
use crate::output::note;

pub(super) struct Progress {
    bar: ProgressBar,
    count: usize,
    /// How long the scenario says that a run takes.
    nominal: Duration,
    /// The time that the runs which have ended took, and their number.
    taken: (Duration, u32),
    time_left: Duration,
}

impl Progress {
    pub(super) fn new(prepared: &Prepared) -> Result<Self> {
        let style = ProgressStyle::with_template("[{bar:30.cyan/blue}] {pos} of {len} runs{msg}")?
            .progress_chars("=> ");
        let scenario = &prepared.first;
        let flows = scenario
            .flows
            .iter()
            .map(|flow| flow.at.unwrap_or_default() + flow.duration.unwrap_or_default());
        let end = scenario
            .duration
            .or(flows.chain(scenario.timeline.iter().filter_map(|entry| entry.at)).max());
        let count = prepared.runs.len();
        let bar = ProgressBar::new(count as u64).with_style(style);
        Ok(Self {
            bar,
            count,
            nominal: end.unwrap_or_default().duration(),
            taken: Default::default(),
            time_left: Duration::ZERO,
        })
    }

    /// `waiting` runs may go side by side and `late` ones may not. `ages` are of those under way.
    pub(super) fn show(&mut self, [waiting, late]: [usize; 2], ages: &[Duration], machines: usize) {
        let each = self.taken.0.checked_div(self.taken.1).unwrap_or(self.nominal);
        let remaining = || ages.iter().map(|age| each.saturating_sub(*age));
        let side_by_side =
            (remaining().sum::<Duration>() + each * waiting as u32) / ages.len().max(1) as u32;
        self.time_left = side_by_side.max(remaining().max().unwrap_or_default())
            + each * late.div_ceil(machines) as u32;
        self.bar.set_position((self.count - waiting - late - ages.len()) as u64);
        self.bar.set_message(format!(
            ", {} under way, about {} left",
            ages.len(),
            HumanDuration(self.time_left)
        ));
    }

    /// Tells of a run that has ended. On a terminal, one that has passed only moves the bar.
    pub(super) fn note(
        &mut self,
        run: &PlannedRun,
        record: &RunRecord,
        is_repeated: bool,
        took: Duration,
    ) {
        self.taken = (self.taken.0 + took, self.taken.1 + 1);
        let verdict = match (&record.late, record.failure()) {
            (Some(why), _) if is_repeated => format!("will be repeated alone, because {why}"),
            (_, Some(why)) => format!("has failed: {why}"),
            (Some(why), None) => format!("has passed, but {why}"),
            (None, None) if self.bar.is_hidden() => {
                format!("has passed; about {} left", HumanDuration(self.time_left))
            }
            (None, None) => return,
        };
        let values = label(run.values.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        let values = if values.is_empty() { values } else { format!(" ({values})") };
        self.bar.suspend(|| note!("run {} of {}{values} {verdict}", run.number, self.count));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
