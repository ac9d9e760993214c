//! Writing a parsed YAML file again, with brackets and braces, and with its parameters replaced.

use std::fmt::Write;

use scenario::{Path, Problem};
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use super::{OPEN, Scope, quoting::Place, too_long};
use crate::{
    reader::{Finding, MAX_BYTES},
    yaml,
};

/// A list or map that the parser is inside.
#[derive(Default)]
struct Open {
    is_map: bool,
    /// The number of its items so far, or of its keys and values.
    count: usize,
    /// Its last key, or its last item.
    last: String,
}

impl Open {
    fn awaits_key(&self) -> bool {
        self.is_map && self.count.is_multiple_of(2)
    }
}

/// What will read the value that comes next inside `open`.
fn place_in(open: &[Open]) -> Place {
    let steps =
        Vec::from_iter(open.iter().map(|own| if own.is_map { own.last.as_str() } else { "" }));
    let follows_dash_c =
        open.last().is_some_and(|list| list.last.starts_with('-') && list.last.ends_with('c'));
    match steps[..] {
        [.., "env" | "settings" | "sysctl" | "metadata", _] => Place::Text,
        [.., "files" | "templates" | "mako", _] => Place::Code,
        ["hooks", .., "script"]
        | [.., "run" | "command"]
        | [.., "startup" | "validate" | "shutdown", ""] => Place::Shell,
        [.., "command" | "entrypoint", ""] if follows_dash_c => Place::Shell,
        _ => Place::Text,
    }
}

/// Whether `text` can stand without quotes anywhere, and then be read as a number or a word.
fn is_bare(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.+-".contains(c))
}

fn refusal(message: &str, hint: &str) -> Problem {
    Problem::error(Path::default(), message, hint)
}

/// How to write one scalar.
fn scalar(
    text: &str,
    is_plain: bool,
    is_anchored: bool,
    open: &[Open],
    scope: &mut Scope,
) -> Result<String, Problem> {
    if !text.contains(OPEN) {
        let stays = is_plain && (is_bare(text) || ["~", "<<"].contains(&text));
        return Ok(if stays { text.into() } else { yaml::scalar(text) });
    } else if open.last().is_some_and(Open::awaits_key) {
        return Err(refusal("a key cannot use a parameter", "parameters stand only in values"));
    }
    // An alias could take it into a command.
    let place = if is_anchored { Place::Code } else { place_in(open) };
    let value = scope.substitute(text, place)?;
    let is_typed =
        place_in(open) == Place::Text && is_bare(&value) && !value.eq_ignore_ascii_case("null");
    Ok(if is_typed { value } else { yaml::scalar(&value) })
}

/// The text of a well-formed file without its `parameters`, and the offset of each value there and in `text`.
pub(super) fn rewrite(
    text: &str,
    scope: &mut Scope,
) -> Result<(String, Vec<(usize, usize)>), Finding> {
    let (mut out, mut origins) = (String::new(), Vec::new());
    let mut open: Vec<Open> = Vec::new();
    // While the parser is in the `parameters`, the length that `out` had before them.
    let mut before_section = None;
    for (event, span) in Parser::new_from_str(text).map_while(Result::ok) {
        let start = span.start.byte_offset().unwrap_or_default();
        let length = out.len();
        let (anchor, is_tagged) = match &event {
            Event::Scalar { anchor_id, tag, .. }
            | Event::SequenceStart { anchor_id, tag, .. }
            | Event::MappingStart { anchor_id, tag, .. } => (*anchor_id, tag.is_some()),
            Event::Alias { .. } | Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                (0, false)
            }
            _ => continue,
        };
        if is_tagged {
            return Err((
                refusal("a file with parameters cannot have YAML's tags", "remove it"),
                Some(start),
            ));
        } else if length > MAX_BYTES {
            return Err((too_long(), Some(start)));
        }
        origins.push((length, start));
        if anchor != 0 {
            let _ = write!(out, "&a{anchor} ");
        }
        match &event {
            Event::SequenceStart { .. } | Event::MappingStart { .. } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                out.push(if is_map { '{' } else { '[' });
                open.push(Open { is_map, ..Open::default() });
                continue;
            }
            Event::Alias { anchor_id, .. } => _ = write!(out, "*a{anchor_id} "),
            Event::Scalar { value, style, .. } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let written = scalar(value, is_plain, anchor != 0, &open, scope);
                out += &written.map_err(|problem| (problem, Some(start)))?;
                if matches!(&open[..], [top] if top.awaits_key()) && value == "parameters" {
                    before_section = Some(length);
                }
                if let Some(parent) = open.last_mut().filter(|own| own.awaits_key() || !own.is_map)
                {
                    parent.last = value.to_string();
                }
            }
            _ => out.push(if open.pop().is_some_and(|own| own.is_map) { '}' } else { ']' }),
        }
        let is_at_top = open.len() == 1;
        let Some(parent) = open.last_mut() else { continue };
        out += if parent.awaits_key() { ": " } else { ",\n " };
        parent.count += 1;
        if let Some(length) = before_section.take_if(|_| is_at_top && parent.awaits_key()) {
            out.truncate(length);
            origins.retain(|own| own.0 < length);
        }
    }
    Ok((out, origins))
}
