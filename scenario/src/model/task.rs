//! What a lab asks its students to do.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Under this key, the `metadata` of a student's copy of a lab names the assignment. Its hidden checks are elsewhere.
pub const ASSIGNMENT_KEY: &str = "assignment";

/// One thing for a student to do. It is done when all the checks that name it pass.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LabTask {
    /// Its heading, and the `task` of its checks.
    pub name: String,
    /// What to do, in Markdown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// What a student is offered once one of its checks has failed, in Markdown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
}
