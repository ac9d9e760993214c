//! Link traces: CSV with a time on each row, and the options that a link has from then on.
//!
//! ```text
//! time (s),rate,delay (ms),loss
//! 0,10Mbit,20,0%
//! 1.5,2Mbit,,1%
//! ```

use csv::{ReaderBuilder, StringRecord, Trim};
use scenario::{
    Path, Problem, Rate, Time, ValueError, did_you_mean,
    schedule::{Row, Trace},
    validate,
};

use crate::{Diagnostics, reader::Finding, text};

/// The columns, in their order in a file that has no header.
const COLUMNS: [&str; 5] = ["time", "rate", "delay", "loss", "jitter"];
/// The header may follow a title of this many lines.
pub(crate) const MAX_TITLE_LINES: usize = 20;
/// What a spreadsheet writes for a formula that has failed. At a line's start it is no comment.
const FAILED_FORMULAS: [&str; 6] = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!"];
/// A first row this late has a Unix time.
const LATEST_START: Time = Time::from_secs(1_000_000_000);

/// What a column holds, and the unit of its bare numbers.
type Column = (&'static str, String);

/// Reads `bytes`, which messages say came from `file`.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Trace, Diagnostics> {
    text::read(file, bytes, |text| {
        if let Some(finding) = failed_formula(text) {
            return Err(finding);
        }
        let (start, has_header) = first_row(text);
        let has_commas =
            records(text, start).any(|(_, record)| record.iter().any(|cell| is_decimal(cell, ',')));
        let mut columns =
            (!has_header).then(|| COLUMNS.map(|name| Some((name, String::new()))).to_vec());
        let mut rows: Vec<Row> = Vec::new();
        for (offset, record) in records(text, start) {
            let placed = |problem| (problem, Some(offset));
            match &columns {
                None => columns = Some(header(&record).map_err(placed)?),
                Some(columns) => {
                    rows.push(row(&record, columns, has_commas, rows.last()).map_err(placed)?)
                }
            }
        }
        let empty: Finding =
            (problem("it has no rows", "write lines like 5s,10Mbit,20ms,1%"), None);
        if rows.is_empty() { Err(empty) } else { Ok(Trace(rows)) }
    })
}

/// The rows of `text` from `start` on that have anything in them, each after its offset. The first line says what
/// parts the cells.
pub(crate) fn records(text: &str, start: usize) -> impl Iterator<Item = (usize, StringRecord)> {
    let line = text[start..].lines().next().unwrap_or_default();
    let delimiter = [b'\t', b';'].into_iter().find(|&mark| line.contains(char::from(mark)));
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All).comment(Some(b'#'));
    let all = builder.delimiter(delimiter.unwrap_or(b',')).from_reader(&text.as_bytes()[start..]);
    let filled =
        all.into_records().flatten().filter(|record| record.iter().any(|cell| !cell.is_empty()));
    filled.map(move |record| {
        let offset = start + record.position().map_or(0, |at| at.byte() as usize);
        let is_passed = |line: &&str| line.trim().is_empty() || line.starts_with('#');
        let passed = text[offset..].split_inclusive('\n').take_while(is_passed);
        (offset + passed.map(str::len).sum::<usize>(), record)
    })
}

pub(crate) fn problem(message: impl Into<String>, hint: impl Into<String>) -> Problem {
    Problem::error(Path::default(), message, hint)
}

/// The first line that starts with one of [`FAILED_FORMULAS`].
pub(crate) fn failed_formula(text: &str) -> Option<Finding> {
    let mut starts =
        text.match_indices('#').filter(|(at, _)| *at == 0 || text[..*at].ends_with('\n'));
    starts.find_map(|(at, _)| {
        let word = FAILED_FORMULAS.iter().find(|word| text[at..].starts_with(**word))?;
        Some((problem(format!("`{word}` is not a value"), "correct the formula"), Some(at)))
    })
}

/// The offset of the header, or else of the first line with anything on it, and which it is.
fn first_row(text: &str) -> (usize, bool) {
    let mut rows = Vec::new();
    let mut commented = None;
    for (offset, line) in text::lines(text).filter(|(_, line)| line.contains(char::is_alphanumeric))
    {
        match line.strip_prefix('#') {
            // As NumPy and gnuplot's users write a header.
            Some(comment) if rows.is_empty() && likeness(comment) == Likeness::Exact => {
                commented = Some(offset + 1);
            }
            Some(_) => {}
            None if rows.len() == MAX_TITLE_LINES => break,
            None => rows.push((offset, likeness(line))),
        }
    }
    let first = |wanted| rows.iter().find(|(_, found)| *found == wanted).map(|(offset, _)| *offset);
    let header = first(Likeness::Exact).or(first(Likeness::Near)).or(commented);
    (header.or(first(Likeness::None)).unwrap_or(0), header.is_some())
}

