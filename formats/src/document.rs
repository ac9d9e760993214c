//! A scenario file that has been read, and the placing of problems at its lines.

use std::{cell::LazyCell, collections::BTreeMap};

use indexmap::IndexMap;
use scenario::{Network, Path, Problem, Scenario, Severity};

use crate::{
    Diagnostics, core_xml, graph, imn,
    labs::{self, Containerlab, Folder, Kathara, Lab, Programs},
    native,
    parameters::{self, Choices},
    paths,
    reader::{Finding, Offsets, Reader, Reading, Source},
    text::{self, read_file},
};

/// The formats of other programs. A file is read by the first that recognises it, then by those of labs, or
/// else as our own.
const READERS: [&dyn Reader; 4] = [&graph::GraphMl, &core_xml::CoreXml, &imn::Imn, &graph::Gml];

/// A scenario as read from a file.
#[derive(Debug)]
pub struct Document {
    /// What the file says.
    pub scenario: Scenario,
    /// Whose format it is in.
    pub source: Source,
    /// The value that each of its parameters has been given. The scenario has those values in their places.
    pub parameters: IndexMap<String, String>,
    file: String,
    text: String,
    /// Empty for a native file, whose offsets are worked out only when there is something to show.
    offsets: Offsets,
    /// What the reader warns of, and an error for each node that it had to leave out.
    warnings: Vec<Finding>,
}

impl Document {
    /// Reads the file at `path`, or the lab in the folder at `path`. The format is recognised by content.
    pub fn open(path: &std::path::Path) -> Result<Self, Diagnostics> {
        Self::open_with(path, Programs::default(), &Choices::default())
    }

    /// Like [`Document::open`], with a user's `choices`. If it is a lab, its nodes will run `programs`.
    pub fn open_with(
        path: &std::path::Path,
        programs: Programs,
        choices: &Choices,
    ) -> Result<Self, Diagnostics> {
        let file = path.display().to_string();
        if path.is_dir() {
            let names = Folder::OnDisk(std::path::absolute(path).unwrap_or(path.into())).names();
            let main = labs::main_file(names.iter().map(String::as_str));
            let main = path.join(main.map_err(|why| unreadable(&file, why))?);
            return Self::open_with(&main, programs, choices);
        }
        let bytes = read_file(path)
            .map_err(|error| unreadable(&file, format!("cannot read the file: {error}")))?;
        let around = std::path::absolute(path).unwrap_or(path.into()).with_file_name("");
        let folder = Folder::OnDisk(around.canonicalize().unwrap_or(around));
        let mut document = Self::read(&file, &bytes, &Lab { folder, programs }, choices)?;
        if document.source != Source::Lab {
            paths::anchor(&mut document.scenario, path, document.source == Source::Core);
        }
        Ok(document)
    }

    /// Reads the lab whose main file is `main` among `files`, which are texts by path. The scenario carries
    /// those that its nodes need.
    pub fn parse_lab(
        main: &str,
        files: &BTreeMap<String, String>,
        programs: Programs,
    ) -> Result<Self, Diagnostics> {
        let text =
            files.get(main).ok_or_else(|| unreadable(main, format!("there is no file {main}")))?;
        let root = std::path::Path::new(main).parent().unwrap_or("".as_ref());
        Self::read(
            main,
            text.as_bytes(),
            &Lab { folder: Folder::Uploaded(root.into(), files), programs },
            &Choices::default(),
        )
    }

    /// Reads `bytes`, which messages say came from `file`.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, Diagnostics> {
        Self::parse_with(file, bytes, &Choices::default())
    }

    /// Like [`Document::parse`], with a user's `choices`.
    pub fn parse_with(file: &str, bytes: &[u8], choices: &Choices) -> Result<Self, Diagnostics> {
        Self::read(file, bytes, &Lab::default(), choices)
    }

    fn read(file: &str, bytes: &[u8], lab: &Lab, choices: &Choices) -> Result<Self, Diagnostics> {
        let (text, decoded) = text::decode(bytes);
        let refuse = |findings| Diagnostics::new(file, &text, findings);
        let guess = decoded.map_err(|finding| refuse(vec![finding]))?;
        let of_labs: [&dyn Reader; 2] = [&Kathara(lab), &Containerlab(lab)];
        let reader = READERS.into_iter().chain(of_labs).find(|reader| reader.recognises(&text));
        // A fault in the first line of lab.conf is not to be explained as one of YAML.
        let is_lab_conf = file.rsplit('/').next() == Some("lab.conf");
        let reader = reader.unwrap_or(if is_lab_conf { of_labs[0] } else { &native::Native });
        let source = reader.source();
        let expansion = (source == Source::Native).then(|| parameters::expand(&text, choices));
        let expansion = expansion.transpose().map_err(|finding| refuse(vec![finding]))?.flatten();
        let reading = match &expansion {
            Some(own) => reader
                .read(&own.text)
                .map_err(|all| all.into_iter().map(|one| own.place(one)).collect()),
            None => reader.read(&text),
        };
        let Reading { mut scenario, offsets, findings: mut warnings } =
            reading.map_err(|findings: Vec<_>| {
                refuse([findings, Vec::from_iter(guess.clone())].concat())
            })?;
        let (parameters, of_parameters) =
            expansion.map(|own| (own.values, own.warnings)).unwrap_or_default();
        parameters::check_declared(choices, &parameters)
            .map_err(|finding| refuse(vec![finding]))?;
        warnings.extend(guess.into_iter().chain(of_parameters));
        scenario.seed = choices.seed.unwrap_or(scenario.seed);
        Ok(Self { scenario, source, parameters, file: file.into(), text, offsets, warnings })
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

    /// The name of the file that was read, which for a lab's folder is its main file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// Counts it as an error if this machine lacks a program that the nodes of a lab need.
    pub fn require_programs(&mut self) {
        for problem in labs::missing_programs(&self.scenario) {
            let offset = self.locate(&problem.path, &native_offsets(&self.text));
            self.warnings.push((problem, offset));
        }
    }

    /// Makes warnings of the errors about what a lab lacks. They keep their advice.
    pub fn tolerate_missing(&mut self) {
        for (problem, _) in &mut self.warnings {
            problem.severity = Severity::Warning;
            problem.hint = problem.hint.replace(labs::OR_SKIP, "the lab is opened without it");
        }
    }

    /// Takes out the nodes that Ferrocore cannot run, with a warning for each.
    pub fn skip_missing(&mut self) {
        let mut unrunnable = crate::ComposeFiles::unusable_nodes(&self.scenario);
        unrunnable.extend(self.scenario.unrunnable());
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

fn unreadable(file: &str, why: String) -> Diagnostics {
    let hint = "name a YAML, JSON, XML, .imn, GraphML or GML file, or a lab's file or folder";
    Diagnostics::new(file, "", vec![(Problem::error(Path::default(), why, hint), None)])
}

fn native_offsets(text: &str) -> LazyCell<Offsets, impl FnOnce() -> Offsets> {
    LazyCell::new(|| native::offsets(text))
}
