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
