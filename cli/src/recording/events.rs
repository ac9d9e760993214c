//! What a session tells of by itself: the timeline's actions, alerts, contacts and changes of route.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Read},
    time::Instant,
};

use api::{CheckResult, Contacts, Event, EventKind, RouteChange};
use experiment::{
    Mark,
    tables::{Kind, cell, truth},
};
use scenario::{Scenario, Time, TimelineEntry};

use super::sink::Sink;
use crate::output::row;

const MAX_MARKS: usize = 100;

fn seconds(time: Time) -> f64 {
    time.duration().as_secs_f64()
}

pub(super) fn follow_routes(log: impl Read, sink: &Sink) {
    for line in BufReader::new(log).lines().map_while(Result::ok) {
        if let Ok(RouteChange { time, node, change, destination, via }) =
            serde_json::from_str(&line)
        {
            sink.add(Kind::Routes, row![time, node, change, destination, via]);
        }
    }
}

/// Follows `events` until their session is deleted.
pub(super) fn follow(events: impl Iterator<Item = Event>, sink: &Sink) {
    // The clock as it last said, for the events that carry no time.
    let (mut base, mut since) = (0.0, None::<Instant>);
    for event in events {
        let now = format!("{:.3}", base + since.map_or(0.0, |since| since.elapsed().as_secs_f64()));
        match event.what {
            EventKind::Clock { time, paused } => {
                (base, since) = (seconds(time), (!paused).then(Instant::now))
            }
            EventKind::Timeline(CheckResult { name, passed, detail, at, .. }) => {
                let at = at.unwrap_or_default();
                sink.add(
                    Kind::Events,
                    row![seconds(at), "timeline", name, truth(passed), detail.replace('\n', " ")],
                );
                sink.note_happening(at, name);
            }
            EventKind::Alert(alert) => {
                sink.add(Kind::Events, row![now, "alert", alert.message.replace('\n', " "), "", ""])
            }
            EventKind::Contacts(Contacts { time, contacts, .. }) => {
                for own in contacts {
                    let [a, b] = own.nodes;
                    let distance = cell(own.metres.unwrap_or(own.distance));
                    sink.add(
                        Kind::Contacts,
                        row![seconds(time), own.network, a, b, truth(own.linked), distance],
                    );
                }
            }
            EventKind::Deleted => return,
            _ => {}
        }
    }
}

/// Whether `entry` changes the network at `time`. The rows of a trace do not count.
fn changes_at(entry: &TimelineEntry, time: Time) -> bool {
    let is_change = entry.check.is_none()
        && entry.trace.is_none()
        && (entry.run.is_none() || entry.every.is_none());
    let since = time.nanos().checked_sub(entry.at.unwrap_or_default().nanos());
    is_change
        && since.is_some_and(|since| since.is_multiple_of(entry.every.unwrap_or_default().nanos()))
}

/// The times after the start at which the scenario has changed the network, run a command or started a flow.
pub(super) fn marks(scenario: &Scenario, happenings: &[(Time, String)]) -> Vec<Mark> {
    let mut by_time = BTreeMap::<Time, Vec<&str>>::new();
    for (time, what) in happenings.iter().filter(|(time, _)| *time > Time::ZERO) {
        by_time.entry(*time).or_default().push(what);
    }
    let is_marked = |time: Time| {
        scenario.flows.iter().any(|flow| flow.at == Some(time))
            || scenario.timeline.iter().any(|entry| changes_at(entry, time))
    };
    let marked = by_time.into_iter().filter(|(time, _)| is_marked(*time)).take(MAX_MARKS);
    marked.map(|(time, all)| Mark { time: seconds(time), what: all.join("; ") }).collect()
}
