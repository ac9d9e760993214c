//! The native format: YAML, of which JSON is a part.

use std::borrow::Cow;

use scenario::{Path, Problem, ValueError, did_you_mean, text_value::keeping_spellings};
use serde::de::IgnoredAny;
use serde_saphyr::{
    Budget, Error, Options, UserMessageFormatter,
    granit_parser::{Event, Parser},
};

use crate::{
    Diagnostics,
    reader::{Finding, MAX_DEPTH, Offsets, Reader, Reading, Source},
    text::offset,
};

const SEE_DOCS: &str = "docs/ describes the format";

/// Ferrocore's own format.
pub(crate) struct Native;

impl Reader for Native {
    fn source(&self) -> Source {
        Source::Native
    }

    fn recognises(&self, _: &str) -> bool {
        true
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        let scenario = read(text).map_err(|finding| vec![finding])?;
        Ok(Reading { scenario, offsets: Offsets::new(), findings: Vec::new() })
    }
}

/// Reads YAML that is not a scenario, with the same limits and the same kind of message.
pub fn parse_yaml<T: serde::de::DeserializeOwned>(
    file: &str,
    text: &str,
) -> Result<T, Diagnostics> {
    read(text).map_err(|finding| Diagnostics::new(file, text, vec![finding]))
}

pub(crate) fn read<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, Finding> {
    // The size limit bounds what is written out; the parser's alias limits bound what is repeated.
    let mut budget = Budget::default();
    budget.max_depth = MAX_DEPTH;
    budget.max_events = 40_000_000;
    budget.max_nodes = 20_000_000;
    budget.max_aliases = 1_000_000;
    budget.max_merge_keys = 1_000_000;
    budget.enforce_alias_anchor_ratio = false;
    let mut options = Options::default();
    options.budget = Some(budget);
    options.with_snippet = false;
    // Otherwise nodes called `n`, `y`, `no` or `on` would be booleans.
    options.strict_booleans = true;
    let read = || serde_saphyr::from_str_with_options(&as_yaml(text), options);
    keeping_spellings(read).map_err(|error| {
        let (message, hint) = describe(error.original_error());
        let place =
            error.location().map(|at| offset(text, at.line() as usize, at.column() as usize));
        (Problem::error(Path::default(), message, hint), place)
    })
}

/// JSON's strings may hold characters that YAML's must escape.
fn as_yaml(text: &str) -> Cow<'_, str> {
    let is_unprintable = |c| matches!(c, '\x7f'..='\u{9f}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}');
    if !text.contains(is_unprintable) || serde_json::from_str::<IgnoredAny>(text).is_err() {
        return text.into();
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if is_unprintable(c) {
            escaped += &format!("\\u{:04x}", u32::from(c))
        } else {
            escaped.push(c)
        }
    }
    escaped.into()
}

fn describe(error: &Error) -> (String, String) {
    match error {
        Error::SerdeUnknownField { field, expected, .. } => {
            let hint = match field.as_str() {
                "bandwidth" | "bw" if expected.contains(&"rate") => "did you mean `rate`?".into(),
                "latency" if expected.contains(&"delay") => "did you mean `delay`?".into(),
                _ => did_you_mean(field, expected.iter().copied()),
            };
            (format!("unknown key `{field}`"), hint)
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => {
            (format!("unknown value `{variant}`"), did_you_mean(variant, expected.iter().copied()))
        }
        Error::SerdeMissingField { field: "version", .. } | Error::Eof { .. } => {
            ("the file has no `version`".into(), "start it with `version: 1`".into())
        }
        Error::SerdeMissingField { field, .. } => {
            (format!("`{field}` is missing"), format!("add it; {SEE_DOCS}"))
        }
        Error::DuplicateMappingKey { key, .. } => (
            format!("the name `{}` is used twice", key.as_deref().unwrap_or_default()),
            "rename or remove one of them".into(),
        ),
        Error::InvalidScalar { ty, .. } if ty.starts_with(['u', 'i']) => {
            let most = if *ty == "u16" { " up to 65535" } else { "" };
            (format!("expected a whole number{most}"), "write digits alone, with no unit".into())
        }
        Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } => (
            "the file nests or repeats too much".into(),
            format!("the limits are {MAX_DEPTH} levels, and a million values repeated by aliases"),
        ),
        Error::Message { msg, .. } => match msg.rsplit_once(ValueError::SEPARATOR) {
            Some((message, hint)) => (message.into(), hint.into()),
            None => (msg.clone(), SEE_DOCS.into()),
        },
        other => {
            let text = other.render_with_formatter(&UserMessageFormatter);
            let message = text.rsplit_once(" at line ").map_or(text.as_str(), |parts| parts.0);
            (message.into(), format!("check indentation and brackets; {SEE_DOCS}"))
        }
    }
}

/// A list or map that the parser is inside.
enum Open {
    List { path: Path, next: usize },
    Map { path: Path, key: Option<Path> },
}

/// Where each key and list item of a well-formed file starts.
pub(super) fn offsets(text: &str) -> Offsets {
    let mut offsets = Offsets::new();
    let mut open: Vec<Open> = Vec::new();
    for (event, span) in Parser::new_from_str(text).map_while(Result::ok) {
        let start = span.start.byte_offset().unwrap_or_default();
        match event {
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                open.pop();
                continue;
            }
            Event::Scalar { .. }
            | Event::Alias { .. }
            | Event::SequenceStart { .. }
            | Event::MappingStart { .. } => {}
            _ => continue,
        }
        let path = match open.last_mut() {
            None => Path::default(),
            Some(Open::List { path, next }) => {
                *next += 1;
                path.join(*next - 1)
            }
            Some(Open::Map { path, key }) => key.take().unwrap_or_else(|| {
                let name = if let Event::Scalar { value, .. } = &event { value } else { "" };
                key.insert(path.join(name)).clone()
            }),
        };
        offsets.entry(path.clone()).or_insert(start);
        match event {
            Event::SequenceStart { .. } => open.push(Open::List { path, next: 0 }),
            Event::MappingStart { .. } => open.push(Open::Map { path, key: None }),
            _ => {}
        }
    }
    offsets
}
