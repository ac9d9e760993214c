//! What a recording keeps, beyond what it always does.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::is_default;
use crate::Time;

/// Settings for `corectl run --record` and `corectl sweep`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RecordSettings {
    /// The time between samples of flows and links. Default 100ms.
    #[serde(skip_serializing_if = "is_default")]
    pub interval: Option<Time>,
    /// Files to copy out of nodes at the end.
    #[serde(skip_serializing_if = "is_default")]
    pub files: Vec<RecordedFile>,
    /// Commands that print numbers.
    #[serde(skip_serializing_if = "is_default")]
    pub numbers: Vec<RecordedNumber>,
}

impl RecordSettings {
    /// The time between samples.
    pub fn interval(&self) -> Time {
        self.interval.unwrap_or(Time::from_nanos(100_000_000))
    }
}

/// A file in a node.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecordedFile {
    /// The node.
    pub node: String,
    /// Its path there, absolute or in the node's folder.
    pub path: String,
}

/// A command that prints one number, or lines that each have a name and a number.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecordedNumber {
    /// What results call it.
    pub name: String,
    /// The node to run it in.
    pub node: String,
    /// A shell command.
    pub run: String,
    /// It also runs at this interval. By default it runs only at the end.
    #[serde(default, skip_serializing_if = "is_default")]
    pub every: Option<Time>,
    /// The unit that plots show.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: Option<String>,
}
