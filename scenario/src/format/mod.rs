//! Reading and writing scenario files, and pointing at the line where something is wrong.

mod core_xml;
mod diagnostic;
mod drawing;
mod graph;
mod imn;
mod native;
pub mod ns2;
mod output;
mod paths;
mod tcl;
mod text;
pub mod trace;
mod xml;
mod yaml;

use std::{cell::LazyCell, collections::HashMap, fs::File, io::Read};

pub use self::{
    core_xml::write_xml,
    diagnostic::{Diagnostic, Diagnostics},
    output::{Output, save, write_yaml},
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

/// What a reader of another program's format gives: the scenario, its offsets, warnings, and an error
/// for each node that it had to leave out.
type Reading = (Scenario, Offsets, Vec<Finding>);

/// Whose format a file is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// Ferrocore's YAML or JSON.
    Native,
    /// CORE's XML or .imn.
    Core,
    /// GraphML or GML.
    Graph,
}

/// The text in a file's bytes, with Unix line ends. A code page that the file does not name is refused.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    match text::decode(bytes) {
        (text, Ok(None)) => Ok(text),
        (text, Ok(Some(why)) | Err(why)) => Err(Diagnostics::new("", &text, vec![why]).summary()),
    }
}

/// Reads `text` in the format that it looks like.
fn read(text: &str) -> Result<(Source, Reading), Vec<Finding>> {
    let read = if text.trim_start().starts_with('<') {
        let (document, start) = xml::parse(text).map_err(|finding| vec![finding])?;
        match document.root_element() {
            root if root.tag_name().name() == "graphml" => {
                graph::graphml::read(root, start).map(|read| (Source::Graph, read))
            }
            root => Ok((Source::Core, core_xml::read(root, start)?)),
        }
    } else if imn::recognises(text) {
        Ok((Source::Core, imn::read(text)?))
    } else if graph::gml::recognises(text) {
        graph::gml::read(text).map(|read| (Source::Graph, read))
    } else {
        native::read(text).map(|scenario| (Source::Native, (scenario, Offsets::new(), Vec::new())))
    };
    read.map_err(|finding| vec![finding])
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
    /// Whose format it is in.
    pub source: Source,
    file: String,
    text: String,
    /// Empty for a native file, whose offsets are worked out only when there is something to show.
    offsets: Offsets,
    /// What the reader warns of, and an error for each node that it had to leave out.
    warnings: Vec<Finding>,
}

impl Document {
    /// Reads the file at `path`. The format is recognised by content.
    pub fn open(path: &std::path::Path) -> Result<Self, Diagnostics> {
        let file = path.display().to_string();
        match read_file(path) {
            Ok(bytes) => Self::parse(&file, &bytes).map(|mut document| {
                paths::anchor(&mut document.scenario, path, document.source == Source::Core);
                document
            }),
            Err(error) => {
                let message = format!("cannot read the file: {error}");
                let problem = Problem::error(
                    Path::default(),
                    message,
                    "name a YAML, JSON, XML, .imn, GraphML or GML file",
                );
                Err(Diagnostics::new(&file, "", vec![(problem, None)]))
            }
        }
    }

    /// Reads `bytes`, which messages say came from `file`.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let (text, decoded) = text::decode(bytes);
        let refuse = |findings| Diagnostics::new(file, &text, findings);
        let guess = decoded.map_err(|finding| refuse(vec![finding]))?;
        let (source, (scenario, offsets, mut warnings)) = read(&text)
            .map_err(|findings| refuse([findings, Vec::from_iter(guess.clone())].concat()))?;
        warnings.extend(guess);
        Ok(Self { scenario, source, file: file.into(), text, offsets, warnings })
    }

    /// Makes the paths of an opened scenario right for a copy at `file`: relative where they are in
    /// its folder, and absolute elsewhere.
    pub fn relocate(&mut self, file: &std::path::Path) {
        paths::relocate(&mut self.scenario, file);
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
        let offsets = if self.source == Source::Native { native } else { &self.offsets };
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
