//! What is wrong with a scenario, and where in it.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Whether a problem stops a scenario from running.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The scenario cannot run.
    Error,
    /// The scenario runs, but perhaps not as meant.
    Warning,
}

/// A place in a scenario, as a JSON Pointer such as `/links/2/ends/0`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
pub struct Path(String);

impl Path {
    /// The top-level key `key`.
    pub fn to(key: &str) -> Self {
        Self::default().join(key)
    }

    /// The node called `name`.
    pub fn node(name: &str) -> Self {
        Self::to("nodes").join(name)
    }

    /// The link at `index` in the list of links.
    pub fn link(index: usize) -> Self {
        Self::to("links").join(index)
    }

    /// One end of the link at `index`.
    pub fn end(index: usize, side: usize) -> Self {
        Self::link(index).join("ends").join(side)
    }

    /// The key or index `step` below this place.
    pub fn join(&self, step: impl fmt::Display) -> Self {
        Self(format!("{}/{}", self.0, step.to_string().replace('~', "~0").replace('/', "~1")))
    }

    /// As a JSON pointer.
    pub fn pointer(&self) -> &str {
        &self.0
    }

    /// The place that holds this one, unless this is the whole scenario.
    pub fn parent(&self) -> Option<Self> {
        self.0.rsplit_once('/').map(|(parent, _)| Self(parent.into()))
    }
}

/// One finding about a scenario.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    /// Whether it stops the scenario from running.
    pub severity: Severity,
    /// Where in the scenario it is.
    pub path: Path,
    /// What is wrong.
    pub message: String,
    /// What to try.
    pub hint: String,
}

impl Problem {
    /// A problem that stops the scenario from running.
    pub fn error(path: Path, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { severity: Severity::Error, path, message: message.into(), hint: hint.into() }
    }

    /// A problem that does not.
    pub fn warning(path: Path, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(path, message, hint) }
    }

    /// Makes an error about something missing into a warning that it is left out.
    pub fn skip(&mut self) {
        self.severity = Severity::Warning;
        self.hint = "going on without it".into();
    }

    /// The same, as a warning.
    pub fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    /// Whether it stops the scenario from running.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.message, self.hint)
    }
}

/// A hint for a word that is not among `known`: the nearest one, or else the choices.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(80).collect();
    let nearest = known
        .iter()
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= word.len().div_ceil(3) && *distance < word.len())
        .min_by_key(|(distance, _)| *distance);
    match nearest {
        Some((_, name)) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there are none".into(),
        None if known.len() > LISTED => format!("choose from {}, ...", known[..LISTED].join(", ")),
        None => format!("choose from {}", known.join(", ")),
    }
}
