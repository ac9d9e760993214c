//! Saving what has been typed into a session's nodes, and the hidden faults of an assignment.

use std::collections::BTreeMap;

use host::Folder;
use kernel::lock;
use scenario::Scenario;

use super::Session;
use crate::{Result, executor::has_hidden_faults};

impl Session {
    /// The scenario with the work that is in its nodes now, and what has been left out of that. With `keep`, that
    /// work becomes part of the session's own scenario, and so outlasts a stop.
    pub fn save_work(&self, keep: bool) -> Result<(Scenario, Vec<String>)> {
        self.change(move |runner| runner.save_work(keep))
    }

    /// Has the nodes get these faults, by name, whenever they start. No scenario or file shows them.
    pub fn hide_faults(&self, faults: Option<BTreeMap<String, Vec<String>>>) {
        *lock(&self.shared.hidden_faults) = faults.map(Into::into);
    }

    /// Whether each of the nodes that run has been started with such faults.
    pub fn has_hidden_faults(&self) -> bool {
        has_hidden_faults(&Folder::private_in(self.dir()))
    }
}
