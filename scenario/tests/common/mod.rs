//! What the tests of this crate share.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::{fs, path::PathBuf, sync::Arc};

use formats::{Document, FileCache, Search};
use proptest::{prelude::ProptestConfig, test_runner::RngSeed};
use scenario::{schedule::Schedule, *};

pub(crate) fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() }
}

pub(crate) fn read(bytes: impl AsRef<[u8]>) -> Scenario {
    Document::parse("f", bytes.as_ref()).unwrap().scenario
}

/// The network of a native file that has `body` after its version.
pub(crate) fn resolve(body: &str) -> Network {
    Document::parse("f", format!("version: 1\n{body}").as_bytes()).unwrap().resolve().unwrap()
}

/// Everything that `corectl check` would say.
pub(crate) fn findings(text: &str) -> String {
    let all = Document::parse("f", text.as_bytes())
        .and_then(|doc| Ok(doc.explain(doc.resolve()?.warnings().to_vec())));
    all.unwrap_or_else(|refusal| refusal).to_string()
}

#[track_caller]
pub(crate) fn assert_finds(text: &str, wanted: &str) {
    assert!(findings(text).contains(wanted), "expected {wanted:?} in:\n{}", findings(text));
}

pub(crate) fn time(text: &str) -> Time {
    text.parse().unwrap()
}

pub(crate) fn at(x: impl Into<f64>, y: impl Into<f64>) -> Position {
    Position([x.into(), y.into(), 0.0])
}

/// A folder for a scenario and the files that it names.
pub(crate) struct Folder(pub PathBuf);

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let name = format!("{}-{:?}", std::process::id(), std::thread::current().id());
        let folder = Self(PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::create_dir_all(&folder.0).unwrap();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.0.join(name), text).unwrap();
    }

    /// Like [`resolve`], for a file in the folder.
    pub(crate) fn resolve(&self, body: &str) -> Network {
        self.write("scenario.yaml", &format!("version: 1\n{body}"));
        Document::open(&self.0.join("scenario.yaml")).unwrap().resolve().unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// The schedule of a network that has nothing to warn of.
#[track_caller]
pub(crate) fn schedule(network: &Network) -> Arc<Schedule> {
    let (schedule, problems) = FileCache::default().load(network, &Search::default(), false);
    assert!(problems.is_empty(), "{problems:?}");
    schedule.into()
}
