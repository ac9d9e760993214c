//! Playing the timeline on an injected clock, and loading the files that a schedule needs.

mod common;

use common::*;
use formats::{FileCache, Search};
use scenario::{schedule::*, *};

const PAIR: &str = "nodes: {a: , b: }\nlinks: [{ends: [a, b]}]";
const TRACE: &str = "time,delay\n0s,1ms\n2s,2ms\n";

fn timeline(entries: &str) -> Playback {
    let folder = Folder::with(&[("t.csv", TRACE)]);
    Playback::new(schedule(&folder.resolve(&format!("{PAIR}\ntimeline: {entries}"))))
}

/// Each action's time, and its options or command.
fn play(playback: &mut Playback, until: &str) -> Vec<String> {
    let ticks = std::iter::from_fn(|| playback.tick(time(until)));
    let actions = ticks.flat_map(|tick| tick.actions.into_iter().map(move |(_, a)| (tick.time, a)));
    let describe = |(time, action)| match action {
        Action::Link(change) => format!("{time} {}", change.set),
        Action::Run { command, .. } => format!("{time} {command}"),
        other => panic!("{other:?}"),
    };
    actions.map(describe).collect()
}

#[test]
fn entries_happen_by_time_and_then_as_written() {
    let mut playback =
        timeline("[{at: 2s, run: x}, {at: 1s, every: 1s, until: 3s, run: y}, {at: 2s, run: z}]");
    assert!(play(&mut playback, "999999999ns").is_empty());
    assert_eq!(play(&mut playback, "1h"), ["1s y", "2s x", "2s y", "2s z", "3s y"]);
    assert_eq!(playback.next_due(), None);
}

#[test]
fn each_kind_of_entry_has_its_action_and_title() {
    let mut playback = timeline(
        "[{at: 0s, link: [b, 'a:eth0'], from: b, set: {loss: 1%}, down: false}, {at: 0s, move: b, to: [1, 2]},
  {at: 0s, node: a, restart: SSH}, {at: 0s, node: a, run: ls, timeout: 1s}]",
    );
    let titles: Vec<&str> = playback.schedule().timeline.iter().map(|s| &*s.title).collect();
    assert_eq!(titles, ["link b a:eth0: loss 1%, up", "move b to 1, 2", "a: restart SSH", "a: ls"]);
    let set = LinkOptions { loss: "1%".parse().ok(), ..LinkOptions::default() };
    let expected = [
        Action::Link(LinkChange {
            radio: None,
            link: LinkId(1),
            set: Box::new(set),
            sender: Some(1),
            down: Some(false),
        }),
        Action::Move(NodeId(2), at(1, 2)),
        Action::Service { node: "a".into(), service: "SSH".into(), stops: true, starts: true },
        Action::Run {
            entry: 3,
            node: Some("a".into()),
            command: "ls".into(),
            timeout: Some(time("1s")),
        },
    ];
    let tick = playback.tick(Time::ZERO).unwrap();
    assert_eq!(tick.actions, Vec::from_iter(expected.into_iter().enumerate()));
    assert_eq!(tick.moves, [(NodeId(2), at(1, 2))]);
}

#[test]
fn a_trace_counts_from_its_entry_and_repeats_whole() {
    let mut playback = timeline("[{at: 1s, every: 2s, until: 4s, link: [a, b], trace: t.csv}]");
    assert_eq!(play(&mut playback, "1h"), ["1s delay 1ms", "3s delay 2ms", "3s delay 1ms"]);
}

#[test]
fn the_end_is_the_duration_or_the_last_moment_that_is_sure_to_come() {
    for (entries, end) in [
        ("[]", None),
        ("[{at: 3s, run: x}, {at: 1s, every: 1s, run: x}]", Some("3s")),
        ("[{every: 2s, until: 7s, run: x}]", Some("6s")),
        ("[{at: 1s, every: 9s, link: [a, b], trace: t.csv}]", Some("3s")),
        ("[{at: 3s, run: x}]\nduration: 1min", Some("1min")),
    ] {
        assert_eq!(timeline(entries).schedule().end(), end.map(time), "{entries}");
    }
    assert_eq!(
        play(&mut timeline("[{every: 1s, run: x}]\nduration: 2s"), "1h"),
        ["0s x", "1s x", "2s x"]
    );
}

