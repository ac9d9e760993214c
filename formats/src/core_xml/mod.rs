//! CORE's XML. CORE 9's is read and written here, and older files are first put into its terms.
//!
//! What Ferrocore cannot run is kept, so that it is written back. What CORE cannot say is written in
//! attributes of our own, which CORE passes over.

mod catalogue;
mod drawings;
mod extras;
mod links;
mod mend;
mod nodes;
mod older;
mod radios;
mod services;
mod session;
mod tag;
mod unused;
mod writer;

use std::{
    collections::{HashMap, HashSet},
    str::FromStr,
};

use scenario::{Path, Problem, Scenario, ValueError};

pub use self::writer::write_xml;
pub(super) use self::{
    older::{Draft, Side},
    tag::{Tag, configuration, tag},
};
use crate::{
    reader::{Finding, Offsets, Reader, Reading, Source},
    xml,
};

type Element<'a> = &'a Tag;

/// Stands for a coordinate of 0, on reading which CORE would pass over the whole position.
const NEARLY_ZERO: f64 = 1e-300;
const PASSED_OVER: &str = "going on without it";

/// CORE's XML, of any release.
pub(crate) struct CoreXml;

impl Reader for CoreXml {
    fn source(&self) -> Source {
        Source::Core
    }

    fn recognises(&self, text: &str) -> bool {
        xml::is_xml(text)
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        let (document, start) = xml::parse(text).map_err(|finding| vec![finding])?;
        read(document.root_element(), start)
    }
}

/// Reads the document at `root`, which starts at `start` in the file's text.
fn read(root: roxmltree::Node, start: usize) -> Result<Reading, Vec<Finding>> {
    let root = Tag::parsed(root, start);
    if !root.is("scenario") {
        let hint = "CORE's XML has the root <scenario>, and GraphML has <graphml>";
        let problem = Problem::error(Path::default(), "this is not a CORE scenario", hint);
        return Err(vec![(problem, Some(root.offset))]);
    }
    match older::translate(&root) {
        Some(draft) => draft.read(),
        None => interpret(&older::renamed(root), Notes::default()),
    }
}

/// What `root` means, in CORE 9's terms. `notes` has what was found on the way to those.
fn interpret(root: Element, mut notes: Notes) -> Result<Reading, Vec<Finding>> {
    // What we wrote was valid, and its CORE part alone need not be.
    let is_foreign = !extras::are_in(root);
    let mut reader = Importer::of(root, is_foreign);
    if is_foreign {
        reader.mend();
    }
    reader.notes.unread(root);
    for finding in reader.notes.findings {
        notes.push(finding);
    }
    if notes.findings.iter().any(|(problem, _)| problem.is_error()) {
        Err(notes.findings)
    } else {
        Ok(Reading {
            scenario: reader.scenario,
            offsets: reader.offsets,
            findings: [notes.findings, reader.left_out].concat(),
        })
    }
}

/// Findings, up to more than anyone would read.
#[derive(Default)]
struct Notes {
    findings: Vec<Finding>,
    errors: usize,
}

impl Notes {
    const MOST: usize = 1000;

    fn push(&mut self, finding: Finding) {
        self.errors += usize::from(finding.0.is_error());
        if self.findings.len() < Self::MOST || (finding.0.is_error() && self.errors < Self::MOST) {
            self.findings.push(finding);
        } else if self.findings.len() == Self::MOST {
            let hint = format!("only the first {} are listed", Self::MOST);
            self.findings
                .push((Problem::warning(Path::default(), "there are more warnings", hint), None));
        }
    }

    fn warn(&mut self, offset: usize, message: impl Into<String>, hint: impl Into<String>) {
        self.push((Problem::warning(Path::default(), message, hint), Some(offset)));
    }

    /// Warns of each element and attribute under `root` that nothing has read.
    fn unread(&mut self, root: Element) {
        // A running session is saved with a list of its processes' hosts.
        root.all("container").for_each(Tag::dismiss);
        for element in root.unseen() {
            self.warn(
                element.offset,
                format!("<{}> is not understood here", element.name),
                PASSED_OVER,
            );
        }
        let mut told = HashSet::new();
        for (element, name) in root.unread_attributes() {
            if !unused::has_no_effect(element, name) && told.insert((&element.name, name)) {
                let message = format!("`{name}` is not understood in <{}>", element.name);
                self.warn(element.offset, message, "going on without it, here and further on");
            }
        }
    }
}

