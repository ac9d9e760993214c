//! A native file's `parameters`, and the `${{ name }}` in its values.
//!
//! They are replaced before the file is read as a scenario, so a value has the type of the key that it lands in.
//! The file is parsed and written again for that. No value can therefore change the file's structure.

mod quoting;
mod rewriting;

use std::collections::HashSet;

use indexmap::IndexMap;
use scenario::{Path, Problem, Setting, did_you_mean};
use serde::Deserialize;

use self::quoting::Place;
use crate::{
    native,
    reader::{Finding, MAX_BYTES},
};

const OPEN: &str = "${{";
const MAX_PARAMETERS: usize = 1000;
const MAX_VALUE_BYTES: usize = 64 << 10;

/// What a user sets for one reading of a file.
#[derive(Debug, Clone, Default)]
pub struct Choices {
    /// Values in place of the parameters' defaults.
    pub values: IndexMap<String, String>,
    /// A seed in place of the file's.
    pub seed: Option<u64>,
}

/// A file with its parameters replaced.
pub(crate) struct Expansion {
    pub text: String,
    /// The value that each parameter had.
    pub values: IndexMap<String, String>,
    pub warnings: Vec<Finding>,
    /// For each value, its offset here and in the original.
    origins: Vec<(usize, usize)>,
}

impl Expansion {
    /// Moves a finding about its text to the same place in the original.
    pub(crate) fn place(&self, (problem, offset): Finding) -> Finding {
        let origin =
            |offset| self.origins[..self.origins.partition_point(|own| own.0 <= offset)].last();
        (problem, offset.and_then(origin).map(|own| own.1))
    }
}

#[derive(Deserialize)]
struct Head {
    parameters: Option<IndexMap<String, Setting>>,
    seed: Option<Setting>,
}

/// The values that references stand for, and the names that have been used.
struct Scope {
    values: IndexMap<String, String>,
    used: HashSet<String>,
}

impl Scope {
    /// `text` with its references replaced, for a value that goes to `place`.
    fn substitute(&mut self, text: &str, place: Place) -> Result<String, Problem> {
        let refuse = |message: String, hint: String| Problem::error(Path::default(), message, hint);
        let mut quoter = quoting::Quoter::new(place, text);
        let mut rest = text;
        while let Some((before, after)) = rest.split_once(OPEN) {
            quoter.push_written(before);
            let unclosed =
                || refuse(format!("`{OPEN}` has no `}}}}`"), "write `${{ name }}`".into());
            let (name, tail) = after.split_once("}}").ok_or_else(unclosed)?;
            let name = name.trim();
            rest = tail;
            if name == "'${{'" {
                quoter.push_written(OPEN);
                continue;
            }
            let value = self.values.get(name).ok_or_else(|| unknown(name, &self.values))?;
            if !quoter.push_value(value) {
                let message =
                    format!("the value of `{name}`, {value:?}, could be taken for code here");
                let hint =
                    "use only letters, digits and _.,:/+@%- in it, or pass it in a node's `env`";
                return Err(refuse(message, hint.into()));
            }
            self.used.insert(name.into());
            if quoter.text.len() > MAX_BYTES {
                return Err(too_long());
            }
        }
        quoter.push_written(rest);
        Ok(quoter.text)
    }
}

fn too_long() -> Problem {
    let hint = format!("the limit is {} MiB", MAX_BYTES >> 20);
    Problem::error(Path::default(), "with its parameters replaced, the file is too long", hint)
}

fn unknown(name: &str, values: &IndexMap<String, String>) -> Problem {
    let hint = if values.is_empty() {
        "declare it with its default in a YAML scenario, as `parameters: {delay: 10ms}`".into()
    } else {
        did_you_mean(name, values.keys().map(String::as_str))
    };
    Problem::error(Path::default(), format!("there is no parameter `{name}`"), hint)
}

