//! `service.yaml`.

use std::net::IpAddr;

use indexmap::IndexMap;
use minijinja::Value;
use scenario::{Overrides, Setting, Time, Validation, did_you_mean};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) const VERSION: u32 = 1;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Whether `text` is an IP address, with or without a prefix length.
pub(crate) fn is_address(text: &str) -> bool {
    text.parse::<IpAddr>().is_ok() || text.parse::<ipnet::IpNet>().is_ok()
}

/// An integer in any of YAML's notations, such as `1_000` or `0x10`.
fn integer(text: &str) -> Option<i64> {
    let digits = text.replace('_', "").to_lowercase();
    let with_prefix = |(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix));
    let (digits, radix) = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(with_prefix)
        .unwrap_or((&digits, 10));
    i64::from_str_radix(digits, radix).ok()
}

fn number(text: &str) -> Option<f64> {
    let decimal = text.replace('_', "").parse::<f64>().ok().filter(|number| number.is_finite());
    decimal.or_else(|| Some(integer(text)? as f64))
}

/// An integer, or a number such as `2.0` or `1e3` that equals one.
fn whole_number(text: &str) -> Option<i64> {
    integer(text).or_else(|| number(text)?.to_string().parse().ok())
}

/// Lists each key once, for the struct and for `like`.
macro_rules! manifest {
    ($($(#[$doc:meta])* $key:ident: $type:ty,)+) => {
        /// What a service is.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct Manifest {
            /// The format's version: 1.
            pub version: u32,
            /// The name by which scenarios list it.
            pub name: String,
            $(
                $(#[$doc])*
                #[serde(default, skip_serializing_if = "is_default")]
                pub $key: $type,
            )+
        }

        impl Manifest {
            /// Takes from `base` each key that this one leaves out.
            pub(crate) fn inherit(&mut self, base: &Self) {
                $(if is_default(&self.$key) {
                    self.$key = base.$key.clone();
                })+
            }
        }
    };
}

manifest! {
    /// A service whose keys and templates it has, where it has none of its own.
    like: Option<String>,
    /// The heading that it is listed under.
    group: String,
    /// What it does.
    description: String,
    /// It installs routes, so computed routing leaves its node alone.
    routing: bool,
    /// The programs that it needs, each with the package that has it. `a|b` takes either.
    executables: IndexMap<String, String>,
    /// Where to look for them before PATH.
    search: Vec<String>,
    /// Services that start before it, and that a node gets along with it.
    dependencies: Vec<String>,
    /// Where it comes in a node's startup. Lower is earlier. Default 50.
    index: Option<i32>,
    /// Folders that each node has empty and to itself.
    directories: Vec<String>,
    /// Folders that each node has a copy of.
    shadow: Vec<Shadow>,
    /// The language of its templates.
    syntax: Syntax,
    /// Files to render: absolute, or in the node's folder.
    files: Vec<String>,
    /// Pieces that it adds to files, which may be other services'.
    fragments: Vec<Fragment>,
    /// Shell commands that start it.
    startup: Vec<String>,
    /// Shell commands that succeed while it works.
    validate: Vec<String>,
    /// Shell commands that stop it.
    shutdown: Vec<String>,
    /// How it is known to have started.
    validation: Validation,
    /// How long each command, or validation, may take. Default 30s.
    timeout: Option<Time>,
    /// What a scenario can set.
    settings: IndexMap<String, SettingSpec>,
    /// Named sets of settings.
    modes: IndexMap<String, IndexMap<String, Setting>>,
    /// Further names for templates, each with a minijinja expression for its value.
    variables: IndexMap<String, String>,
}

/// A template language.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Syntax {
    /// minijinja.
    #[default]
    Jinja,
    /// The common part of CORE's Mako.
    Mako,
}

/// A folder that each node has a copy of.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Shadow {
    /// Where it is in the node.
    pub path: String,
    /// What to copy: absolute, or in the service's folder. Default: the host's folder at `path`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub source: Option<String>,
    /// Renders each file as a template.
    #[serde(default, skip_serializing_if = "is_default")]
    pub templates: bool,
    /// Copies the subfolder with the node's name, or else `default`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub per_node: bool,
}

/// A piece of a file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Fragment {
    /// The file.
    pub into: String,
    /// The piece's template.
    pub template: String,
    /// Lower comes first. Equal ones come in the order in which their services start.
    #[serde(default)]
    pub order: i32,
}

/// The type of a setting.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum SettingType {
    /// Any text.
    #[default]
    String,
    /// True or false.
    Bool,
    /// A whole number.
    Int,
    /// Any number.
    Float,
    /// One of `options`.
    Choice,
    /// An IP address, with or without a prefix length.
    Address,
}

