//! Today's build keeps what each release has promised. tests/released/README.md lists that.

mod facts;
mod interfaces;
mod stored;

use serde_json::Value;

use self::facts::{Promise, broken};
use crate::harness::*;

/// Where [`record`] writes.
const TODAY: &str = "/run/today";

/// Writes down these parts of today's build, as each release's were.
fn record(parts: &str) {
    sh(&format!("tests/released/record.py {TODAY} {parts} || {{ tail /run/log; false; }}"));
}

/// The files of all releases that match a shell pattern: the release's folder, and the path in that.
fn pinned(pattern: &str) -> Vec<(String, String)> {
    let paths = sh(&format!(
        "for release in $PWD/tests/released/*/flags.txt; do ls -d ${{release%/*}}/{pattern}; done"
    ));
    let split = |path: &str| {
        let (checkout, rest) = path.rsplit_once("/tests/released/").unwrap();
        let (release, file) = rest.split_once('/').unwrap();
        (format!("{checkout}/tests/released/{release}"), file.to_owned())
    };
    paths.lines().map(split).collect()
}

#[track_caller]
fn text(folder: &str, file: &str) -> String {
    let path = format!("{folder}/{file}");
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

#[track_caller]
fn document(folder: &str, file: &str) -> Value {
    serde_json::from_str(&text(folder, file))
        .unwrap_or_else(|error| panic!("{folder}/{file}: {error}"))
}

#[track_caller]
fn assert_keeps(release: &str, file: &str, today: &Value, promise: Promise) {
    let lost = broken(&document(release, file), today, promise);
    assert!(lost.is_empty(), "{release}/{file} has what today's lacks: {lost:#?}");
}

/// Compares the files that match `pattern` with those that [`record`] has written.
#[track_caller]
fn assert_all_kept(pattern: &str, promise: Promise) {
    for (release, file) in pinned(pattern) {
        assert_keeps(&release, &file, &document(TODAY, &file), promise);
    }
}
