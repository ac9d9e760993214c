//! The other files that a scenario file names.

use std::path::{Path, PathBuf};

use scenario::{ImageFile, Node, Scenario, emane::FILE_SETTINGS};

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
        for node in scenario.nodes.values_mut() {
            for_each_of_emane(node, &|path| search.locate(path));
        }
    }
    for_each(scenario, &|path| *path = file.with_file_name(&path));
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
    for_each(scenario, &|path| {
        let inner = path.strip_prefix(file.parent().unwrap_or(&file)).map(Path::to_owned);
        for inner in inner.into_iter().filter(|inner| inner != Path::new("")) {
            *path = inner;
        }
    });
}

/// Makes the paths in `node` absolute. They are relative to the working folder.
pub fn anchor_node(node: &mut Node) {
    for_each_of_node(node, &|path| *path = std::path::absolute(&path).unwrap_or(path.clone()));
}

/// Lets `change` at the path of each file or folder that `scenario` only reads, apart from images and compose files.
pub fn for_each_input(scenario: &mut Scenario, change: &dyn Fn(&mut PathBuf)) {
    all(scenario).for_each(change);
    scenario.nodes.values_mut().for_each(|node| for_each_input_of_node(node, change));
}

fn for_each(scenario: &mut Scenario, change: &dyn Fn(&mut PathBuf)) {
    all(scenario).for_each(change);
    scenario.nodes.values_mut().for_each(|node| for_each_of_node(node, change));
}

fn for_each_input_of_node(node: &mut Node, change: &dyn Fn(&mut PathBuf)) {
    let copies = node.copy.iter_mut().map(|copy| &mut copy.source);
    let schedule = node.schedule.iter_mut().filter_map(|own| own.file.as_mut());
    let paths = copies.chain(&mut node.radio.curves).chain(schedule);
    paths.filter(|path| !path.as_os_str().is_empty()).for_each(change);
    for_each_of_emane(node, change);
}

fn for_each_of_node(node: &mut Node, change: &dyn Fn(&mut PathBuf)) {
    for_each_input_of_node(node, change);
    let change = |path: &mut PathBuf| {
        if !path.as_os_str().is_empty() {
            change(path)
        }
    };
    node.binds.iter_mut().map(|bind| &mut bind.source).for_each(change);
    if let Some(mut file) = node.image.as_deref().and_then(ImageFile::of) {
        change(&mut file.path);
        node.image = Some(file.to_string());
    }
    // One that starts with a variable is known only when it is read.
    if let Some(compose) = node.compose.as_mut().filter(|path| !path.starts_with('$')) {
        let mut path = PathBuf::from(&compose);
        change(&mut path);
        *compose = path.to_string_lossy().into();
    }
}

/// A file that is given as a URI stays as it is.
fn for_each_of_emane(node: &mut Node, change: &dyn Fn(&mut PathBuf)) {
    let settings = node.emane.iter_mut().flat_map(|own| own.parts.values_mut().flatten());
    for (_, value) in settings.filter(|(name, _)| FILE_SETTINGS.contains(&name.as_str())) {
        if !value.0.is_empty() && !value.0.starts_with("file://") {
            let mut path = PathBuf::from(&value.0);
            change(&mut path);
            value.0 = path.to_string_lossy().into();
        }
    }
}

fn all(scenario: &mut Scenario) -> impl Iterator<Item = &mut PathBuf> {
    let Scenario { control, service_dirs, timeline, mobility, links, .. } = scenario;
    let scripts = control.iter_mut().filter_map(|control| control.script.as_mut());
    let of_links = links.iter_mut().flat_map(|link| {
        let played = [&mut link.packet_trace, &mut link.reverse.packet_trace];
        played
            .into_iter()
            .filter_map(|file| file.as_mut()?.0.as_mut())
            .chain(&mut link.radio.curves)
    });
    let traces = timeline.iter_mut().flat_map(|entry| {
        let played = entry.set.as_mut().and_then(|set| set.packet_trace.as_mut()?.0.as_mut());
        let curves = entry.radio.as_mut().and_then(|radio| radio.curves.as_mut());
        entry.trace.iter_mut().chain(played).chain(curves)
    });
    let traces = traces.chain(of_links);
    let moves = mobility.iter_mut().flat_map(|own| own.files()).map(|(_, path)| path);
    let all = scripts.chain(traces).chain(moves).chain(service_dirs);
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
