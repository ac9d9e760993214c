//! Scenarios as files, and the browser GUI's address.

use std::collections::BTreeMap;

use scenario::{Problem, Scenario};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What a file says.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Imported {
    /// The scenario.
    pub scenario: Scenario,
    /// What may not work as meant. Each message starts with its line.
    pub warnings: Vec<Problem>,
    /// The value that each of the file's parameters has in `scenario`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<String, String>,
}

/// A lab of Kathará, Netkit or containerlab, as the files of its folder.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LabFiles {
    /// The path of its lab.conf or its topology file, among `files`.
    pub main: String,
    /// The text of each file, by its path.
    pub files: BTreeMap<String, String>,
    /// Its nodes run the programs of the daemon's machine, and no images.
    #[serde(default)]
    pub host_programs: bool,
}

/// How to save a session.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SaveRequest {
    /// yaml, json or xml. Default yaml.
    pub format: Option<String>,
    /// Also makes the work part of the session's own scenario, so that it outlasts a stop.
    pub keep: bool,
}

/// A session's scenario with the work that is in its nodes.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct SavedScenario {
    /// The file.
    pub text: String,
    /// What is in the nodes, and not in the file.
    pub warnings: Vec<String>,
}

/// A scenario that comes with Ferrocore.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Example {
    /// What it shows.
    pub description: String,
    /// The scenario, which has a name.
    pub scenario: Scenario,
}

/// How to serve the browser GUI.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GuiRequest {
    /// Its port on loopback. Default: the one that it has, else 4039, else any that is free.
    pub port: Option<u16>,
}

/// Where the browser GUI is.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct GuiView {
    /// Its address, with the token.
    pub url: String,
}
