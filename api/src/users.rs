//! Users who are not root, and the assignments of their classes.

use std::collections::BTreeSet;

use scenario::Scenario;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Whom the daemon takes the caller for.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Identity {
    /// The user, or nobody for root and members of `core`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Whether the caller may hand out assignments.
    pub teacher: bool,
    /// The classes that the caller teaches or attends. Root has all.
    pub classes: BTreeSet<String>,
}

/// A user who is not root.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct UserView {
    /// What the user signs in as.
    pub name: String,
    /// Whether the user teaches `classes`, and does not attend them.
    pub teacher: bool,
    /// The user's classes.
    pub classes: BTreeSet<String>,
    /// Whether the user is a member of `core-users`, and has that account's rights.
    pub has_login: bool,
    /// Whether the user has a personal link that works.
    pub has_link: bool,
    /// What the user's daemon and sessions take, while that daemon runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

/// How much of a quota is in use.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Usage {
    /// In bytes, with the cache of the user's files.
    pub memory: u64,
    /// Processes and threads.
    pub processes: u64,
    /// In bytes, if there is a quota for the disk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disk: Option<u64>,
}

/// What to set for a user. What is left out stays as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct UserEdit {
    /// Whether the user teaches `classes`.
    pub teacher: Option<bool>,
    /// The user's classes.
    pub classes: Option<BTreeSet<String>>,
}

/// The address with which one user signs in. The daemon cannot show it again.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct PersonalLink {
    /// The GUI's address, with the token.
    pub url: String,
    /// The token alone, for `Authorization: Bearer TOKEN`.
    pub token: String,
}

/// A lab to hand to a class.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewAssignment {
    /// The class.
    pub class: String,
    /// The lab, with its hidden checks and its faults.
    pub scenario: Scenario,
}

/// A lab that has been handed to a class.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct AssignmentView {
    /// Its name.
    pub name: String,
    /// The class.
    pub class: String,
    /// The names of its tasks.
    pub tasks: Vec<String>,
    /// For a student whose work has been checked: how many of those were done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub done: Option<usize>,
}

/// The session in which someone works on an assignment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct OpenedAssignment {
    /// Its number among that user's sessions.
    pub session: u32,
}

/// How far a class has got with an assignment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ClassProgress {
    /// The names of its tasks.
    pub tasks: Vec<String>,
    /// Every student of the class, in order of name.
    pub students: Vec<StudentProgress>,
}

/// How far one student has got.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct StudentProgress {
    /// The student.
    pub name: String,
    /// Whether the student has opened the assignment.
    pub has_opened: bool,
    /// For each task, whether it was done when the work was last checked.
    pub done: Vec<bool>,
    /// When that was, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checked_at: Option<u64>,
    /// The most tasks that any one check has found done.
    pub best: usize,
    /// How the student's scenario has differed from the teacher's at any check, such as `~ scenario: routing`.
    pub edits: Vec<String>,
    /// Why the work could not be checked just now, if that was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}
