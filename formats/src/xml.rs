//! Parsing XML, within limits. A DTD is refused, so no entity can expand.

use quick_xml::events::Event;
use roxmltree::{Document, ParsingOptions};
use scenario::{Path, Problem};

use crate::{
    reader::{Finding, MAX_DEPTH},
    text::offset,
};

const MAX_ELEMENTS: u32 = 10_000_000;

/// The document in `text`, and the offset at which it starts.
pub(super) fn parse(text: &str) -> Result<(Document<'_>, usize), Finding> {
    let refuse = |message: String, hint: &str, offset| {
        (Problem::error(Path::default(), message, hint), Some(offset))
    };
    if let Some(offset) = too_deep(text) {
        let hint = format!("the limit is {MAX_DEPTH} levels");
        return Err(refuse("elements nest too deeply".into(), &hint, offset));
    }
    let start = text.len() - text.trim_start().len();
    let options = ParsingOptions { nodes_limit: MAX_ELEMENTS, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text[start..], options).map_err(|error| {
        let at = error.pos();
        let offset = start + offset(&text[start..], at.row as usize, at.col as usize);
        let message = error.to_string().replace(&format!(" at {at}"), "");
        refuse(
            format!("bad XML: {message}"),
            "check that the file is whole, and has no DOCTYPE",
            offset,
        )
    })?;
    Ok((document, start))
}

/// An element of one of the smaller XML files that a scenario names.
pub(crate) struct Element<'a> {
    node: roxmltree::Node<'a, 'a>,
    /// Where the document starts in its text.
    start: usize,
}

/// Lets `read` at the first element of `text`, which must be called one of `roots`. A DOCTYPE that only names a
/// DTD is passed over.
pub(crate) fn read<T>(
    text: &str,
    roots: &[&str],
    read: impl FnOnce(&Element) -> Result<T, Finding>,
) -> Result<T, Finding> {
    let mut text = text.to_owned();
    if let Some(start) = text.find("<!DOCTYPE")
        && let Some(length) =
            text[start..].find('>').filter(|length| !text[start..start + length].contains('['))
    {
        let blank = |byte: u8| if byte == b'\n' { '\n' } else { ' ' };
        let blanks: String = text[start..=start + length].bytes().map(blank).collect();
        text.replace_range(start..=start + length, &blanks);
    }
    let (document, start) = parse(&text)?;
    let root = Element { node: document.root_element(), start };
    if !roots.contains(&root.name()) {
        return Err(root.refuse(
            format!("the file holds `{}`", root.name()),
            &format!("it should hold `{}`", roots[0]),
        ));
    }
    read(&root)
}

impl<'a> Element<'a> {
    pub(crate) fn name(&self) -> &'a str {
        self.node.tag_name().name()
    }

    /// Its children that have one of these `names`.
    pub(crate) fn all(&self, names: &[&str]) -> impl Iterator<Item = Self> {
        let children = self.node.children().filter(|node| names.contains(&node.tag_name().name()));
        children.map(|node| Self { node, start: self.start })
    }

    /// The text of its child called `name`.
    pub(crate) fn text_of(&self, name: &str) -> Option<&'a str> {
        self.all(&[name]).next()?.node.text().map(str::trim)
    }

    /// What `read` makes of its attribute `name`, if it has that.
    pub(crate) fn maybe<T>(
        &self,
        name: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Finding> {
        let refusal =
            |text: &str| self.refuse(format!("`{text:.40}` is not a valid `{name}`"), "correct it");
        self.node
            .attribute(name)
            .map(|text| read(text.trim()).ok_or_else(|| refusal(text)))
            .transpose()
    }

    /// The same for an attribute that it must have.
    pub(crate) fn need<T>(
        &self,
        name: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<T, Finding> {
        self.maybe(name, read)?
            .ok_or_else(|| self.refuse(format!("this `{}` has no `{name}`", self.name()), "add it"))
    }

    /// An error at its line.
    pub(crate) fn refuse(&self, message: impl Into<String>, hint: &str) -> Finding {
        (Problem::error(Path::default(), message, hint), Some(self.start + self.node.range().start))
    }
}

/// The offset of the first element past the depth limit. The parser recurses, so this comes first.
fn too_deep(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    let mut at = 0;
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

pub(crate) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The name of the first element, without its prefix. Only what comes before that is read.
pub(crate) fn root_name(text: &str) -> Option<&str> {
    let mut reader = quick_xml::Reader::from_str(Some(text).filter(|text| is_xml(text))?);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(_) | Event::Empty(_) => {
                let is_end = |c: char| c.is_whitespace() || c == '/' || c == '>';
                let name = text.get(start..)?.split_once('<')?.1.split(is_end).next()?;
                return name.rsplit(':').next();
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}
