//! Keeping copies of the traces, scripts and service folders that a scenario names, so that its folder is enough
//! to repeat it.

use std::{
    cell::RefCell,
    fs, io,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use scenario::Scenario;

/// The folder of the copies, in a recording or a sweep.
pub const FOLDER: &str = "inputs";
const MAX_BYTES: u64 = 1 << 30;
const MAX_DEPTH: usize = 32;

/// The files and folders that some scenarios name, each with the name of its copy.
#[derive(Debug, Default)]
pub struct Inputs(RefCell<IndexMap<PathBuf, String>>);

impl Inputs {
    /// Makes `scenario` name the copies. `way` leads from its own file's folder to the one that has [`FOLDER`].
    pub fn redirect(&self, scenario: &mut Scenario, way: &Path) {
        formats::for_each_input(scenario, &|path| {
            let carried = path.file_name().filter(|_| path.exists());
            let Some(name) = carried.map(|name| name.to_string_lossy().into_owned()) else {
                return;
            };
            let mut known = self.0.borrow_mut();
            let is_taken = known.values().any(|other| *other == name);
            let free = if is_taken { format!("{}-{name}", known.len()) } else { name };
            *path = way.join(FOLDER).join(known.entry(path.clone()).or_insert(free).as_str());
        });
    }

    /// Makes the copies in `folder`. It fails if one is there already, and differs.
    pub fn copy_to(&self, folder: &Path) -> io::Result<()> {
        let mut room = MAX_BYTES;
        for (source, name) in self.0.borrow().iter() {
            fs::create_dir_all(folder.join(FOLDER))?;
            let copied = source
                .canonicalize()
                .and_then(|own| copy(&own, &folder.join(FOLDER).join(name), 0, &mut room));
            copied.map_err(|why| io::Error::other(format!("{}: {why}", source.display())))?;
        }
        Ok(())
    }
}

fn copy(source: &Path, target: &Path, depth: usize, room: &mut u64) -> io::Result<()> {
    let about = source.symlink_metadata()?;
    let too_large = || {
        io::Error::other(format!(
            "the inputs are over 1 GiB, or {MAX_DEPTH} folders deep; use `binds`"
        ))
    };
    *room = room.checked_sub(about.len()).filter(|_| depth < MAX_DEPTH).ok_or_else(too_large)?;
    if about.is_dir() {
        fs::create_dir_all(target)?;
        fs::read_dir(source)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&source.join(&name), &target.join(&name), depth + 1, room)
        })
    } else if about.is_symlink() {
        if target.is_symlink() {
            Ok(())
        } else {
            std::os::unix::fs::symlink(source.read_link()?, target)
        }
    } else if !about.is_file() {
        Err(io::Error::other("it is not a regular file"))
    } else if !target.exists() {
        let draft = target.with_added_extension("part");
        fs::copy(source, &draft).and_then(|_| fs::rename(draft, target))
    } else if fs::read(source)? == fs::read(target)? {
        Ok(())
    } else {
        Err(io::Error::other("it has changed since the sweep began"))
    }
}

/// Makes `scenario` carry the texts of the traces and scripts that it names, for a machine that lacks them.
pub fn carry(scenario: &mut Scenario) {
    let texts = RefCell::new(IndexMap::new());
    formats::for_each_input(scenario, &|path| {
        let name = path.file_name().map(|name| name.to_string_lossy().into_owned());
        let text = fs::read(&path).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        texts.borrow_mut().extend(name.zip(text));
    });
    for (name, text) in texts.into_inner() {
        scenario.files.entry(name).or_insert(text);
    }
}
