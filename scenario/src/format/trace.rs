//! Link traces: CSV with a time on each row, and the options that a link has from then on.
//!
//! ```text
//! time (s),rate,delay (ms),loss
//! 0,10Mbit,20,0%
//! 1.5,2Mbit,,1%
//! ```

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{Diagnostics, Finding, text};
use crate::{LinkOptions, Path, Problem, Time, ValueError, did_you_mean, validate};

/// The columns, in their order in a file that has no header.
const COLUMNS: [&str; 5] = ["time", "rate", "delay", "loss", "jitter"];
/// The header may follow a title of this many lines.
const MAX_TITLE_LINES: usize = 20;

/// One row of a trace. What it leaves out stays as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Row {
    /// From the start of the trace.
    pub time: Time,
    rate: Option<crate::Rate>,
    delay: Option<Time>,
    loss: Option<crate::Probability>,
    jitter: Option<Time>,
}

impl Row {
    /// The options that it sets.
    pub fn options(&self) -> LinkOptions {
        let Self { rate, delay, loss, jitter, .. } = *self;
        LinkOptions { rate, delay, loss, jitter, ..LinkOptions::default() }
    }
}

/// A trace: at least one row, in order of time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace(pub Vec<Row>);

/// What a column holds, and the unit of its bare numbers.
type Column = (&'static str, String);

impl Trace {
    /// Reads `bytes`, which messages say came from `file`.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        text::read(file, bytes, |text| {
            let (start, has_header) = first_row(text);
            let line = text[start..].lines().next().unwrap_or_default();
            let delimiter = [b'\t', b';'].into_iter().find(|&mark| line.contains(char::from(mark)));
            let mut reader = ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .trim(Trim::All)
                .comment(Some(b'#'))
                .delimiter(delimiter.unwrap_or(b','))
                .from_reader(&text.as_bytes()[start..]);
            let mut columns =
                (!has_header).then(|| COLUMNS.map(|name| Some((name, String::new()))).to_vec());
            let mut rows: Vec<Row> = Vec::new();
            for record in reader.records().flatten().filter(|r| r.iter().any(|c| !c.is_empty())) {
                let offset = start + record.position().map_or(0, |at| at.byte() as usize);
                let blank = text[offset..].len() - text[offset..].trim_start().len();
                let placed = |problem| (problem, Some(offset + blank));
                match &columns {
                    None => columns = Some(header(&record).map_err(placed)?),
                    Some(columns) => rows.push(row(&record, columns, rows.last()).map_err(placed)?),
                }
            }
            let empty: Finding =
                (problem("it has no rows", "write lines like 5s,10Mbit,20ms,1%"), None);
            if rows.is_empty() { Err(empty) } else { Ok(Self(rows)) }
        })
    }
}

fn problem(message: impl Into<String>, hint: impl Into<String>) -> Problem {
    Problem::error(Path::default(), message, hint)
}

/// The offset of the header, or else of the first line with anything on it, and which it is.
fn first_row(text: &str) -> (usize, bool) {
    let mut offset = 0;
    let lines = text.split_inclusive('\n').map(|line| {
        offset += line.len();
        (offset - line.len(), line)
    });
    let lines =
        lines.filter(|(_, line)| line.contains(char::is_alphanumeric) && !line.starts_with('#'));
    let lines: Vec<(usize, &str)> = lines.take(MAX_TITLE_LINES).collect();
    let is_header = |line: &str| {
        let mut cells =
            line.split([',', ';', '\t']).map(|cell| heading(cell.trim().trim_matches('"')));
        line.contains([',', ';', '\t']) && cells.any(|(name, _)| name == "time")
    };
    let header = lines.iter().find(|(_, line)| is_header(line));
    (header.or(lines.first()).map_or(0, |(offset, _)| *offset), header.is_some())
}

/// The name and the unit in `delay (ms)`, `delay [ms]` or `delay_ms`.
fn heading(cell: &str) -> (String, String) {
    let (name, unit) = cell.split_at(cell.find(|c: char| !c.is_alphabetic()).unwrap_or(cell.len()));
    let name = match name.to_lowercase().as_str() {
        "bandwidth" => "rate".into(),
        "latency" => "delay".into(),
        other => other.into(),
    };
    let unit = unit.trim_matches(|c: char| c.is_whitespace() || "_()[]".contains(c));
    (name, if ["pct", "percent"].contains(&unit) { "%" } else { unit }.into())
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

fn row(
    record: &StringRecord,
    columns: &[Option<Column>],
    last: Option<&Row>,
) -> Result<Row, Problem> {
    let (mut row, mut time) = (Row::default(), None);
    for (index, cell) in record.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let Some(Some((name, unit))) = columns.get(index) else {
            let hint = "the columns are time, rate, delay, loss and jitter, unless a header says otherwise";
            return Err(problem(format!("`{cell}` is in a column with no name"), hint));
        };
        let number = decimal_point(cell);
        let is_bare = number.parse::<f64>().is_ok();
        let value = if is_bare { format!("{number}{unit}") } else { number };
        let outcome: Result<(), ValueError> = match *name {
            "time" => value.parse().map(|value| time = Some(value)),
            "rate" => value.parse().map(|value| row.rate = Some(value)),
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
    }
    validate::options(row.options()).map_or(Ok(row), Err)
}

/// Turns a comma into a point, unless it could be a thousands mark.
fn decimal_point(cell: &str) -> String {
    let is_decimal = cell.split_once(',').is_some_and(|(whole, rest)| {
        whole == "0" || rest.bytes().take_while(u8::is_ascii_digit).count() != 3
    });
    if is_decimal { cell.replacen(',', ".", 1) } else { cell.into() }
}
