//! Problems placed at a file's lines, and shown as a compiler would.

use std::fmt;

use scenario::{Problem, Severity};
use serde::Serialize;

use crate::reader::Finding;

/// A problem and where the file has it.
#[derive(Debug, Clone, Serialize)]
pub struct Diagnostic {
    /// The problem.
    #[serde(flatten)]
    pub problem: Problem,
    /// The file's name.
    pub file: String,
    /// The line, from 1, unless the problem is with the whole file.
    pub line: Option<usize>,
    /// The column, from 1, in characters.
    pub column: Option<usize>,
    /// The part of the line before the column, and the part from it on.
    #[serde(skip)]
    excerpt: (String, String),
}

impl Diagnostic {
    /// Where it is, as in `walk.scen, line 3`.
    pub(crate) fn place(&self) -> String {
        match (self.file.as_str(), self.line) {
            ("", line) => format!("line {}", line.unwrap_or(1)),
            (file, Some(line)) => format!("{file}, line {line}"),
            (file, None) => file.into(),
        }
    }
}

/// Everything found in one file, in the order of its lines.
#[derive(Debug, Clone, Serialize)]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl Diagnostics {
    pub(super) fn new(file: &str, text: &str, mut findings: Vec<Finding>) -> Self {
        const CONTEXT: usize = 70;
        findings.sort_by_key(|(_, offset)| *offset);
        let mut scanned = 0;
        let mut line = 1;
        let mut column = 1;
        let place = |(problem, offset): Finding| {
            let at = text.floor_char_boundary(offset.unwrap_or(0));
            for c in text[scanned..at].chars() {
                (line, column) = if c == '\n' { (line + 1, 1) } else { (line, column + 1) };
            }
            scanned = at;
            let before: Vec<char> =
                text[..at].chars().rev().take(CONTEXT.min(column - 1)).collect();
            let after = text[at..].chars().take_while(|&c| c != '\n').take(CONTEXT);
            Diagnostic {
                problem,
                file: file.into(),
                line: offset.map(|_| line),
                column: offset.map(|_| column),
                excerpt: (before.into_iter().rev().collect(), after.collect()),
            }
        };
        Self(findings.into_iter().map(place).collect())
    }

    /// All of them on one line.
    pub fn summary(&self) -> String {
        let one = |d: &Diagnostic| format!("{}: {}", d.place(), d.problem);
        self.0.iter().map(one).collect::<Vec<_>>().join("; ")
    }

    /// Whether any of them stops the scenario from running.
    pub fn has_errors(&self) -> bool {
        self.0.iter().any(|diagnostic| diagnostic.problem.is_error())
    }
}

/// A file's text must not reach a terminal as escape sequences, nor flood it.
fn printable(text: &str) -> String {
    text.chars().take(400).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { problem, file, excerpt, .. } = self;
        let severity = if problem.severity == Severity::Error { "error" } else { "warning" };
        let message = printable(&problem.message);
        match self.line.zip(self.column) {
            Some((line, column)) => {
                let before = printable(&excerpt.0);
                let after = printable(&excerpt.1);
                writeln!(f, "{file}:{line}:{column}: {severity}: {message}")?;
                writeln!(f, "{line:>5} | {before}{after}")?;
                writeln!(f, "      | {:>1$}", "^", before.chars().count() + 1)?;
            }
            None => writeln!(f, "{file}: {severity}: {message}")?,
        }
        writeln!(f, "      = hint: {}", printable(&problem.hint))
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|diagnostic| diagnostic.fmt(f))
    }
}

impl std::error::Error for Diagnostics {}
