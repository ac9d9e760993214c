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
        let found = is_from_core.then(|| search(path, &file)).flatten();
        *path = found.unwrap_or_else(|| file.with_file_name(&path));
    }
    let beside = file.with_file_name("services");
    if beside.is_dir() && !service_dirs.contains(&beside) {
        service_dirs.push(beside);
    }
}

/// CORE's files often have a path from their author's machine, with the file itself beside them.
fn search(path: &Path, scenario: &Path) -> Option<PathBuf> {
    let (home, name) = (std::env::home_dir().unwrap_or_default(), path.file_name()?);
    let as_written = path.strip_prefix("~").map_or(path.into(), |rest| home.join(rest));
    let near = [scenario.with_file_name(as_written), scenario.with_file_name(name)];
    let in_home = GUI_FOLDERS.map(|folder| home.join(folder).join(name));
    near.into_iter().chain(in_home).find(|path| path.is_file())
}
