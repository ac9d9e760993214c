//! Getting the scripts and traces that a scenario names, and noting what is wrong with them.

use std::{
    collections::HashMap,
    path::{Path as FilePath, PathBuf},
    sync::Arc,
};

use super::{PacketTrace, script::Script, trace::Trace};
use crate::{Path, Problem, Scenario, TraceFile};

const RELATIVE: &str = "paths are relative to the scenario";

/// Where a scenario's scripts and traces come from. The model itself reads no file.
pub trait Files {
    /// Makes `file`, which a radio network's mobility names, the place where it really is.
    fn locate(&self, file: &mut PathBuf);
    /// Whether there is such a file.
    fn exists(&mut self, file: &FilePath) -> bool;
    /// The movement script in `file`.
    fn script(&mut self, file: &FilePath) -> Result<Arc<Script>, Problem>;
    /// The link trace in `file`.
    fn trace(&mut self, file: &FilePath) -> Result<Arc<Trace>, Problem>;
    /// The packet trace in `file`.
    fn packet_trace(&mut self, file: &FilePath) -> Result<Arc<PacketTrace>, Problem>;
}

/// Packet traces by their files.
pub type PacketTraces = HashMap<PathBuf, Arc<PacketTrace>>;

pub(super) struct Loader<'a> {
    pub files: &'a mut dyn Files,
    pub skip_missing: bool,
    pub problems: Vec<Problem>,
}

impl Loader<'_> {
    /// Whether there is a `file`, which the scenario names at `path`. If not, that is a problem.
    pub(super) fn exists(&mut self, path: Path, file: &FilePath) -> bool {
        if self.files.exists(file) {
            return true;
        }
        let hint = format!("{RELATIVE}; --skip-missing goes on without it");
        let mut problem =
            Problem::error(path, format!("there is no file {}", file.display()), hint);
        if self.skip_missing {
            problem.skip();
        }
        self.problems.push(problem);
        false
    }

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

    pub(super) fn script(&mut self, path: Path, file: &FilePath) -> Option<Arc<Script>> {
        let found = self.files.script(file);
        let warnings = found.iter().flat_map(|script| &script.warnings);
        self.problems.extend(warnings.map(|own| Problem { path: path.clone(), ..own.clone() }));
        found.map_err(|problem| self.problems.push(Problem { path, ..problem })).ok()
    }

    pub(super) fn trace(&mut self, path: Path, file: &FilePath) -> Option<Arc<Trace>> {
        let found = self.files.trace(file);
        found.map_err(|problem| self.problems.push(Problem { path, ..problem })).ok()
    }
}