/// Refuses the `choices` that are for a parameter which is not among `declared`.
pub(crate) fn check_declared(
    choices: &Choices,
    declared: &IndexMap<String, String>,
) -> Result<(), Finding> {
    match choices.values.keys().find(|name| !declared.contains_key(*name)) {
        Some(name) if name == "seed" => {
            Err((Problem::error(Path::default(), "`seed` is not a parameter", "use --seed"), None))
        }
        Some(name) => Err((unknown(name, declared), None)),
        None => Ok(()),
    }
}

fn check_parameter(name: &str, value: &str) -> Result<(), (String, String)> {
    let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    if name == "seed" {
        Err((
            "`seed` cannot be a parameter".into(),
            "`${{ seed }}` is the scenario's seed already".into(),
        ))
    } else if !is_name {
        Err((
            format!("{name:?} is not a parameter's name"),
            "use a letter, and then letters, digits, `_` and `-`".into(),
        ))
    } else if value.len() > MAX_VALUE_BYTES || value.contains('\0') {
        Err((format!("the value of `{name}` is not usable"), "use up to 64 KiB of text".into()))
    } else {
        Ok(())
    }
}

/// Replaces the parameters in `text`, unless it declares none.
pub(crate) fn expand(text: &str, choices: &Choices) -> Result<Option<Expansion>, Finding> {
    if !text.contains("parameters") {
        return Ok(None);
    }
    let section = Path::to("parameters");
    let offsets = native::offsets(text);
    let Some(&start) = offsets.get(&section) else { return Ok(None) };
    let head: Head = native::read(text).map_err(|(mut problem, offset)| {
        let is_at_reference = offset.is_some_and(|at| {
            text[..text.ceil_char_boundary(at + OPEN.len())]
                .rsplit('\n')
                .next()
                .is_some_and(|line| line.contains(OPEN))
        });
        if problem.hint.starts_with("check indentation") && is_at_reference {
            problem.hint = "inside brackets or braces, put `${{ name }}` in quotes".into();
        }
        (problem, offset)
    })?;
    let declared = head.parameters.unwrap_or_default().into_iter();
    let mut values: IndexMap<_, _> = declared.map(|(name, value)| (name, value.0)).collect();
    if values.len() > MAX_PARAMETERS {
        let hint = format!("the limit is {MAX_PARAMETERS}");
        return Err((Problem::error(section, "there are too many parameters", hint), Some(start)));
    }
    let about = |name: &str, problem| (problem, offsets.get(&section.join(name)).copied());
    if let Some((name, _)) = values.iter().find(|(_, default)| default.contains(OPEN)) {
        let problem = Problem::error(
            section.join(name),
            "a default cannot use a parameter",
            "write its value",
        );
        return Err(about(name, problem));
    }
    check_declared(choices, &values)?;
    values.extend(choices.values.clone());
    for (name, value) in &values {
        let refuse =
            |(message, hint)| about(name, Problem::error(section.join(name), message, hint));
        check_parameter(name, value).map_err(refuse)?;
    }
    let mut scope = Scope { values: values.clone(), used: HashSet::new() };
    let written = scope.substitute(&head.seed.map_or("0".into(), |seed| seed.0), Place::Text);
    let written = written.map_err(|problem| (problem, offsets.get(&Path::to("seed")).copied()))?;
    scope.values.insert("seed".into(), choices.seed.map_or(written, |seed| seed.to_string()));
    let (text, origins) = rewriting::rewrite(text, &mut scope)?;
    let mut warnings = Vec::new();
    for name in values.keys().filter(|name| !scope.used.contains(*name)) {
        let hint = format!("write \"{OPEN} {name} }}}}\" in a value");
        let problem = Problem::error(
            section.join(name),
            format!("nothing uses the parameter `{name}`"),
            hint,
        );
        if choices.values.contains_key(name) {
            return Err(about(name, problem));
        }
        warnings.push(about(name, problem.into_warning()));
    }
    Ok(Some(Expansion { text, values, warnings, origins }))
}
