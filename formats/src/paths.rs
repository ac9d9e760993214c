//! The other files that a scenario file names.

use std::path::{Path, PathBuf};

use scenario::Scenario;

/// Where CORE's GUIs keep mobility scripts, in a user's home.
const GUI_FOLDERS: [&str; 2] = [".coregui/mobility", ".core/configs"];

/// Makes the paths in `scenario` absolute. They are relative to its `file`.
pub(super) fn anchor(scenario: &mut Scenario, file: &Path, is_from_core: bool) {
    let file = std::path::absolute(file).unwrap_or(file.into());
    if is_from_core {
        let search = Search { scenario: Some(file.clone()), home: std::env::home_dir() };
        scenario
            .mobility
            .iter_mut()
            .flat_map(|own| own.files())
            .for_each(|(_, path)| search.locate(path));
    }
    for path in all(scenario) {
        *path = file.with_file_name(&path);
    }
    let service_dirs = &mut scenario.service_dirs;
    let beside = file.with_file_name("services");
    if beside.is_dir() && !service_dirs.contains(&beside) {
        service_dirs.push(beside);
    }
}

/// Undoes [`anchor`], as far as it can for a scenario at `file`.
pub(super) fn relocate(scenario: &mut Scenario, file: &Path) {
    let file = std::path::absolute(file).unwrap_or(file.into());
    scenario.service_dirs.pop_if(|last| *last == file.with_file_name("services"));
    for path in all(scenario) {
        let inner = path.strip_prefix(file.parent().unwrap_or(&file)).map(Path::to_owned);
        for inner in inner.into_iter().filter(|inner| inner != Path::new("")) {
            *path = inner;
        }
    }
}

fn all(scenario: &mut Scenario) -> impl Iterator<Item = &mut PathBuf> {
    let Scenario { control, nodes, service_dirs, timeline, mobility, links, .. } = scenario;
    let scripts = control.iter_mut().filter_map(|control| control.script.as_mut());
    let binds = nodes.values_mut().flat_map(|node| &mut node.binds).map(|bind| &mut bind.source);
    let played =
        links.iter_mut().flat_map(|link| [&mut link.packet_trace, &mut link.reverse.packet_trace]);
    let traces = timeline.iter_mut().flat_map(|entry| {
        let played = entry.set.as_mut().and_then(|set| set.packet_trace.as_mut()?.0.as_mut());
        entry.trace.iter_mut().chain(played)
    });
    let traces = traces.chain(played.filter_map(|file| file.as_mut()?.0.as_mut()));
    let moves = mobility.iter_mut().flat_map(|own| own.files()).map(|(_, path)| path);
    let all = scripts.chain(binds).chain(traces).chain(moves).chain(service_dirs);
    all.filter(|path| !path.as_os_str().is_empty())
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
    pub fn locate(&self, path: &mut PathBuf) {
        let home = self.home.as_deref();
        let name = path.file_name().unwrap_or_default();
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
        if let Some(found) = found {
            *path = found;
        }
    }
}
