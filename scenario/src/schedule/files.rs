//! Getting the scripts and traces that a scenario names, and noting what is wrong with them.

use std::{
    collections::HashMap,
    path::{Path as FilePath, PathBuf},
    sync::Arc,
};

use super::{PacketTrace, Satellite, Track, script::Script, trace::Trace};
use crate::{
    Path, Problem, Scenario, TraceFile,
    loader::{self, FileFinder, RELATIVE},
};

/// Where a scenario's scripts and traces come from.
pub trait Files: FileFinder {
    /// The movement script in `file`.
    fn script(&mut self, file: &FilePath) -> Result<Arc<Script>, Problem>;
    /// The link trace in `file`.
    fn trace(&mut self, file: &FilePath) -> Result<Arc<Trace>, Problem>;
    /// The packet trace in `file`.
    fn packet_trace(&mut self, file: &FilePath) -> Result<Arc<PacketTrace>, Problem>;
    /// The GPX or CSV tracks in `file`.
    fn tracks(&mut self, file: &FilePath) -> Result<Arc<Vec<Track>>, Problem>;
    /// The satellites whose two-line elements are in `file`.
    fn satellites(&mut self, file: &FilePath) -> Result<Arc<Vec<Satellite>>, Problem>;
}

/// Packet traces by their files.
pub type PacketTraces = HashMap<PathBuf, Arc<PacketTrace>>;

pub(super) type Loader<'a> = loader::Loader<'a, dyn Files + 'a>;

impl Loader<'_> {
    /// The packet traces that the links of `scenario` play, or that its timeline gives them. None can be
    /// skipped, since its link would have no capacity.
    pub(super) fn packet_traces(&mut self, scenario: &Scenario) -> PacketTraces {
        let mut traces = PacketTraces::new();
        let mut load = |file: &Option<TraceFile>, owner: &dyn Fn() -> Path| {
            let Some(TraceFile(Some(file))) = file else { return };
            let path = owner().join("packet_trace");
            if !self.files.exists(file) {
                let message = format!("there is no file {}", file.display());
                return self.problems.push(Problem::error(path, message, RELATIVE));
            }
            match self.files.packet_trace(file) {
                Ok(trace) => drop(traces.insert(file.clone(), trace)),
                Err(problem) => self.problems.push(Problem { path, ..problem }),
            }
        };
        for (index, link) in scenario.links.iter().enumerate() {
            load(&link.packet_trace, &|| Path::link(index));
            load(&link.reverse.packet_trace, &|| Path::link(index).join("reverse"));
        }
        for (index, entry) in scenario.timeline.iter().enumerate() {
            let Some(set) = &entry.set else { continue };
            load(&set.packet_trace, &|| Path::to("timeline").join(index).join("set"));
        }
        traces
    }
}
