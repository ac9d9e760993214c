//! The CSV files of a recording: writing them row by row, and reading time series from them.

use std::{borrow::Cow, fs::File, io, path::Path};

use indexmap::IndexMap;
use scenario::{Metric, rounded};

/// The points of a time series: seconds, and a value.
pub type Series = Vec<[f64; 2]>;

/// The files that every recording has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the manual describes each")]
pub enum Kind {
    Flows,
    Links,
    Nodes,
    Contacts,
    Routes,
    Events,
    Numbers,
}

impl Kind {
    /// All of them, in order.
    pub const ALL: [Self; 7] = [
        Self::Flows,
        Self::Links,
        Self::Nodes,
        Self::Contacts,
        Self::Routes,
        Self::Events,
        Self::Numbers,
    ];

    fn file(self) -> String {
        format!("{self:?}.csv").to_lowercase()
    }

    /// The metrics that flows.csv has, in order.
    pub fn sampled_metrics() -> impl Iterator<Item = Metric> {
        Metric::ALL.iter().copied().filter(|metric| !metric.is_percentile())
    }

    fn columns(self) -> Vec<String> {
        let own = match self {
            Self::Flows => "time flow",
            Self::Links => {
                "time link from to throughput packets queue_packets queue_bytes queue_delay marked drops"
            }
            Self::Nodes => "time node cpu",
            Self::Contacts => "time network a b linked distance",
            Self::Routes => "time node change destination via",
            Self::Events => "time kind what passed detail",
            Self::Numbers => "time name value",
        };
        let mut columns = Vec::from_iter(own.split(' ').map(String::from));
        match self {
            Self::Flows => columns.extend(Self::sampled_metrics().map(|metric| metric.to_string())),
            Self::Links => columns.extend(
                api::Drops::default().by_cause().map(|(cause, _)| format!("drops_{cause}")),
            ),
            _ => {}
        }
        columns
    }

    /// Makes this file in `folder`, with its header.
    pub fn create(self, folder: &Path) -> io::Result<Table<File>> {
        Table::new(File::create(folder.join(self.file()))?, self.columns())
    }

    /// For each of the columns `wanted`, a series for each thing that the columns `keys` name together.
    pub fn read(
        self,
        folder: &Path,
        keys: &[&str],
        wanted: &[&str],
    ) -> io::Result<Vec<IndexMap<String, Series>>> {
        let mut reader = csv::Reader::from_reader(File::open(folder.join(self.file()))?);
        let header = reader.headers()?.clone();
        let places = |names: &[&str]| {
            Vec::from_iter(names.iter().map(|name| header.iter().position(|own| own == *name)))
        };
        let (keys, wanted) = (places(keys), places(wanted));
        let mut found = vec![IndexMap::<String, Series>::new(); wanted.len()];
        let mut row = csv::StringRecord::new();
        while reader.read_record(&mut row)? {
            let key = Vec::from_iter(keys.iter().filter_map(|at| row.get((*at)?))).join(" → ");
            let number = |at: Option<usize>| row.get(at?)?.parse::<f64>().ok();
            for (all, at) in found.iter_mut().zip(&wanted) {
                if let Some((time, value)) = number(Some(0)).zip(number(*at)) {
                    all.entry(key.clone()).or_default().push([time, value]);
                }
            }
        }
        Ok(found)
    }
}

/// A CSV file that is being written.
#[derive(Debug)]
pub struct Table<W: io::Write>(csv::Writer<W>);

impl<W: io::Write> Table<W> {
    /// Starts a table with these columns.
    pub fn new(to: W, columns: impl IntoIterator<Item = String>) -> io::Result<Self> {
        let mut table = Self(csv::Writer::from_writer(to));
        table.add(columns).map(|()| table)
    }

    /// Adds a row.
    pub fn add(&mut self, cells: impl IntoIterator<Item = String>) -> io::Result<()> {
        for cell in cells {
            self.0.write_field(inert(&cell).as_bytes())?;
        }
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    /// Writes what is left, and gives back what it was written to.
    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(|error| error.into_error())
    }
}

/// `cell`, with an apostrophe before it if a spreadsheet would take it for a formula.
fn inert(cell: &str) -> Cow<'_, str> {
    let is_quantity = cell.strip_prefix(['-', '+']).is_some_and(|rest| {
        rest.starts_with(|c: char| c.is_ascii_digit())
            && rest.chars().all(|c| c.is_ascii_alphanumeric() || ".%".contains(c))
    });
    if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_quantity {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

/// The cell for a truth value. R reads only this spelling as one, and pandas does too.
pub fn truth(value: bool) -> String {
    if value { "TRUE" } else { "FALSE" }.into()
}

/// The cell for a measured value. One that is missing is empty.
pub fn cell(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .filter(|value| value.is_finite())
        .map(|value| rounded(value, 9))
        .unwrap_or_default()
}
