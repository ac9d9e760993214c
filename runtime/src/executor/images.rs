//! The images of a session.
//!
//! An engine only hands over an image, once for the machine's cache. The node is an ordinary `vnoded` with those
//! files as its root, so it is wired, served and cleaned up like any other.

use std::{
    collections::HashMap,
    fs, io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use host::ask;
use images::{Cache, Digest, Held, Settings, Source};
use kernel::{Cancel, Context, Error, Result, lock};
use scenario::{ImageFile, NodeType};
use serde::{Deserialize, Serialize};

use crate::context::RunContext;

/// What a name has stood for since the session first used it, for the daemon that adopts the session.
#[derive(Serialize, Deserialize)]
struct Note {
    /// Its last step is the engine's name.
    engine: PathBuf,
    name: String,
    folder: PathBuf,
    #[serde(flatten)]
    settings: Settings,
}

fn notes(run_context: &RunContext) -> impl Iterator<Item = PathBuf> {
    (0..).map(|number| run_context.private.join(format!("image.{number}.json")))
}

pub(super) fn find_engine(engine: NodeType) -> Result<PathBuf> {
    kernel::programs::find(engine.word())
        .ok_or_else(|| Error::other(format!("find {engine}"), "it is not installed"))
}

/// The images of one session, which stay in the cache for as long as it runs.
#[derive(Default)]
pub(super) struct Images {
    known: Mutex<HashMap<(NodeType, String), Arc<Held>>>,
    /// Held while a volume gets its first files.
    pub filling: Mutex<()>,
}

impl Images {
    /// Takes over those that earlier daemons have used. One that has been pruned since is looked up again.
    pub(super) fn recall(&self, run_context: &RunContext) {
        for note in notes(run_context).map_while(|path| fs::read(path).ok()) {
            if let Ok(Note { engine, name, folder, settings }) = serde_json::from_slice(&note)
                && let Some(engine) = engine.file_name().and_then(|own| own.to_str())
                && let Some(engine) = NodeType::from_word(engine)
                && let Ok(held) = images::hold(&folder, settings)
            {
                lock(&self.known).insert((engine, name), held.into());
            }
        }
    }

    /// The image `name`, which is unpacked if the cache lacks it.
    pub(super) fn get(
        &self,
        run_context: &RunContext,
        engine: NodeType,
        name: &str,
        cancel: &Cancel,
    ) -> Result<Arc<Held>> {
        let mut known = lock(&self.known);
        let key = (engine, name.into());
        if let Some(image) = known.get(&key) {
            return Ok(image.clone());
        }
        let held = match ImageFile::of(name) {
            Some(file) => from_file(&file, name, cancel),
            None => from_engine(&find_engine(engine)?, name, cancel),
        };
        let held = held.doing(format_args!("use the image {name}"))?;
        let (folder, settings) = (held.root.clone(), held.settings.clone());
        let note = Note { engine: engine.word().into(), name: name.into(), folder, settings };
        let path = notes(run_context).find(|path| !path.exists()).unwrap_or_default();
        let note = serde_json::to_vec(&note).map_err(io::Error::from);
        note.and_then(|note| fs::write(path, note)).doing("note the image")?;
        Ok(known.entry(key).or_insert(held.into()).clone())
    }
}

fn from_file(file: &ImageFile, name: &str, cancel: &Cancel) -> io::Result<Held> {
    let cache = Cache::default();
    let source = Source::open(&file.path, file.name.as_deref(), || cache.scratch(), cancel)?;
    cache.get(&source.digest.clone(), name, |_| Ok(source), cancel)
}

fn from_engine(engine: &Path, name: &str, cancel: &Cancel) -> io::Result<Held> {
    let identify = || ask(engine, &["image", "inspect", "--format", "{{.Id}}", name], cancel);
    let pull = |_| ask(engine, &["pull", "--quiet", name], cancel).and_then(|_| identify());
    let id = identify().or_else(pull).map_err(io::Error::other)?;
    let cache = Cache::default();
    let save = |folder: &Path| {
        let archive = folder.join("image.tar");
        // By its ID, since the name may have been given to another image meanwhile.
        ask(engine, &["save", "--output", &archive.to_string_lossy(), &id], cancel)
            .map_err(io::Error::other)?;
        Source::open(&archive, None, || cache.scratch(), cancel)
    };
    cache.get(&Digest::try_from(id.clone())?, name, save, cancel)
}
