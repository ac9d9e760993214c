//! Says when a new rate will be slow to act, because netem has already timed the frames that wait.

use planner::Resource;

use super::Executor;

/// A queue that empties sooner than this, in seconds, is not worth an alert.
const NOTICEABLE: f64 = 0.25;
/// No frame is longer, in bytes.
const LONGEST_FRAME: f64 = 65_536.0;

impl Executor {
    /// What to tell the user, if the qdisc `old` holds frames that will keep its rate for long.
    pub(super) fn netem_backlog(&self, old: &Resource, new: &Resource) -> Option<String> {
        let (Resource::Netem { device, netem: old }, Resource::Netem { netem: new, .. }) =
            (old, new)
        else {
            return None;
        };
        let seconds_for = |bytes: f64| bytes / old.bytes_per_second as f64;
        if [0, new.bytes_per_second].contains(&old.bytes_per_second)
            || seconds_for(f64::from(old.limit) * LONGEST_FRAME) < NOTICEABLE
        {
            return None;
        }
        let all = self.in_fabric().and_then(|mut fabric| fabric.netem_stats()).ok()?;
        let seconds = seconds_for(all.get(&device.index())?.held_bytes.into());
        (seconds >= NOTICEABLE).then(|| {
            format!(
                "netem sends the frames that are waiting at the old rate, for up to {seconds:.1} s more; with `engine: userspace` a new rate acts at once"
            )
        })
    }
}
