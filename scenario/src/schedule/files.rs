//! Getting the scripts and traces that a scenario names, and noting what is wrong with them.

use std::{
    collections::HashMap,
    path::{Path as FilePath, PathBuf},
    sync::Arc,
};

use super::{PacketTrace, Satellite, Track, script::Script, trace::Trace};
use crate::{
    Path, Problem, Scenario, TraceFile,
    spectrum::{Curves, SlotSchedule},
};

const RELATIVE: &str = "paths are relative to the scenario";

/// Where a scenario's scripts and traces come from. The model itself reads no file.
pub trait Files {
    /// Makes `file`, which a radio network names, the place where it really is.
    fn locate(&self, file: &mut PathBuf);
    /// Whether there is such a file.
    fn exists(&mut self, file: &FilePath) -> bool;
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
    /// The reception curves in `file`.
    fn curves(&mut self, file: &FilePath) -> Result<Arc<Curves>, Problem>;
    /// The TDMA schedule in `file`.
    fn slot_schedule(&mut self, file: &FilePath) -> Result<Arc<SlotSchedule>, Problem>;
}

/// Packet traces by their files.
pub type PacketTraces = HashMap<PathBuf, Arc<PacketTrace>>;

pub(crate) struct Loader<'a> {
    pub files: &'a mut dyn Files,
    pub skip_missing: bool,
    pub problems: Vec<Problem>,
}

impl Loader<'_> {
    /// Whether there is a `file`, which the scenario names at `path`. If not, that is a problem.
    pub(crate) fn exists(&mut self, path: Path, file: &FilePath) -> bool {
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

    /// What `read` gets from the files. If it fails, that is a problem at `path`.
    pub(crate) fn read<T>(
        &mut self,
        path: &Path,
        read: impl FnOnce(&mut dyn Files) -> Result<T, Problem>,
    ) -> Option<T> {
        read(self.files).map_err(|problem| self.note(path, &[problem])).ok()
    }

    /// Notes the `problems` of a file that the scenario names at `path`.
    pub(crate) fn note(&mut self, path: &Path, problems: &[Problem]) {
        self.problems
            .extend(problems.iter().map(|own| Problem { path: path.clone(), ..own.clone() }));
    }
}