/// One setting of a service.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SettingSpec {
    /// Its type.
    #[serde(rename = "type")]
    pub kind: SettingType,
    /// Its value where a scenario gives none. Empty means that it is not set.
    #[serde(skip_serializing_if = "is_default")]
    pub default: Setting,
    /// What it is for.
    #[serde(skip_serializing_if = "is_default")]
    pub help: String,
    /// The values of a choice.
    #[serde(skip_serializing_if = "is_default")]
    pub options: Vec<Setting>,
}

impl SettingSpec {
    /// `text` as this setting's type, or what it should have been.
    fn parse(&self, text: &str) -> Result<Value, String> {
        let is_any = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        match self.kind {
            SettingType::Bool if is_any(["true", "1", "yes", "on"]) => Ok(true.into()),
            SettingType::Bool if text.is_empty() || is_any(["false", "0", "no", "off"]) => {
                Ok(false.into())
            }
            SettingType::Bool => Err("write true or false".into()),
            _ if text.is_empty() => Ok("".into()),
            SettingType::String => Ok(text.into()),
            SettingType::Int => {
                whole_number(text).map(Value::from).ok_or("write a whole number".into())
            }
            SettingType::Float => number(text).map(Value::from).ok_or("write a number".into()),
            SettingType::Choice => {
                let options = || self.options.iter().map(|option| option.0.as_str());
                let is_equal =
                    |option: &&str| number(option).is_some_and(|n| Some(n) == number(text));
                let found =
                    options().find(|option| *option == text).or_else(|| options().find(is_equal));
                found.map(Value::from).ok_or_else(|| did_you_mean(text, options()))
            }
            SettingType::Address if is_address(text) => Ok(text.into()),
            SettingType::Address => Err("write an IP address".into()),
        }
    }
}

/// What is wrong with a node's settings: where under its overrides, what, and a hint.
pub(crate) struct BadSetting(pub Vec<String>, pub String, pub String);

impl Manifest {
    /// Checks its name, and that its defaults and modes suit its settings.
    pub(crate) fn verify(&self) -> Result<(), String> {
        let name = &self.name;
        if !(1..=100).contains(&name.len()) || name.contains(|c: char| c == '/' || c.is_control()) {
            return Err(format!("{name:?} cannot be a service's name"));
        }
        if self.settings.contains_key("") {
            return Err("one of its settings has no `id`".into());
        }
        [None]
            .into_iter()
            .chain(self.modes.keys().cloned().map(Some))
            .try_for_each(|mode| self.values(&Overrides { mode, ..Overrides::default() }).map(drop))
            .map_err(|BadSetting(_, message, hint)| format!("{message} ({hint})"))
    }

    /// Each setting as it is written, for a node that has `overrides`. A later one wins.
    pub fn written<'a>(
        &'a self,
        overrides: &'a Overrides,
    ) -> impl Iterator<Item = (&'a String, &'a Setting)> {
        let mode = overrides.mode.as_ref().and_then(|mode| self.modes.get(mode));
        let defaults = self.settings.iter().map(|(key, spec)| (key, &spec.default));
        defaults.chain(mode.into_iter().flatten()).chain(&overrides.settings)
    }

    /// The value of each setting for a node that has `overrides`.
    pub(crate) fn values(
        &self,
        overrides: &Overrides,
    ) -> Result<IndexMap<String, Value>, BadSetting> {
        let name = &self.name;
        if let Some(mode) = overrides.mode.as_ref().filter(|mode| !self.modes.contains_key(*mode)) {
            let hint = did_you_mean(mode, self.modes.keys().map(String::as_str));
            return Err(BadSetting(
                vec!["mode".into()],
                format!("{name} has no mode `{mode}`"),
                hint,
            ));
        }
        let mut values = IndexMap::new();
        for (key, Setting(text)) in self.written(overrides) {
            let bad =
                |message, hint| BadSetting(vec!["settings".into(), key.clone()], message, hint);
            let spec = self.settings.get(key).ok_or_else(|| {
                bad(
                    format!("{name} has no setting `{key}`"),
                    did_you_mean(key, self.settings.keys().map(String::as_str)),
                )
            })?;
            values.insert(
                key.clone(),
                spec.parse(text).map_err(|hint| {
                    bad(format!("{text:?} is not a value for {name}'s `{key}`"), hint)
                })?,
            );
        }
        Ok(values)
    }
}

/// The name of the file, in a service's folder, that holds it.
pub(crate) const MANIFEST: &str = "service.yaml";
