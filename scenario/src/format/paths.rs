//! The other files that a scenario file names.

use std::path::{Path, PathBuf};

use crate::Scenario;

/// Where CORE's GUIs keep mobility scripts, in a user's home.
const GUI_FOLDERS: [&str; 2] = [".coregui/mobility", ".core/configs"];

/// Makes the paths in `scenario` absolute. They are relative to its `file`.
pub(super) fn anchor(scenario: &mut Scenario, file: &Path, is_from_core: bool) {
    let file = std::path::absolute(file).unwrap_or(file.into());
    let Scenario { control, nodes, service_dirs, timeline, mobility, .. } = scenario;
    let scripts = control.iter_mut().filter_map(|control| control.script.as_mut());
    let binds = nodes.values_mut().flat_map(|node| &mut node.binds).map(|bind| &mut bind.source);
    let traces = timeline.iter_mut().filter_map(|cue| cue.trace.as_mut());
    for path in scripts.chain(binds).chain(traces).chain(service_dirs.iter_mut()) {
        *path = file.with_file_name(&path);
    }
    for (_, path) in mobility.iter_mut().flat_map(|mobility| mobility.files()) {
        if is_from_core {
            Search { scenario: Some(file.clone()), home: std::env::home_dir() }.locate(path);
        }
        *path = file.with_file_name(&path);
    }
    let beside = file.with_file_name("services");
    if beside.is_dir() && !service_dirs.contains(&beside) {
        service_dirs.push(beside);
    }
}

/// Where to look for a mobility file. CORE's scenarios often have a path from their author's machine,
/// with the file itself beside them.
#[derive(Debug, Clone, Default)]
pub struct Search {
    /// The scenario's own file.
    pub scenario: Option<PathBuf>,
    /// Its user's home.
    pub home: Option<PathBuf>,
}

impl Search {
    /// Makes `path` the place where its file is, if there is one.
    pub(crate) fn locate(&self, path: &mut PathBuf) {
        let (home, name) = (self.home.as_deref(), path.file_name().unwrap_or_default());
        let in_home = path.strip_prefix("~").ok().zip(home).map(|(rest, home)| home.join(rest));
        let beside = self
            .scenario
            .iter()
            .flat_map(|file| [file.with_file_name(&*path), file.with_file_name(name)]);
        let in_gui = home
            .into_iter()
            .flat_map(|home| GUI_FOLDERS.map(|folder| home.join(folder).join(name)));
        let mut places = [path.clone()].into_iter().chain(in_home).chain(beside).chain(in_gui);
        let found = places.find(|place| place.is_absolute() && place.is_file());
        drop(places);
        found.into_iter().for_each(|found| *path = found);
    }
}