/// How much a line looks like a header.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    None,
    /// It names the time, beside something unknown.
    Near,
    Exact,
}

fn likeness(line: &str) -> Likeness {
    let cells = line.split([',', ';', '\t']).map(|cell| cell.trim().trim_matches('"'));
    let names: Vec<String> = cells.filter(|cell| !cell.is_empty()).map(|c| heading(c).0).collect();
    if names.len() < 2 || !names.iter().any(|name| name == "time") {
        Likeness::None
    } else if names.iter().all(|name| COLUMNS.contains(&name.as_str())) {
        Likeness::Exact
    } else {
        Likeness::Near
    }
}

/// The name and the unit in `delay (ms)`, `delay [ms]` or `delay_ms`.
pub(crate) fn heading(cell: &str) -> (String, String) {
    let (name, unit) = cell.split_at(cell.find(|c: char| !c.is_alphabetic()).unwrap_or(cell.len()));
    let name = match name.to_lowercase().as_str() {
        "bandwidth" => "rate".into(),
        "latency" => "delay".into(),
        other => other.into(),
    };
    let unit = unit.trim_matches(|c: char| c.is_whitespace() || "_()[]".contains(c));
    let unit = match unit.to_lowercase().as_str() {
        "pct" | "percent" => "%",
        "secs" | "seconds" => "s",
        "milliseconds" => "ms",
        "microseconds" => "us",
        "minutes" => "min",
        _ => unit,
    };
    (name, unit.into())
}

fn header(record: &StringRecord) -> Result<Vec<Option<Column>>, Problem> {
    let mut columns: Vec<Option<Column>> = Vec::new();
    for cell in record {
        let (name, unit) = heading(cell);
        let known = COLUMNS.into_iter().find(|known| *known == name);
        if known.is_none() && !cell.is_empty() {
            return Err(problem(format!("unknown column `{cell}`"), did_you_mean(&name, COLUMNS)));
        } else if columns.iter().flatten().any(|(other, _)| Some(*other) == known) {
            return Err(problem(format!("there are two `{name}` columns"), "remove one"));
        }
        columns.push(known.map(|name| (name, unit)));
    }
    Ok(columns)
}

/// Reads a row of a file that `has_commas` as decimal marks, or has not.
fn row(
    record: &StringRecord,
    columns: &[Option<Column>],
    has_commas: bool,
    last: Option<&Row>,
) -> Result<Row, Problem> {
    let mut row = Row::default();
    let mut time = None;
    for (index, cell) in record.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let Some(Some((name, unit))) = columns.get(index) else {
            let hint = "the columns are time, rate, delay, loss and jitter, unless a header says otherwise";
            return Err(problem(format!("`{cell}` is in a column with no name"), hint));
        };
        if has_commas && cell.contains('.') && !is_decimal(cell, '.') {
            let message = format!("the point in `{cell}` could be a decimal or a thousands mark");
            return Err(problem(message, "use one kind of decimal mark, and no thousands marks"));
        }
        let number = if is_decimal(cell, ',') { cell.replacen(',', ".", 1) } else { cell.into() };
        let is_bare = number.parse::<f64>().is_ok();
        let value = if is_bare { format!("{number}{unit}") } else { number };
        let outcome: Result<(), ValueError> = match *name {
            "time" => value.parse().map(|value| time = Some(value)),
            "rate" => Rate::measured(&value).map(|value| row.rate = Some(value)),
            "delay" => value.parse().map(|value| row.delay = Some(value)),
            "loss" => value.parse().map(|value| row.loss = Some(value)),
            _ => value.parse().map(|value| row.jitter = Some(value)),
        };
        let or_header =
            if is_bare && unit.is_empty() { ", or give the unit in the header" } else { "" };
        outcome.map_err(|error| problem(error.message, format!("{}{or_header}", error.hint)))?;
    }
    row.time = time.ok_or_else(|| problem("the row has no time", "give each row one"))?;
    if let Some(last) = last.filter(|last| last.time > row.time) {
        let message = format!("{} comes after {}", row.time, last.time);
        return Err(problem(message, "put the rows in order of time"));
    } else if last.is_none() && row.time >= LATEST_START {
        let message = format!("the trace would begin after {}", row.time);
        return Err(problem(message, "count times from its start, not from 1970"));
    }
    validate::options(&row.options()).map_or(Ok(row), Err)
}

/// Whether `cell` has `mark` where it cannot be a thousands mark.
fn is_decimal(cell: &str, mark: char) -> bool {
    cell.split_once(mark).is_some_and(|(whole, rest)| {
        whole == "0" || rest.bytes().take_while(u8::is_ascii_digit).count() != 3
    })
}
