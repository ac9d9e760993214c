//! What a scenario says about a node's own files, and about the one command that it exists to run.

use std::{fmt, path::PathBuf, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{Setting, is_default};
use crate::{
    Time,
    text_value::{ValueError, text_value},
};

/// A file or folder of the host's, copied over a node's own files before anything starts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FileCopy {
    /// Where it is on the host.
    #[schema(value_type = String)]
    pub source: PathBuf,
    /// Where it goes in the node. A folder's contents are added to what is there.
    #[schema(value_type = String)]
    pub path: PathBuf,
}

/// A node's /etc/resolv.conf.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Dns {
    /// Its name servers. Each is a node or an address.
    #[serde(skip_serializing_if = "is_default")]
    pub servers: Vec<String>,
    /// The domains in which it looks for a short name.
    #[serde(skip_serializing_if = "is_default")]
    pub search: Vec<String>,
}

/// A command: a line for the shell, or a program and its arguments.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum CommandLine {
    /// A line for /bin/sh.
    Shell(String),
    /// A program and its arguments.
    Words(Vec<String>),
}

impl CommandLine {
    /// The command of a health check, as images and compose files list it. `None` if it has none.
    pub fn of_health_test(test: &[String]) -> Option<Self> {
        match test.split_first()? {
            (kind, words) if kind == "CMD" => Some(Self::Words(words.into())),
            (kind, line) if kind == "CMD-SHELL" => Some(Self::Shell(line.join(" "))),
            (kind, _) if kind == "NONE" => None,
            _ => Some(Self::Words(test.into())),
        }
    }

    /// The program and arguments that run it.
    pub fn argv(&self) -> Vec<String> {
        match self {
            Self::Shell(line) => ["/bin/sh", "-c", line].map(String::from).into(),
            Self::Words(words) => words.clone(),
        }
    }

    /// It as the arguments of an entrypoint. `None` if a quote is left open.
    pub fn arguments(&self) -> Option<Vec<String>> {
        match self {
            Self::Shell(line) => shlex::split(line),
            Self::Words(words) => Some(words.clone()),
        }
    }
}

/// The program to which a node's `command` is given as arguments.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Entrypoint {
    /// Whether it is the image's own.
    OfImage(bool),
    /// A program and its first arguments.
    Words(Vec<String>),
}

/// How a node is known to be ready.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Health {
    /// Whether the image's HEALTHCHECK is used.
    OfImage(bool),
    /// A check of the scenario's own.
    Check(HealthCheck),
}

/// A command that succeeds once a node is ready.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HealthCheck {
    /// The command. Default: the image's HEALTHCHECK.
    #[serde(skip_serializing_if = "is_default")]
    pub command: Option<CommandLine>,
    /// The longest pause between two tries. Default 1s.
    #[serde(skip_serializing_if = "is_default")]
    pub interval: Option<Time>,
    /// How long one try may take. Default 5s.
    #[serde(skip_serializing_if = "is_default")]
    pub timeout: Option<Time>,
    /// For how many intervals it may fail. Default 30.
    #[serde(skip_serializing_if = "is_default")]
    pub retries: Option<u32>,
    /// How long it may fail before those intervals begin to count. Default 0s.
    #[serde(skip_serializing_if = "is_default")]
    pub start_period: Option<Time>,
}

impl HealthCheck {
    /// This check, with `base`'s values where it is silent.
    pub fn over(&self, base: &Self) -> Self {
        Self {
            command: self.command.clone().or_else(|| base.command.clone()),
            interval: self.interval.or(base.interval),
            timeout: self.timeout.or(base.timeout),
            retries: self.retries.or(base.retries),
            start_period: self.start_period.or(base.start_period),
        }
    }
}

/// A port of the host's loopback address that leads to one of a node's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublishedPort {
    /// The port on the host.
    pub host: u16,
    /// The port in the node.
    pub node: u16,
    /// It is for UDP, and not for TCP.
    pub is_udp: bool,
}

impl FromStr for PublishedPort {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let udp = text.strip_suffix("/udp");
        let ports = udp.or(text.strip_suffix("/tcp")).unwrap_or(text);
        let (host, node) = ports.split_once(':').unwrap_or((ports, ports));
        match [host, node].map(str::parse) {
            [Ok(host @ 1..), Ok(node @ 1..)] => Ok(Self { host, node, is_udp: udp.is_some() }),
            _ => Err(ValueError::new(
                format!("`{text}` is not a port to publish"),
                "write the host's port and then the node's, such as 8080:80 or 5353:53/udp",
            )),
        }
    }
}

impl fmt::Display for PublishedPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}{}", self.host, self.node, if self.is_udp { "/udp" } else { "" })
    }
}

text_value!(
    PublishedPort,
    "8080:80",
    "The host's port and the node's, or one number for both. `/udp` may follow",
    Integer
);

/// The forms that these keys take. Unlike an untagged enum, this keeps the position and the cause of an error.
enum Form {
    Flag(bool),
    Text(String),
    Words(Vec<String>),
    Check(HealthCheck),
}

impl Form {
    /// Reads a form, and makes a value of it if `convert` takes that form.
    fn read<'de, D: Deserializer<'de>, T>(
        input: D,
        expected: &'static str,
        convert: fn(Self) -> Option<T>,
    ) -> Result<T, D::Error> {
        input.deserialize_any(FormVisitor { expected, convert })
    }
}

struct FormVisitor<T> {
    expected: &'static str,
    convert: fn(Form) -> Option<T>,
}

impl<T> FormVisitor<T> {
    fn take<E: de::Error>(&self, form: Form, found: de::Unexpected) -> Result<T, E> {
        (self.convert)(form).ok_or_else(|| E::invalid_type(found, &self.expected))
    }
}

impl<'de, T> de::Visitor<'de> for FormVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<T, E> {
        self.take(Form::Flag(flag), de::Unexpected::Bool(flag))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        self.take(Form::Text(text.into()), de::Unexpected::Str(text))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
        let words = Vec::<Setting>::deserialize(de::value::SeqAccessDeserializer::new(list))?;
        self.take(Form::Words(words.into_iter().map(|word| word.0).collect()), de::Unexpected::Seq)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        // Before its keys are read, whose errors would be beside the point.
        self.take::<A::Error>(Form::Check(HealthCheck::default()), de::Unexpected::Map)?;
        let check = HealthCheck::deserialize(de::value::MapAccessDeserializer::new(map))?;
        self.take(Form::Check(check), de::Unexpected::Map)
    }
}

impl<'de> Deserialize<'de> for CommandLine {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Form::read(input, "a line for the shell, or a list of words", |form| match form {
            Form::Flag(flag) => Some(Self::Shell(flag.to_string())),
            Form::Text(line) => Some(Self::Shell(line)),
            Form::Words(words) => Some(Self::Words(words)),
            Form::Check(_) => None,
        })
    }
}

impl<'de> Deserialize<'de> for Entrypoint {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Form::read(input, "true, or a list of words", |form| match form {
            Form::Flag(flag) => Some(Self::OfImage(flag)),
            Form::Words(words) => Some(Self::Words(words)),
            Form::Text(_) | Form::Check(_) => None,
        })
    }
}

impl<'de> Deserialize<'de> for Health {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let only = "true, false, or a map such as {command: 'curl -f localhost'}";
        Form::read(input, only, |form| match form {
            Form::Flag(flag) => Some(Self::OfImage(flag)),
            Form::Check(check) => Some(Self::Check(check)),
            Form::Text(_) | Form::Words(_) => None,
        })
    }
}
