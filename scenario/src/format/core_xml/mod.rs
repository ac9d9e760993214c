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

use roxmltree::{Document, Node as Element, ParsingOptions};

pub use self::writer::write_xml;
use super::{Finding, MAX_DEPTH, Offsets};
use crate::{Path, Problem, Scenario, ValueError};

const MAX_ELEMENTS: u32 = 10_000_000;
/// Stands for a coordinate of 0, on reading which CORE would pass over the whole position.
const NEARLY_ZERO: f64 = 1e-300;

/// Gives the scenario, its offsets, warnings, and an error for each node that had to be left out.
pub(super) fn read(text: &str) -> Result<(Scenario, Offsets, Vec<Finding>), Vec<Finding>> {
    let reader = Reader::of(text)?;
    match reader.findings.iter().any(|(problem, _)| problem.is_error()) {
        true => Err(reader.findings),
        false => Ok((reader.scenario, reader.offsets, [reader.findings, reader.left_out].concat())),
    }
}

/// The offset of the first element past the depth limit. The parser recurses, so this comes first.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(found) = text[at..].find('<') {
        let tag = &text[at + found..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        let length = match opaque.iter().find(|(open, _)| tag.starts_with(open)) {
            Some((open, close)) => open.len() + tag[open.len()..].find(close)?,
            None => {
                let mut quote = None;
                let length = tag.find(|c| {
                    quote = match quote {
                        None if c == '"' || c == '\'' => Some(c),
                        open => open.filter(|&open| open != c),
                    };
                    c == '>' && quote.is_none()
                })?;
                if tag.starts_with("</") {
                    depth = depth.saturating_sub(1);
                } else if !tag[..length].ends_with('/') {
                    depth += 1;
                }
                length
            }
        };
        if depth > MAX_DEPTH {
            return Some(at + found);
        }
        at += found + length;
    }
    None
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
    fn of(text: &str) -> Result<Self, Vec<Finding>> {
        let refuse = |message: String, hint: &str, offset| {
            vec![(Problem::error(Path::default(), message, hint), Some(offset))]
        };
        if let Some(offset) = too_deep(text) {
            let hint = format!("the limit is {MAX_DEPTH} levels");
            return Err(refuse("elements nest too deeply".into(), &hint, offset));
        }
        let start = text.len() - text.trim_start().len();
        let options = ParsingOptions { nodes_limit: MAX_ELEMENTS, ..ParsingOptions::default() };
        let document = Document::parse_with_options(&text[start..], options).map_err(|error| {
            let at = error.pos();
            let offset =
                start + super::text::offset(&text[start..], at.row as usize, at.col as usize);
            let message = error.to_string().replace(&format!(" at {at}"), "");
            refuse(format!("bad XML: {message}"), "check that the file is whole", offset)
        })?;
        let root = document.root_element();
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
