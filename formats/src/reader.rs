//! What every format that can be read provides.

use std::collections::HashMap;

use scenario::{Path, Problem, Scenario};

/// The largest scenario file, or scenario sent to the API.
pub const MAX_BYTES: usize = 64 << 20;
/// The deepest nesting in a scenario file.
pub(crate) const MAX_DEPTH: usize = 32;

/// The byte offset in a file's text of each place in the scenario.
pub(crate) type Offsets = HashMap<Path, usize>;
/// A problem that a reader found, and its byte offset in the text.
pub(crate) type Finding = (Problem, Option<usize>);

/// Whose format a file is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// Ferrocore's YAML or JSON.
    Native,
    /// CORE's XML or .imn.
    Core,
    /// GraphML or GML.
    Graph,
    /// Kathará's, Netkit's or containerlab's.
    Lab,
}

/// What a reader makes of a file.
pub(crate) struct Reading {
    pub scenario: Scenario,
    pub offsets: Offsets,
    /// Warnings, and an error for each node that had to be left out.
    pub findings: Vec<Finding>,
}

/// One format of scenario files. To add one, implement this and list it in `document.rs`.
pub(crate) trait Reader {
    fn source(&self) -> Source;
    /// Whether `text` is meant to be in this format, however faulty it is.
    fn recognises(&self, text: &str) -> bool;
    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>>;
}
