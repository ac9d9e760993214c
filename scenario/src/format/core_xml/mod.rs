//! CORE 9's XML.
//!
//! What Ferrocore cannot run is kept, so that it is written back. What CORE cannot say is written in
//! attributes of our own, which CORE passes over.

mod catalogue;
mod extras;
mod links;
mod nodes;
mod radios;
mod services;
mod session;
mod tag;
mod writer;

use std::{collections::HashMap, str::FromStr};

use roxmltree::Node as Element;

pub use self::writer::write_xml;
use super::{Finding, Offsets, Reading};
use crate::{Path, Problem, Scenario, ValueError};

/// Stands for a coordinate of 0, on reading which CORE would pass over the whole position.
const NEARLY_ZERO: f64 = 1e-300;

/// Reads the document at `root`, which starts at `start` in the file's text.
pub(super) fn read(root: Element, start: usize) -> Result<Reading, Vec<Finding>> {
    let reader = Reader::of(root, start)?;
    match reader.findings.iter().any(|(problem, _)| problem.is_error()) {
        true => Err(reader.findings),
        false => Ok((reader.scenario, reader.offsets, [reader.findings, reader.left_out].concat())),
    }
}

#[derive(Default)]
struct Reader {
    scenario: Scenario,
    offsets: Offsets,
    findings: Vec<Finding>,
    left_out: Vec<Finding>,
    /// Where the XML starts in the text.
    start: usize,
    /// Each node's name by its number. `None` for a node that was refused.
    names: HashMap<u32, Option<String>>,
    /// Our own attribute of each node or link that has one, with its offset.
    extras: Vec<(extras::Owner, String, usize)>,
}

impl Reader {
    /// Reads all that it can of a well-formed scenario.
    fn of(root: Element, start: usize) -> Result<Self, Vec<Finding>> {
        let refuse = |message: String, hint: &str, offset| {
            vec![(Problem::error(Path::default(), message, hint), Some(offset))]
        };
        if root.tag_name().name() != "scenario" || root.tag_name().namespace().is_some() {
            let hint = "Ferrocore reads the XML of CORE 7 to 9, whose root is a plain <scenario>";
            return Err(refuse(
                "this is not a CORE 9 scenario".into(),
                hint,
                start + root.range().start,
            ));
        }
        let mut reader = Self { start, scenario: Scenario::for_core(), ..Self::default() };
        reader.session(root);
        reader.nodes(root);
        reader.radios(root);
        reader.links(root);
        reader.service_changes(root);
        reader.emane(root);
        reader.extras(root);
        Ok(reader)
    }

    fn place(&mut self, path: Path, element: Element) {
        self.offsets.insert(path, self.start + element.range().start);
    }

    fn error(&mut self, element: Element, message: impl Into<String>, hint: impl Into<String>) {
        let problem = Problem::error(Path::default(), message, hint);
        self.findings.push((problem, Some(self.start + element.range().start)));
    }

    fn warn(&mut self, element: Element, message: impl Into<String>, hint: impl Into<String>) {
        let problem = Problem::warning(Path::default(), message, hint);
        self.findings.push((problem, Some(self.start + element.range().start)));
    }

    /// Parses an attribute that may be absent or empty, and reports one that does not parse.
    fn parse<T>(
        &mut self,
        element: Element,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = attribute(element, name)?;
        let message = || format!("`{text}` is not a valid `{name}`");
        parse(text).map_err(|hint| self.error(element, message(), hint)).ok()
    }

    fn number<T: FromStr>(&mut self, element: Element, name: &str) -> Option<T> {
        self.parse(element, name, |text| text.parse().map_err(|_| "write a plain number".into()))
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

    /// Reports the attribute's absence too.
    fn required<T: FromStr>(&mut self, element: Element, name: &str) -> Option<T> {
        if attribute(element, name).is_none() {
            let message = format!("<{}> has no `{name}`", element.tag_name().name());
            self.error(element, message, "add the attribute");
        }
        self.number(element, name)
    }
}

fn hint(error: ValueError) -> String {
    error.message
}

/// Each `<configuration>` in a list: its name, its value, and itself.
fn values<'a, 'text>(
    list: Element<'a, 'text>,
) -> impl Iterator<Item = (&'a str, &'a str, Element<'a, 'text>)> {
    list.children()
        .filter_map(|item| Some((attribute(item, "name")?, item.attribute("value")?, item)))
}

fn attribute<'a>(element: Element<'a, '_>, name: &str) -> Option<&'a str> {
    element.attribute(name).map(str::trim).filter(|text| !text.is_empty())
}

/// All of an element's text, in or out of CDATA.
fn text(element: Element) -> String {
    element.children().filter(Element::is_text).filter_map(|part| part.text()).collect()
}

fn child<'a, 'text>(element: Element<'a, 'text>, name: &str) -> Option<Element<'a, 'text>> {
    element.children().find(|child| child.has_tag_name(name))
}

/// The elements inside each child called `name`.
fn items<'a, 'text>(
    element: Element<'a, 'text>,
    name: &'static str,
) -> impl Iterator<Item = Element<'a, 'text>> {
    let lists = element.children().filter(move |child| child.has_tag_name(name));
    lists.flat_map(|list| list.children().filter(Element::is_element))
}
