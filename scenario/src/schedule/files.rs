//! Getting the scripts and traces that a scenario names, and noting what is wrong with them.

use std::{
    path::{Path as FilePath, PathBuf},
    sync::Arc,
};

use super::{script::Script, trace::Trace};
use crate::{Path, Problem};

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
}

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
        let hint = "paths are relative to the scenario; --skip-missing goes on without it";
        let mut problem =
            Problem::error(path, format!("there is no file {}", file.display()), hint);
        if self.skip_missing {
            problem.skip();
        }
        self.problems.push(problem);
        false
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
