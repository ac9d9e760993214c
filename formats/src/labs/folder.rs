//! The files around a lab's main file, which are on disk or have been uploaded.

use std::{
    collections::BTreeMap,
    path::{Component, Path, PathBuf},
};

use crate::text;

/// The most of one script or configuration that a reader looks at.
const MAX_SCRIPT_BYTES: u64 = 4 << 20;

/// A lab's folder. Paths are relative to it.
#[derive(Default)]
pub(crate) enum Folder<'a> {
    /// The main file came alone.
    #[default]
    Missing,
    /// At this absolute path.
    OnDisk(PathBuf),
    /// At this path among these texts, which the scenario then has to carry.
    Uploaded(PathBuf, &'a BTreeMap<String, String>),
}

/// Of the `names` in a folder, the one that describes its lab.
pub(crate) fn main_file<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<&'a str, String> {
    let is_main = |name: &&str| {
        *name == "lab.conf" || name.ends_with(".clab.yml") || name.ends_with(".clab.yaml")
    };
    let mut found: Vec<&str> = names.into_iter().filter(is_main).collect();
    found.sort_unstable();
    match found[..] {
        [only] => Ok(only),
        [] => Err("the folder has no lab.conf, and no file named *.clab.yml".into()),
        _ => Err(format!("the folder has several labs: {}", found.join(", "))),
    }
}

/// `path` without `.`, and without the `..` that follow a name.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for step in path.components() {
        match step {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => _ = tidy.pop(),
            step => tidy.push(step),
        }
    }
    tidy
}

impl Folder<'_> {
    /// The folder's own name.
    pub(super) fn name(&self) -> Option<&str> {
        match self {
            Self::Missing => None,
            Self::OnDisk(root) | Self::Uploaded(root, _) => root.file_name()?.to_str(),
        }
    }

    /// Where `path` is on the host, if the lab is.
    pub(super) fn on_disk(&self, path: &str) -> Option<PathBuf> {
        match self {
            Self::OnDisk(root) => Some(tidy(&root.join(path))),
            _ => None,
        }
    }

    /// The uploaded files at or below `path`, each with the rest of its path.
    pub(super) fn uploaded(&self, path: &str) -> Vec<(&str, &str)> {
        let Self::Uploaded(root, files) = self else { return Vec::new() };
        let start = tidy(&root.join(path)).to_string_lossy().into_owned();
        let from_start = files.range(start.clone()..);
        let all = from_start.map_while(|(name, text)| Some((name.strip_prefix(&start)?, &**text)));
        all.filter(|(rest, _)| start.is_empty() || rest.is_empty() || rest.starts_with('/'))
            .map(|(rest, text)| (rest.trim_start_matches('/'), text))
            .collect()
    }

    pub(super) fn is_folder(&self, path: &str) -> bool {
        self.on_disk(path).is_some_and(|path| path.is_dir())
            || self.uploaded(path).first().is_some_and(|(rest, _)| !rest.is_empty())
    }

    pub(super) fn has(&self, path: &str) -> bool {
        self.on_disk(path).is_some_and(|path| path.exists()) || !self.uploaded(path).is_empty()
    }

    /// The text of the file at `path`, if there is one.
    pub(super) fn text(&self, path: &str) -> Option<String> {
        let bytes = match self.on_disk(path) {
            Some(path) => {
                path.metadata()
                    .ok()
                    .filter(|own| own.is_file() && own.len() <= MAX_SCRIPT_BYTES)?;
                std::fs::read(path).ok()?
            }
            None => self.uploaded(path).iter().find(|(rest, _)| rest.is_empty())?.1.into(),
        };
        Some(text::decode(&bytes).0)
    }

    /// The names of what is directly in the folder, in order.
    pub(crate) fn names(&self) -> Vec<String> {
        let entries = self.on_disk("").and_then(|root| root.read_dir().ok()).into_iter().flatten();
        let on_disk = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        let uploaded = self.uploaded("");
        let uploaded = uploaded.iter().filter_map(|(rest, _)| rest.split('/').next());
        let mut names: Vec<String> = on_disk.chain(uploaded.map(String::from)).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}
