//! Printing. A closed pipe is not an error, and never interrupts a teardown with a panic.

use std::{fs::File, io::Write, os::fd::AsFd, path::Path};

use serde::Serialize;

/// A line of results, on standard output.
macro_rules! say {
    ($($words:tt)*) => { $crate::output::line(std::io::stdout(), format_args!($($words)*)) };
}

/// A line of progress or complaint, on standard error.
macro_rules! note {
    ($($words:tt)*) => { $crate::output::line(std::io::stderr(), format_args!($($words)*)) };
}

pub(crate) use {note, say};

pub(crate) fn line(mut to: impl Write, words: std::fmt::Arguments) {
    let _ = to.write_all(format!("{words}\n").as_bytes());
}

pub(crate) fn json(value: &impl Serialize) -> anyhow::Result<()> {
    say!("{}", serde_json::to_string_pretty(value)?);
    Ok(())
}

/// Prints rows in columns as wide as their widest cell. The first row is the heading.
pub(crate) fn table(rows: &[Vec<String>]) {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| console::measure_text_width(cell))
            .max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    for (index, row) in rows.iter().enumerate() {
        let pad = |(cell, width): (&String, &usize)| {
            console::pad_str(cell, *width, console::Alignment::Left, None).into_owned()
        };
        let line = row.iter().zip(&widths).map(pad).collect::<Vec<_>>().join("  ");
        let style = if index == 0 { console::Style::new().bold() } else { console::Style::new() };
        say!("{}", style.apply_to(line.trim_end()));
    }
}

/// A table's row from things that can be shown.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}

pub(crate) use row;

/// `1 node`, `2 nodes`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `1.5 MB`.
pub(crate) fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

/// The items with spaces between them.
pub(crate) fn spaced(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

/// An error and its causes, on one line. The messages of the daemon's own errors have their causes already.
pub(crate) fn describe(error: &anyhow::Error) -> String {
    let mut messages = Vec::new();
    for cause in error.chain() {
        messages.push(cause.to_string());
        if cause.is::<kernel::Error>()
            || cause.is::<runtime::Error>()
            || cause.is::<services::Error>()
        {
            break;
        }
    }
    messages.join(": ")
}

/// A new file at `path`, or with `None` the standard output, unbuffered.
pub(crate) fn file_or_stdout(path: Option<&Path>) -> std::io::Result<File> {
    let stdout = || std::io::stdout().as_fd().try_clone_to_owned().map(Into::into);
    path.map_or_else(stdout, File::create)
}
