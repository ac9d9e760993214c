//! Writes YAML as a person would: what fits on a line stays on one, and scripts are blocks.

use std::fmt::Write;

use serde_json::{Map, Value};

const WIDTH: usize = 100;
/// The keys whose text may look like a number, and is read as text all the same.
const NUMERIC: [&str; 2] = ["queue", "ber"];

pub(super) fn write(document: &Value) -> String {
    let mut out = String::new();
    if let Some(map) = document.as_object() {
        entries(&mut out, map, 0);
    }
    out[1..].to_owned() + "\n"
}

/// Starts each entry on a new line.
fn entries(out: &mut String, map: &Map<String, Value>, indent: usize) {
    for (key, value) in map {
        let name = scalar(key);
        let _ = if name.len() > WIDTH {
            write!(out, "\n{0:indent$}? {name}\n{0:indent$}:", "")
        } else {
            write!(out, "\n{:indent$}{name}:", "")
        };
        // The nodes and the links get a line each, however few they are.
        let is_listing = indent == 0 && !["origin", "service_dirs"].contains(&key.as_str());
        after_mark(
            out,
            key,
            value,
            indent,
            if is_listing { 0 } else { WIDTH.saturating_sub(indent + name.len() + 2) },
        );
    }
}

/// Writes `value` after the `key:` or `-` at `indent`, on that line if it takes no more than `room`.
fn after_mark(out: &mut String, key: &str, value: &Value, indent: usize, room: usize) {
    let mut line = String::new();
    let fits = flow(&mut line, key, value, room);
    match value {
        Value::String(text) if is_block(text) => block(out, text, indent + 2),
        Value::Object(map) if !fits && !map.is_empty() => entries(out, map, indent + 2),
        Value::Array(items) if !fits && !items.is_empty() => {
            for own in items.iter() {
                item(out, own, indent + 2);
            }
        }
        _ => _ = write!(out, " {line}"),
    }
}

fn item(out: &mut String, value: &Value, indent: usize) {
    let mut rest = String::new();
    after_mark(&mut rest, "", value, indent, WIDTH.saturating_sub(indent + 2));
    let _ = write!(out, "\n{:indent$}- {}", "", rest.trim_start_matches([' ', '\n']));
}

/// Adds `value` to one line, and says whether that is the way to write it. If not, a list or map may be cut short.
fn flow(line: &mut String, key: &str, value: &Value, room: usize) -> bool {
    let mut all = |brackets: [char; 2],
                   parts: &mut dyn Iterator<Item = (Option<&String>, &Value)>| {
        line.push(brackets[0]);
        for (at, (key, value)) in parts.enumerate() {
            line.push_str(if at == 0 { "" } else { ", " });
            if let Some(key) = key {
                let _ = write!(line, "{}: ", scalar(key));
            }
            if !flow(line, key.map_or("", String::as_str), value, room) {
                return false;
            }
        }
        line.push(brackets[1]);
        true
    };
    let is_whole = match value {
        Value::Array(items) => all(['[', ']'], &mut items.iter().map(|item| (None, item))),
        Value::Object(map) => {
            all(['{', '}'], &mut map.iter().map(|(key, value)| (Some(key), value)))
        }
        Value::String(text) => {
            let is_number = NUMERIC.contains(&key)
                && text.parse::<f64>().is_ok_and(|number| format!("{number}") == *text);
            line.push_str(&if is_number { text.clone() } else { scalar(text) });
            !is_block(text)
        }
        other => {
            let text = other.to_string();
            line.push_str(text.strip_suffix(".0").unwrap_or(&text));
            true
        }
    };
    is_whole && line.len() <= room
}

/// Whether YAML takes `c` as it stands, within a line.
fn is_printable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// Quoted unless every version of YAML reads it as this text.
pub(crate) fn scalar(text: &str) -> String {
    const WORDS: [&str; 10] = ["true", "false", "yes", "no", "on", "off", "y", "n", "null", ""];
    let starts_well = text.starts_with(|c: char| c.is_alphanumeric() || "/_".contains(c));
    let is_numeric = text.starts_with(|c: char| c.is_ascii_digit())
        && (text.starts_with("0x")
            || text.starts_with("0o")
            || text.chars().all(|c| c.is_ascii_hexdigit() || "._-+".contains(c)));
    let is_simple = text.chars().all(|c| c.is_alphanumeric() || " ._-/%+=()@$".contains(c))
        && !text.ends_with(' ');
    if starts_well
        && is_simple
        && !is_numeric
        && text.parse::<f64>().is_err()
        && !WORDS.contains(&text.to_lowercase().as_str())
    {
        return text.into();
    }
    if text.contains(['"', '\\']) && !text.contains('\'') && text.chars().all(is_printable) {
        return format!("'{text}'");
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        '\n' => "\\n".into(),
        '\t' => "\\t".into(),
        _ if is_printable(c) => c.into(),
        _ => format!("\\u{:04x}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn is_block(text: &str) -> bool {
    text.contains('\n')
        && !text.trim().is_empty()
        && text.chars().all(|c| is_printable(c) || "\n\t".contains(c))
}

fn block(out: &mut String, text: &str, indent: usize) {
    let is_indented = text.trim_start_matches('\n').starts_with([' ', '\t']);
    let ending = match text.len() - text.trim_end_matches('\n').len() {
        0 => "-",
        1 => "",
        _ => "+",
    };
    let _ = write!(out, " |{}{ending}", if is_indented { "2" } else { "" });
    for line in text.strip_suffix('\n').unwrap_or(text).split('\n') {
        let _ = write!(out, "\n{:1$}{line}", "", if line.is_empty() { 0 } else { indent });
    }
}
