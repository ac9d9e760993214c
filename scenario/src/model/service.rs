//! What a scenario says about services, and about nodes that have a root file system of their own.

use std::{fmt, path::PathBuf, str::FromStr};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{NodeType, is_default, keywords};
use crate::{
    Time,
    text_value::{ValueError, text_value},
};

keywords! {
    /// How a service is known to have started.
    #[derive(Default)]
    Validation {
        /// Each startup command exits with status 0.
        #[default]
        Blocking = "blocking",
        /// The startup commands run on, and the validate commands come to succeed.
        NonBlocking = "non-blocking",
        /// The startup commands run on, and none has failed when the time-out has passed.
        Timer = "timer",
    }
}

/// The value of a service's setting. The service gives it its type.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Setting(pub String);

impl FromStr for Setting {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

text_value!(
    Setting, read by crate::text_value::read_spelled,
    "8080", "Text, a number, or true or false", Number, Boolean
);

/// How one node's service differs from the standard one.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Overrides {
    /// One of the service's named sets of settings.
    #[serde(skip_serializing_if = "is_default")]
    pub mode: Option<String>,
    /// Settings, which win over the mode's.
    #[serde(skip_serializing_if = "is_default")]
    pub settings: IndexMap<String, Setting>,
    /// Files to replace or add, byte for byte.
    #[serde(skip_serializing_if = "is_default")]
    pub files: IndexMap<String, String>,
    /// Files to replace or add, as minijinja templates.
    #[serde(skip_serializing_if = "is_default")]
    pub templates: IndexMap<String, String>,
    /// Files to replace or add, as CORE's Mako templates.
    #[serde(skip_serializing_if = "is_default")]
    pub mako: IndexMap<String, String>,
    /// Further private directories.
    #[serde(skip_serializing_if = "is_default")]
    pub directories: Vec<String>,
    /// Shell commands in place of the service's own, byte for byte.
    #[serde(skip_serializing_if = "is_default")]
    pub startup: Option<Vec<String>>,
    /// Likewise.
    #[serde(skip_serializing_if = "is_default")]
    pub validate: Option<Vec<String>>,
    /// Likewise.
    #[serde(skip_serializing_if = "is_default")]
    pub shutdown: Option<Vec<String>>,
    /// How it is known to have started.
    #[serde(skip_serializing_if = "is_default")]
    pub validation: Option<Validation>,
    /// How long that may take.
    #[serde(skip_serializing_if = "is_default")]
    pub timeout: Option<Time>,
    /// Where it comes in the node's startup. Lower is earlier.
    #[serde(skip_serializing_if = "is_default")]
    pub index: Option<i32>,
}

impl Overrides {
    /// These overrides, with `base`'s where they are silent.
    pub fn over(&self, base: &Self) -> Self {
        fn merged<T: Clone>(
            base: &IndexMap<String, T>,
            own: &IndexMap<String, T>,
        ) -> IndexMap<String, T> {
            base.clone().into_iter().chain(own.clone()).collect()
        }
        let is_own = |name: &String| {
            [&self.files, &self.templates, &self.mako].iter().any(|own| own.contains_key(name))
        };
        let inherited = |files: &IndexMap<String, String>| {
            files.clone().into_iter().filter(|(name, _)| !is_own(name)).collect()
        };
        let own = self.clone();
        Self {
            mode: own.mode.or_else(|| base.mode.clone()),
            settings: merged(&base.settings, &own.settings),
            files: merged(&inherited(&base.files), &own.files),
            templates: merged(&inherited(&base.templates), &own.templates),
            mako: merged(&inherited(&base.mako), &own.mako),
            directories: [base.directories.clone(), own.directories].concat(),
            startup: own.startup.or_else(|| base.startup.clone()),
            validate: own.validate.or_else(|| base.validate.clone()),
            shutdown: own.shutdown.or_else(|| base.shutdown.clone()),
            validation: own.validation.or(base.validation),
            timeout: own.timeout.or(base.timeout),
            index: own.index.or(base.index),
        }
    }
}

/// A node type of the scenario's own.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CustomType {
    /// The built-in type that it is a kind of.
    #[serde(skip_serializing_if = "is_default")]
    pub base: NodeType,
    /// The services of a node that lists none.
    #[serde(skip_serializing_if = "is_default")]
    pub services: Option<Vec<String>>,
    /// Overrides by service, on which a node's own build.
    #[serde(skip_serializing_if = "is_default")]
    pub configure: IndexMap<String, Overrides>,
    /// Kernel settings, to which a node's own are added.
    #[serde(skip_serializing_if = "is_default")]
    pub sysctl: std::collections::BTreeMap<String, Setting>,
}

/// A file or folder of the host's, shown in a node.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Bind {
    /// Where it is on the host.
    #[schema(value_type = String)]
    pub source: PathBuf,
    /// Where it is in the node.
    #[schema(value_type = String)]
    pub path: PathBuf,
    /// The node cannot change it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub read_only: bool,
}

/// One of Docker's or Podman's named volumes, shown in a container.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Volume {
    /// Its name. It is made if need be.
    pub name: String,
    /// Where it is in the node.
    #[schema(value_type = String)]
    pub path: PathBuf,
    /// Puts the session's and the node's number before the name.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unique: bool,
    /// Removes the volume when the session stops.
    #[serde(default, skip_serializing_if = "is_default")]
    pub delete: bool,
}
