//! The `aqm` option: how a link's queue chooses the frames to drop or mark.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{OneOfBuilder, RefOr, Schema},
};

use super::{
    keywords,
    word_or_map::{WordOrMap, entries, parse_list, write_list},
};
use crate::{Factor, Probability, Queue, Time, ValueError};

keywords! {
    /// A queue management algorithm.
    #[derive(Default)]
    AqmKind {
        /// A full queue drops the frame that arrives.
        #[default]
        Fifo = "fifo",
        /// A full queue drops its oldest frames.
        HeadDrop = "head_drop",
        /// CoDel, RFC 8289.
        Codel = "codel",
        /// FQ-CoDel, RFC 8290.
        FqCodel = "fq_codel",
        /// PIE, RFC 8033.
        Pie = "pie",
        /// Random early detection.
        Red = "red",
        /// The coupled dual queue of L4S, RFC 9332.
        Dualpi2 = "dualpi2",
    }
}

impl AqmKind {
    /// The keys of [`AqmSettings`] that it has.
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Fifo | Self::HeadDrop => &[],
            Self::Codel => &["target", "interval"],
            Self::FqCodel => &["target", "interval", "flows", "quantum"],
            Self::Pie => &["target", "tupdate", "alpha", "beta", "max_burst"],
            Self::Red => &["min", "max", "probability", "weight"],
            Self::Dualpi2 => &["target", "tupdate", "alpha", "beta", "coupling", "step"],
        }
    }

    /// Whether it signals congestion before the queue is full, and so can mark frames.
    pub fn is_active(self) -> bool {
        !matches!(self, Self::Fifo | Self::HeadDrop)
    }
}

/// A queue management algorithm with its parameters. Those left out have their usual values.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AqmSettings {
    /// The algorithm.
    pub kind: AqmKind,
    /// The queueing delay to aim for. Default 5ms for codel and fq_codel, and 15ms for pie and dualpi2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target: Option<Time>,
    /// For codel and fq_codel: how long the delay may stay above the target. Default 100ms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval: Option<Time>,
    /// For fq_codel: the number of queues that flows are hashed to. Default 1024.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flows: Option<u32>,
    /// For fq_codel: the bytes that a queue may send in each round. Default 1514.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quantum: Option<u32>,
    /// The time between updates of the probability. Default 15ms for pie, and 16ms for dualpi2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tupdate: Option<Time>,
    /// The integral gain, in Hz. Default 0.125 for pie, and 0.16 for dualpi2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alpha: Option<Factor>,
    /// The proportional gain, in Hz. Default 1.25 for pie, and 3.2 for dualpi2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beta: Option<Factor>,
    /// For pie: how long a burst passes untouched. Default 150ms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_burst: Option<Time>,
    /// For red: the average queue at which signals begin. Default a twelfth of `queue`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<Queue>,
    /// For red: the average queue from which every frame is a signal. Default a quarter of `queue`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<Queue>,
    /// For red: the probability just below `max`. Default 10%.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<Probability>,
    /// For red: the weight of each sample in the average. Default 0.002.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weight: Option<Factor>,
    /// For dualpi2: the coupling factor. Default 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coupling: Option<Factor>,
    /// For dualpi2: the delay above which every L4S frame is marked. Default 1ms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<Time>,
}

impl AqmSettings {
    /// The parameters that are given.
    pub(crate) fn given(&self) -> Vec<String> {
        // Every impaired link has this asked of it, and few have any.
        if *self == (Self { kind: self.kind, ..Self::default() }) {
            return Vec::new();
        }
        entries(self).into_iter().skip(1).map(|(key, _)| key).collect()
    }
}

/// The value of the `aqm` option. Files may give just the algorithm's name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Aqm(pub Box<AqmSettings>);

impl From<AqmKind> for Aqm {
    fn from(kind: AqmKind) -> Self {
        Self(Box::new(AqmSettings { kind, ..AqmSettings::default() }))
    }
}

impl FromStr for Aqm {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        parse_list(text, "kind", "write an algorithm, as in codel or codel,target=1ms").map(Self)
    }
}

impl fmt::Display for Aqm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_list(f, &self.0)
    }
}

impl Serialize for Aqm {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.given().is_empty() {
            self.0.kind.serialize(serializer)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Aqm {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match WordOrMap::read(input, "an algorithm's name, or `{kind: NAME, ...}`")? {
            WordOrMap::Map(settings) => Ok(Self(settings)),
            WordOrMap::Word(word) => {
                AqmKind::deserialize(de::value::StringDeserializer::new(word)).map(Self::from)
            }
        }
    }
}

impl PartialSchema for Aqm {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new().item(AqmKind::schema()).item(AqmSettings::schema()).into()
    }
}

impl ToSchema for Aqm {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        AqmSettings::schemas(schemas);
    }
}
