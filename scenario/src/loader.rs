//! Getting the files that a scenario names, and noting what is wrong with them.

use std::path::{Path as FilePath, PathBuf};

use crate::{Path, Problem};

pub(crate) const RELATIVE: &str = "paths are relative to the scenario";

/// Finds the files that a scenario names. The model itself reads no file.
pub trait FileFinder {
    /// Makes `file`, which a radio network names, the place where it really is.
    fn locate(&self, file: &mut PathBuf);
    /// Whether there is such a file.
    fn exists(&mut self, file: &FilePath) -> bool;
}

pub(crate) struct Loader<'a, F: ?Sized> {
    pub files: &'a mut F,
    pub skip_missing: bool,
    pub problems: Vec<Problem>,
}

impl<F: FileFinder + ?Sized> Loader<'_, F> {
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

    /// What `read` gets from the files. If it fails, that is a problem at `path`.
    pub(crate) fn read<T>(
        &mut self,
        path: &Path,
        read: impl FnOnce(&mut F) -> Result<T, Problem>,
    ) -> Option<T> {
        read(self.files).map_err(|problem| self.note(path, &[problem])).ok()
    }

    /// Notes the `problems` of a file that the scenario names at `path`.
    pub(crate) fn note(&mut self, path: &Path, problems: &[Problem]) {
        self.problems
            .extend(problems.iter().map(|own| Problem { path: path.clone(), ..own.clone() }));
    }
}