#[derive(Default)]
struct Importer {
    scenario: Scenario,
    offsets: Offsets,
    notes: Notes,
    left_out: Vec<Finding>,
    /// Whether the file has none of our own attributes.
    is_foreign: bool,
    /// Each node's name by its number. `None` for a node that was refused.
    names: HashMap<u32, Option<String>>,
    /// Our own attribute of each node or link that has one, with its offset.
    extras: Vec<(extras::Owner, String, usize)>,
}

impl Importer {
    /// Reads all that it can.
    fn of(root: Element, is_foreign: bool) -> Self {
        let mut reader = Self { is_foreign, scenario: Scenario::for_core(), ..Self::default() };
        reader.session(root);
        reader.nodes(root);
        reader.radios(root);
        reader.links(root);
        reader.service_changes(root);
        reader.emane(root);
        reader.extras(root);
        reader
    }

    fn place(&mut self, path: Path, element: Element) {
        self.offsets.insert(path, element.offset);
    }

    fn error(&mut self, element: Element, message: impl Into<String>, hint: impl Into<String>) {
        let problem = Problem::error(Path::default(), message, hint);
        self.notes.push((problem, Some(element.offset)));
    }

    fn warn(&mut self, element: Element, message: impl Into<String>, hint: impl Into<String>) {
        self.notes.warn(element.offset, message, hint);
    }

    /// Warns that a value is left out.
    fn pass_over(&mut self, element: Element, why: ValueError) {
        self.warn(element, format!("{}, and is passed over", why.message), why.hint);
    }

    /// Parses an attribute that may be absent or empty, and reports one that does not parse.
    fn parse<T>(
        &mut self,
        element: Element,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = element.get(name).filter(|&text| text != "None")?;
        let message = || format!("`{text}` is not a valid `{name}`, and is passed over");
        parse(text).map_err(|hint| self.warn(element, message(), hint)).ok()
    }

    fn number<T: FromStr>(&mut self, element: Element, name: &str) -> Option<T> {
        self.parse(element, name, |text| text.parse().map_err(|_| "write a plain number".into()))
    }

    /// A count, which some releases write with a fraction. CORE writes 0 for one that is not set.
    fn count(&mut self, element: Element, name: &str) -> Option<u64> {
        let rounded = |text: &str| {
            text.parse().ok().filter(|n| (0.0..1e19).contains(n)).map(|n: f64| n.round() as u64)
        };
        let count = |text: &str| {
            text.parse().ok().or_else(|| rounded(text)).ok_or_else(|| "write a plain number".into())
        };
        self.parse(element, name, count).filter(|&count| count != 0)
    }

    fn coordinate(&mut self, element: Element, name: &str) -> Option<f64> {
        self.number(element, name).map(|number| if number == NEARLY_ZERO { 0.0 } else { number })
    }

    /// A quantity that CORE writes without its `unit`.
    fn quantity<T: FromStr<Err = ValueError>>(
        &mut self,
        element: Element,
        name: &str,
        unit: &str,
    ) -> Option<T> {
        self.parse(element, name, |text| format!("{text}{unit}").parse().map_err(hint))
    }

    /// An attribute without which the element means nothing.
    fn required<T: FromStr>(&mut self, element: Element, name: &str) -> Option<T> {
        let Some(text) = element.get(name) else {
            self.error(element, format!("<{}> has no `{name}`", element.name), "add the attribute");
            return None;
        };
        let message = || format!("`{text}` is not a valid `{name}`");
        text.parse().map_err(|_| self.error(element, message(), "write a plain number")).ok()
    }
}

fn hint(error: ValueError) -> String {
    error.message
}

/// Each `<configuration>` in a list: its name, its value, and itself.
fn values(list: Element<'_>) -> impl Iterator<Item = (&str, &str, Element<'_>)> {
    list.those(|_| true).filter_map(|item| Some((item.get("name")?, item.raw("value")?, item)))
}
