//! Reading scenario files, and pointing at the line where something is wrong.

mod core_xml;
mod diagnostic;
mod native;
pub mod ns2;
mod paths;
mod text;
pub mod trace;

use std::{cell::LazyCell, collections::HashMap, fs::File, io::Read};

pub use self::{
    core_xml::write_xml,
    diagnostic::{Diagnostic, Diagnostics},
    paths::Search,
    text::xml_safe,
};
use crate::{Network, Path, Problem, Scenario};

/// The largest scenario file, or scenario sent to the API.
pub const MAX_BYTES: usize = 64 << 20;
/// The deepest nesting in a scenario file.
const MAX_DEPTH: usize = 32;

/// The byte offset in a file's text of each place in the scenario.
type Offsets = HashMap<Path, usize>;

/// A problem that a reader found, and its byte offset in the text.
type Finding = (Problem, Option<usize>);

/// The text in a file's bytes, with Unix line ends.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    text::read("", bytes, |text| Ok(text.into())).map_err(|refusal| refusal.summary())
}

/// A file's bytes, up to one more than [`MAX_BYTES`].
pub(crate) fn read_file(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}

/// Reads YAML that is not a scenario, with the same limits and the same kind of message.
pub fn parse_yaml<T: serde::de::DeserializeOwned>(
    file: &str,
    text: &str,
) -> Result<T, Diagnostics> {
    native::read(text).map_err(|finding| Diagnostics::new(file, text, vec![finding]))
}

/// A scenario as read from a file.
#[derive(Debug)]
pub struct Document {
    /// What the file says.
    pub scenario: Scenario,
    file: String,
    text: String,
    /// `None` for a native file, whose offsets are worked out only when there is something to show.
    offsets: Option<Offsets>,
    /// What the reader warns of, and an error for each node that it had to leave out.
    warnings: Vec<Finding>,
}

impl Document {
    /// Reads the file at `path`. The format is recognised by content.
    pub fn open(path: &std::path::Path) -> Result<Self, Diagnostics> {
        let file = path.display().to_string();
        match read_file(path) {
            Ok(bytes) => Self::parse(&file, &bytes).map(|mut document| {
                paths::anchor(&mut document.scenario, path, document.offsets.is_some());
                document
            }),
            Err(error) => {
                let message = format!("cannot read the file: {error}");
                let problem =
                    Problem::error(Path::default(), message, "name a YAML, JSON or XML file");
                Err(Diagnostics::new(&file, "", vec![(problem, None)]))
            }
        }
    }

    /// Reads `bytes`, which messages say came from `file`.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let (text, decoded) = text::decode(bytes);
        let refuse = |findings| Diagnostics::new(file, &text, findings);
        decoded.map_err(|finding| refuse(vec![finding]))?;
        let (scenario, offsets, warnings) = if text.trim_start().starts_with('<') {
            let (scenario, offsets, warnings) = core_xml::read(&text).map_err(refuse)?;
            (scenario, Some(offsets), warnings)
        } else {
            (native::read(&text).map_err(|finding| refuse(vec![finding]))?, None, Vec::new())
        };
        Ok(Self { scenario, file: file.into(), text, offsets, warnings })
    }

    /// Validates and completes the scenario.
    pub fn resolve(&self) -> Result<Network, Diagnostics> {
        match Network::resolve(self.scenario.clone()) {
            Ok(_) if self.warnings.iter().any(|(problem, _)| problem.is_error()) => {
                Err(self.explain([]))
            }
            outcome => outcome.map_err(|problems| self.explain(problems)),
        }
    }

    /// Takes out the nodes that Ferrocore cannot run, with a warning for each.
    pub fn skip_missing(&mut self) {
        let unrunnable: Vec<(String, Problem)> = self.scenario.unrunnable().collect();
        for (name, problem) in unrunnable {
            let offset = self.locate(&problem.path, &native_offsets(&self.text));
            self.scenario.remove_node(&name);
            self.warnings.push((problem, offset));
        }
        let errors = self.warnings.iter_mut().filter(|(problem, _)| problem.is_error());
        errors.for_each(|(problem, _)| problem.skip());
    }

    fn locate(
        &self,
        path: &Path,
        native: &LazyCell<Offsets, impl FnOnce() -> Offsets>,
    ) -> Option<usize> {
        let offsets = self.offsets.as_ref().unwrap_or_else(|| native);
        std::iter::successors(Some(path.clone()), Path::parent)
            .find_map(|path| offsets.get(&path).copied())
    }

    /// Puts `problems` at their lines, together with the reader's own warnings.
    pub fn explain(&self, problems: impl IntoIterator<Item = Problem>) -> Diagnostics {
        let native = native_offsets(&self.text);
        let locate = |problem: Problem| {
            let offset = self.locate(&problem.path, &native);
            (problem, offset)
        };
        let findings = self.warnings.iter().cloned().chain(problems.into_iter().map(locate));
        Diagnostics::new(&self.file, &self.text, findings.collect())
    }
}

fn native_offsets(text: &str) -> LazyCell<Offsets, impl FnOnce() -> Offsets> {
    LazyCell::new(|| native::offsets(text))
}
