//! When a run of a scenario is over.

use std::time::{Duration, Instant};

use api::{CheckResult, TimelineView};
use scenario::Scenario;

/// How long the timeline's commands get to end after it has, in a scenario with no `duration`.
const LAST_COMMANDS: Duration = Duration::from_secs(60);

/// Follows a timeline to its end.
pub(crate) struct Ending {
    has_duration: bool,
    ended: Option<Instant>,
}

impl Ending {
    pub(crate) fn of(scenario: &Scenario) -> Self {
        Self { has_duration: scenario.duration.is_some(), ended: None }
    }

    /// If the run is over, a failure for each command that has outlasted it. Call it once the checks are done.
    pub(crate) fn reached(&mut self, timeline: &TimelineView) -> Option<Vec<CheckResult>> {
        let waited =
            timeline.ended.then(|| self.ended.get_or_insert_with(Instant::now).elapsed())?;
        let commands = if self.has_duration { &[] } else { &timeline.commands[..] };
        let why = "still running a minute after the timeline's end; end it with `&`, or give a `duration`";
        let fail = |name: &String| CheckResult::of(name.clone(), Err(why.into()), LAST_COMMANDS);
        (commands.is_empty() || waited > LAST_COMMANDS).then(|| commands.iter().map(fail).collect())
    }
}
