//! `top`: what each link carries and drops.

use std::{
    collections::{BTreeSet, HashMap},
    io::{IsTerminal, stdout},
    process::ExitCode,
    time::Instant,
};

use anyhow::Result;
use api::{Counters, DirectionCounters, LatenessView};

use crate::{
    Usage,
    arguments::{Target, Top},
    output::{self, note, row, say},
};

/// The lines of a screen that are not links.
const MARGIN: usize = 5;

pub(crate) fn top(target: &Target, options: &Top) -> Result<ExitCode> {
    let session = target.session()?;
    let route = session.at("counters");
    let mut then = Instant::now();
    let mut earlier = route.get::<Vec<DirectionCounters>>()?;
    if options.format.json {
        return output::json(&earlier).map(|()| ExitCode::SUCCESS);
    }
    if options.interval.duration().as_millis() < 50 {
        return Err(Usage("the interval must be at least 50ms".into()).into());
    }
    let is_screen = stdout().is_terminal() && !options.once;
    loop {
        std::thread::sleep(options.interval.duration());
        let now = Instant::now();
        let latest = route.get::<Vec<DirectionCounters>>()?;
        let read = earlier.iter().filter(|d| d.unavailable.is_none());
        let before: HashMap<_, Counters> = read.map(|d| ((d.link, &d.from), d.counters)).collect();
        let before =
            |d: &DirectionCounters| before.get(&(d.link, &d.from)).copied().unwrap_or(d.counters);
        let mut lines: Vec<_> = latest.iter().map(|d| (d, before(d))).collect();
        if is_screen {
            // The busiest that fit, in a steady order.
            let room = usize::from(console::Term::stdout().size().0).saturating_sub(MARGIN);
            lines.sort_by_key(|(d, before)| {
                std::cmp::Reverse(d.counters.bytes.saturating_sub(before.bytes))
            });
            lines.truncate(room);
            lines.sort_by_key(|(d, _)| (d.link, &d.from));
            say!(
                "\x1b[H\x1b[2J{} of {} directions, every {}; Ctrl-C ends it",
                lines.len(),
                latest.len(),
                options.interval
            );
        }
        let seconds = (now - then).as_secs_f64();
        let heading = row![
            "LINK",
            "FROM",
            "TO",
            "BIT/S",
            "LOAD",
            "PACKETS/S",
            "QUEUED",
            "SOJOURN",
            "MARKED",
            "LATE",
            "DROPPED"
        ];
        output::table(
            &[heading]
                .into_iter()
                .chain(lines.iter().map(|(d, before)| line(d, before, seconds)))
                .collect::<Vec<_>>(),
        );
        // A daemon or a fabric of an earlier release has no such figures.
        if let Ok(lateness @ LatenessView { frames: 1.., .. }) = session.at("lateness").get() {
            note!("{lateness}");
        }
        if latest.iter().any(|d| d.counters.drops.overload > before(d).drops.overload) {
            note!("warning: the engine is overloaded, and drops frames that the links would not");
        }
        for why in BTreeSet::from_iter(latest.iter().filter_map(|d| d.unavailable.as_ref())) {
            note!("warning: the links with a ? cannot be read: {why}");
        }
        if !is_screen {
            return Ok(ExitCode::SUCCESS);
        }
        then = now;
        earlier = latest;
    }
}

fn line(direction: &DirectionCounters, before: &Counters, seconds: f64) -> Vec<String> {
    let DirectionCounters { link, from, to, counters, .. } = direction;
    if direction.unavailable.is_some() {
        return row![link.0, from, to, "?", "?", "?", "?", "?", "?", "?", "?"];
    }
    let bits = counters.bytes.saturating_sub(before.bytes) as f64 * 8.0 / seconds;
    let packets = counters.packets.saturating_sub(before.packets) as f64 / seconds;
    let load = match direction.rate.bits_per_second() {
        _ if direction.down => "down".into(),
        Some(0) => "outage".into(),
        Some(rate) => format!("{:.0}%", 100.0 * bits / rate as f64),
        None => "-".into(),
    };
    let sojourn = match counters.dequeued.saturating_sub(before.dequeued) {
        0 => "-".into(),
        frames => {
            let total = counters.total_sojourn_ns.wrapping_sub(before.total_sojourn_ns);
            format!("{:.1} ms", total as f64 / frames as f64 / 1e6)
        }
    };
    let late = match counters.late {
        0 => "0".into(),
        late => format!("{late}, by up to {:.1} ms", counters.worst_lag_ms),
    };
    let causes = counters.drops.by_cause().into_iter().filter(|(_, count)| *count > 0);
    let dropped =
        causes.map(|(cause, count)| format!("{count} {cause}")).reduce(|a, b| format!("{a}, {b}"));
    row![
        link.0,
        from,
        to,
        scaled(bits),
        load,
        scaled(packets),
        counters.queued,
        sojourn,
        counters.marked,
        late,
        dropped.unwrap_or("0".into())
    ]
}

/// `9.98M`.
fn scaled(value: f64) -> String {
    let prefix =
        [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|(scale, _)| value >= *scale);
    prefix.map_or_else(
        || format!("{value:.0}"),
        |(scale, prefix)| format!("{:.2}{prefix}", value / scale),
    )
}
