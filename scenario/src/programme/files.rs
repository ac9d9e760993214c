//! Reading scripts and traces. An edit of a running session does not parse them again, and
//! does not fail because one has been deleted since.

use std::{
    collections::{HashMap, HashSet},
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    path::{Path as FilePath, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use crate::{
    Path, Problem, Scenario,
    format::{Diagnostics, ns2::Script, read_file, trace::Trace},
};

/// A file's time of last change and its length, or the hash of one that the scenario carries.
type Stamp = (Option<SystemTime>, u64);
type Parsed<T> = HashMap<PathBuf, (Stamp, Arc<T>)>;

#[derive(Debug, Clone, Default)]
pub(super) struct Files {
    found: HashSet<PathBuf>,
    scripts: Parsed<Script>,
    traces: Parsed<Trace>,
}

pub(super) struct Loader<'a> {
    scenario: &'a Scenario,
    earlier: &'a Files,
    skip_missing: bool,
    pub files: Files,
    pub problems: Vec<Problem>,
}

impl<'a> Loader<'a> {
    pub(super) fn new(scenario: &'a Scenario, earlier: &'a Files, skip_missing: bool) -> Self {
        Self { scenario, earlier, skip_missing, files: Files::default(), problems: Vec::new() }
    }

    /// Whether `file`, which the scenario names at `path`, is or was there. If not, that is a problem.
    pub(super) fn exists(&mut self, path: Path, file: &FilePath) -> bool {
        if self.scenario.carried(file).is_some() {
            return true;
        }
        if file.is_file() || self.earlier.found.contains(file) {
            self.files.found.insert(file.into());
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
        let found = load(
            file,
            self.scenario.carried(file),
            &self.earlier.scripts,
            &mut self.files.scripts,
            Script::parse,
        );
        let warnings = found.iter().flat_map(|script| &script.warnings);
        self.problems.extend(warnings.map(|own| Problem { path: path.clone(), ..own.clone() }));
        found.map_err(|problem| self.problems.push(Problem { path, ..problem })).ok()
    }

    pub(super) fn trace(&mut self, path: Path, file: &FilePath) -> Option<Arc<Trace>> {
        let found = load(
            file,
            self.scenario.carried(file),
            &self.earlier.traces,
            &mut self.files.traces,
            Trace::parse,
        );
        found.map_err(|problem| self.problems.push(Problem { path, ..problem })).ok()
    }
}

fn load<T>(
    file: &FilePath,
    carried: Option<&String>,
    earlier: &Parsed<T>,
    now: &mut Parsed<T>,
    parse: fn(&str, &[u8]) -> Result<T, Diagnostics>,
) -> Result<Arc<T>, Problem> {
    let name = file.display().to_string();
    let unreadable = |error: std::io::Error| {
        Problem::error(
            Path::default(),
            format!("cannot read {name}: {error}"),
            "check its permissions",
        )
    };
    let known = now.get(file).or_else(|| earlier.get(file));
    let stamp = match carried {
        Some(text) => Ok((None, BuildHasherDefault::<DefaultHasher>::default().hash_one(text))),
        None => file.metadata().map(|about| (about.modified().ok(), about.len())),
    };
    let stamp =
        stamp.or_else(|error| known.map(|known| known.0).ok_or(error)).map_err(unreadable)?;
    let parsed = match known.filter(|known| known.0 == stamp) {
        Some((_, known)) => known.clone(),
        None => {
            let bytes = carried.map_or_else(|| read_file(file), |text| Ok(text.clone().into()));
            parse(&name, &bytes.map_err(unreadable)?).map(Arc::new).map_err(|why| {
                let (place, problem) = (why.0[0].place(), why.0[0].problem.clone());
                Problem { message: format!("{place}: {}", problem.message), ..problem }
            })?
        }
    };
    now.insert(file.into(), (stamp, parsed.clone()));
    Ok(parsed)
}
