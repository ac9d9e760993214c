//! Parsing XML, within limits. A DTD is refused, so no entity can expand.

use roxmltree::{Document, ParsingOptions};

use super::{Finding, MAX_DEPTH, text::offset};
use crate::{Path, Problem};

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
