//! What core-daemon asks of a user's daemon beyond the REST API. It passes on no client's request for these paths.

use std::collections::BTreeMap;

use scenario::{Check, LabTask, Scenario};
use serde::{Deserialize, Serialize};

/// Takes a message, and raises it as an alert in each running session.
pub(crate) const ALERT: &str = "/private/alert";
/// Takes a session's number, and gives the name of the assignment that its scenario says it is, or null.
pub(crate) const ASSIGNMENT: &str = "/private/assignment";
/// Takes [`HiddenFaults`].
pub(crate) const FAULTS: &str = "/private/faults";
/// Takes [`TeachersChecks`], and gives the result of each task.
pub(crate) const CHECK: &str = "/private/check";
/// Takes [`HandedOut`], and gives a line for each way in which the session's scenario differs.
pub(crate) const EDITS: &str = "/private/edits";

/// The faults that a session's nodes are to get as they start.
#[derive(Serialize, Deserialize)]
pub(crate) struct HiddenFaults {
    pub session: u32,
    pub faults: Option<BTreeMap<String, Vec<String>>>,
}

/// An assignment's tasks and checks as the teacher wrote them, whatever the student's scenario says by now.
#[derive(Serialize, Deserialize)]
pub(crate) struct TeachersChecks {
    pub session: u32,
    pub tasks: Vec<LabTask>,
    pub checks: Vec<Check>,
    /// The work counts only if the session has been started with its faults.
    pub has_faults: bool,
}

/// The scenario that a session was made from.
#[derive(Serialize, Deserialize)]
pub(crate) struct HandedOut {
    pub session: u32,
    pub scenario: Scenario,
}
