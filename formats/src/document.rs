//! A scenario file that has been read, and the placing of problems at its lines.

use std::cell::LazyCell;

use scenario::{Network, Path, Problem, Scenario};

use crate::{
    Diagnostics, core_xml, graph, imn, native, paths,
    reader::{Finding, Offsets, Reader, Reading, Source},
    text::{self, read_file},
};

/// The formats of other programs. A file is read by the first that recognises it, or else as our own.
const READERS: [&dyn Reader; 4] = [&graph::GraphMl, &core_xml::CoreXml, &imn::Imn, &graph::Gml];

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
        let reader = READERS.into_iter().find(|reader| reader.recognises(&text));
        let reader = reader.unwrap_or(&native::Native);
        let Reading { scenario, offsets, findings: mut warnings } = reader
            .read(&text)
            .map_err(|findings| refuse([findings, Vec::from_iter(guess.clone())].concat()))?;
        warnings.extend(guess);
        Ok(Self { scenario, source: reader.source(), file: file.into(), text, offsets, warnings })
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
        for (problem, _) in errors {
            problem.skip();
        }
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
