//! Telling users how well the user-space engine has kept to its schedule.

use std::time::{Duration, Instant};

use api::LatenessView;
use fabric::{Histogram, Lateness};

/// The engine says that it is behind several times a second. Users hear of it this often.
const ALERT_INTERVAL: Duration = Duration::from_secs(5);

pub(crate) fn view(histogram: &Histogram) -> LatenessView {
    let millis = |nanos: u64| nanos.div_ceil(1000) as f64 / 1000.0;
    LatenessView {
        frames: histogram.total(),
        median_ms: millis(histogram.quantile(0.5)),
        p99_ms: millis(histogram.quantile(0.99)),
        worst_ms: millis(histogram.worst()),
        netem_links: 0,
    }
}

/// Turns the engine's reports that it has fallen behind into calls of `alert`.
pub(crate) fn alarm(alert: impl Fn(String) + Send) -> impl FnMut(Lateness) + Send {
    let mut told = None::<(Instant, u64)>;
    move |lag| {
        if told.is_none_or(|(when, worst)| when.elapsed() > ALERT_INTERVAL || lag.worst > 2 * worst)
        {
            told = Some((Instant::now(), lag.worst));
            alert(format!(
                "the link engine fell behind by up to {:.1} ms, and {} of {} frames were over 1 ms late: delays and rates measured just now are not the ones set, because this machine is short of CPU time",
                lag.worst as f64 / 1e6,
                lag.late,
                lag.frames,
            ));
        }
    }
}
