//! The daemon's figures in Prometheus's text format.

use std::{fmt::Write, sync::Arc};

use api::Counters;
use kernel::parallel;
use runtime::Session;

use crate::Daemon;

type Samples = fn(&Counters) -> Vec<(&'static str, String)>;

fn one(value: impl ToString) -> Vec<(&'static str, String)> {
    vec![("", value.to_string())]
}

/// Each family's name, type and help, and its samples with their further labels.
const FAMILIES: [(&str, &str, &str, Samples); 11] = [
    ("packets_total", "counter", "Packets that arrived.", |c| one(c.packets)),
    ("bytes_total", "counter", "Bytes of the frames that arrived.", |c| one(c.bytes)),
    ("drops_total", "counter", "Frames that did not arrive.", |c| {
        c.drops.by_cause().map(|(cause, n)| (cause, n.to_string())).into()
    }),
    ("queued_packets", "gauge", "Packets waiting to be sent.", |c| one(c.queued)),
    ("queued_bytes", "gauge", "Bytes waiting to be sent.", |c| one(c.queued_bytes)),
    ("marked_total", "counter", "Frames marked with Congestion Experienced.", |c| one(c.marked)),
    ("dequeued_total", "counter", "Frames that have left the queue to be sent.", |c| {
        one(c.dequeued)
    }),
    ("sojourn_seconds_total", "counter", "The time that those frames have waited.", |c| {
        one(c.total_sojourn_ns as f64 / 1e9)
    }),
    ("worst_sojourn_seconds", "gauge", "The longest that a frame has waited.", |c| {
        one(c.worst_sojourn_ms / 1000.0)
    }),
    ("late_frames_total", "counter", "Frames that the engine delivered over 1 ms late.", |c| {
        one(c.late)
    }),
    ("worst_lag_seconds", "gauge", "The longest that the engine has been late.", |c| {
        one(c.worst_lag_ms / 1000.0)
    }),
];

/// No label needs escaping: node names have only letters, digits and `-_.`.
pub(crate) fn render(daemon: &Daemon) -> String {
    let sessions = daemon.registry.sessions();
    let mut text = format!(
        "# HELP ferrocore_sessions Sessions in any state.\n# TYPE ferrocore_sessions gauge\nferrocore_sessions {}\n",
        sessions.len()
    );
    // A link that cannot be read has no samples, which Prometheus tells from a count of 0.
    let read = |session: &Arc<Session>| {
        let directions = session.counters().unwrap_or_default().into_iter();
        Vec::from_iter(
            directions.filter(|link| link.unavailable.is_none()).map(|link| (session.id(), link)),
        )
    };
    let links = parallel::map(&sessions, 16, read).concat();
    for (name, kind, help, samples) in FAMILIES {
        let _ = writeln!(
            text,
            "# HELP ferrocore_link_{name} {help}\n# TYPE ferrocore_link_{name} {kind}"
        );
        for (session, direction) in &links {
            let labels = format!(
                r#"session="{session}",link="{}",from="{}",to="{}""#,
                direction.link.0, direction.from, direction.to
            );
            for (cause, value) in samples(&direction.counters) {
                let cause =
                    if cause.is_empty() { String::new() } else { format!(r#",cause="{cause}""#) };
                let _ = writeln!(text, "ferrocore_link_{name}{{{labels}{cause}}} {value}");
            }
        }
    }
    text
}
