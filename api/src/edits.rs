//! Changes to a session.

use std::{collections::BTreeMap, fmt};

use scenario::{Change, Jammer, LinkOptions, Node, Problem, RadioOptions, Setting};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::PortEdit;

/// How to go about a change.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct EditOptions {
    /// Only says what would change.
    pub dry_run: bool,
    /// Leaves out the services that cannot run here, instead of refusing the change.
    pub skip_missing: bool,
    /// Lets a session that is not running hold what this machine could not start.
    #[serde(rename = "draft", skip_serializing_if = "std::ops::Not::not")]
    pub is_draft: bool,
}

impl EditOptions {
    /// How CORE's clients change a session.
    pub const DRAFT: Self = Self { dry_run: false, skip_missing: false, is_draft: true };
}

/// A node to add.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewNode {
    /// Its name.
    pub name: String,
    /// What a scenario would say of it.
    #[serde(default)]
    pub node: Node,
}

/// A change to a node. What it leaves out stays as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NodeEdit {
    /// The kernel settings to set. One whose value is empty goes back to its usual value.
    pub sysctl: BTreeMap<String, Setting>,
    /// Turns a switch's spanning tree on, or off. Its priority and port costs go with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stp: Option<bool>,
    /// Its priority in that tree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stp_priority: Option<u16>,
    /// The settings to give its radios, or for a radio network all of its members'.
    #[serde(skip_serializing_if = "is_unset")]
    pub radio: RadioOptions,
    /// Makes it this jammer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jammer: Option<Jammer>,
    /// Makes it no jammer.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub remove_jammer: bool,
}

fn is_unset(options: &RadioOptions) -> bool {
    *options == RadioOptions::default()
}

/// A change to a link. What it leaves out stays as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LinkEdit {
    /// The options to set.
    pub set: LinkOptions,
    /// Sets them only for what this node, or `NODE:INTERFACE`, sends.
    pub from: Option<String>,
    /// Takes the link down, or brings it up.
    pub down: Option<bool>,
    /// What computed routing counts for it.
    pub cost: Option<u16>,
    /// Changes the VLANs or the spanning tree's cost of one end, or of each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<PortEdit>,
    /// The settings to give the radio that it is.
    #[serde(skip_serializing_if = "is_unset")]
    pub radio: RadioOptions,
}

/// One thing that differs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Difference {
    /// What happened to it.
    pub change: Change,
    /// What it is: `node a`, `link 3 (a, b)`, or a key of the scenario.
    pub subject: String,
    /// The keys that changed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<String>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { change, subject, keys } = self.clone();
        scenario::Difference { change, subject, keys, item: None }.fmt(f)
    }
}

/// What a change has done, or with `dry_run` would do.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Applied {
    /// Each node, link and setting that differs.
    pub changes: Vec<Difference>,
    /// What may now not work as meant.
    pub warnings: Vec<Problem>,
}

/// What to start afresh.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RestartRequest {
    /// These nodes, running or not. With none: every node that has ended, and the fabric if that has.
    pub nodes: Vec<String>,
}

/// What has been started afresh.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Restarted {
    /// These nodes.
    pub nodes: Vec<String>,
    /// The fabric process, and with it every link and service.
    pub fabric: bool,
}
