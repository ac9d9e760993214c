//! Session states, and the scripts that run on entering them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::keywords;
use crate::Time;

keywords! {
    /// The stages of a session's life, in order.
    State {
        /// The scenario is known, and nothing is built.
        Definition = "definition",
        /// Nodes and links are being built.
        Configuration = "configuration",
        /// Nodes and links exist, and services are starting.
        Instantiation = "instantiation",
        /// Everything runs.
        Runtime = "runtime",
        /// Stopping, with services still running.
        Datacollect = "datacollect",
        /// Stopped, or about to remove the nodes.
        Shutdown = "shutdown",
    }
}

impl State {
    /// CORE's number for it.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }

    /// The state with CORE's number, from 1 to 6.
    pub fn from_number(number: usize) -> Option<Self> {
        Self::ALL.get(number.checked_sub(1)?).copied()
    }
}

/// A shell script that runs on the host, as root, in the session's folder.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Hook {
    /// It runs when the session enters this state.
    pub state: State,
    /// The script's file name. Default `STATE_hook.sh`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The script.
    pub script: String,
    /// It is ended, and fails, after this long. By default it may take any time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Time>,
}

impl Hook {
    /// The script's name in the session's folder.
    pub fn file_name(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("{}_hook.sh", self.state))
    }
}