#[test]
fn a_million_repeats_do_not_drift() {
    let mut playback = timeline("[{at: 1ns, every: 33.333333ms, move: a, to: [0, 0]}]");
    let last = std::iter::from_fn(|| playback.tick(time("10h"))).nth(1_000_000).unwrap();
    assert_eq!(last.time.nanos(), 33_333_333_000_001);
}

#[test]
fn an_edit_repeats_nothing_and_skips_nothing() {
    let mut playback = timeline("[{every: 1s, run: x}]");
    play(&mut playback, "2s");
    let edited = timeline("[{at: 1s, run: past}, {at: 3s, run: new}, {every: 1s, run: x}]");
    let after = |played| play(&mut playback.succeed(edited.schedule().clone(), played), "3s");
    assert_eq!(after(Some(time("2s"))), ["3s new", "3s x"]);
    assert_eq!(after(None), ["0s x", "1s past", "1s x", "2s x", "3s new", "3s x"]);
}

/// How many entries load, and each problem's severity and message without the folder.
fn load(folder: &Folder, keys: &str, skip_missing: bool) -> (usize, Vec<(bool, String)>) {
    let network = folder.resolve(&format!("{PAIR}\n{keys}"));
    let (schedule, problems) =
        FileCache::default().load(&network, &Search::default(), skip_missing);
    let prefix = format!("{}/", folder.0.display());
    let problems = problems.iter().map(|p| (p.is_error(), p.message.replace(&prefix, "")));
    (schedule.mobility.len() + schedule.timeline.len(), problems.collect())
}

#[test]
fn a_missing_file_is_an_error_unless_its_entry_may_be_skipped() {
    let folder = Folder::with(&[("s", "$node_(1) set X_ 1")]);
    for keys in [
        "mobility: [{script: gone}, {script: s}]",
        "mobility: [{script: s, on_stop: gone}, {script: s}]",
        "timeline: [{link: [a, b], trace: gone}, {at: 0s, run: x}]",
    ] {
        for skips in [false, true] {
            let (loaded, problems) = load(&folder, keys, skips);
            assert_eq!((loaded, problems.len(), problems[0].0), (1, 1, !skips), "{keys}");
            assert!(problems[0].1.starts_with("there is no file gone"), "{problems:?}");
        }
    }
}

#[test]
fn a_file_that_is_wrong_is_never_skipped() {
    let folder = Folder::with(&[("s", "\n$node_(1) fly"), ("t.csv", TRACE)]);
    for (keys, message) in [
        ("mobility: [{script: s}]", "s, line 2: `fly` is not a movement"),
        (
            "timeline: [{link: [a, b], trace: t.csv, every: 1s}]",
            "the trace lasts 2s, which is longer than `every`",
        ),
    ] {
        assert_eq!(load(&folder, keys, true), (0, vec![(true, message.into())]));
    }
}

#[test]
fn an_edit_reads_a_changed_file_and_does_without_a_deleted_one() {
    let folder = Folder::with(&[("t.csv", TRACE), ("s", "$node_(1) set X_ 1"), ("hook", "")]);
    let keys = "timeline: [{link: [a, b], trace: t.csv}]\nmobility: [{script: s, on_start: hook}]";
    let network = folder.resolve(&format!("{PAIR}\n{keys}"));
    let mut cache = FileCache::default();
    let mut load = || cache.load(&network, &Search::default(), false);
    load();
    folder.write("t.csv", "9s,1Mbit");
    load();
    drop(folder);
    let (third, problems) = load();
    assert!(problems.is_empty(), "{problems:?}");
    assert_eq!((third.end(), third.mobility.len()), (Some(time("9s")), 1));
}
