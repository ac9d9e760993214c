//! The `police` option: a token bucket that drops what exceeds it, and delays nothing.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type},
};

use super::word_or_map::{WordOrMap, parse_list, write_list};
use crate::{Rate, Size, ValueError};

const NONE: &str = "none";

/// A policer's token bucket.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Policer {
    /// The rate at which it fills, counting whole Ethernet frames.
    pub rate: Rate,
    /// What it holds. By default 10 ms at its rate, and at least ten full frames.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub burst: Option<Size>,
}

/// The value of the `police` option: a policer, or `none`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Police(pub Option<Policer>);

impl FromStr for Police {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if text.trim().eq_ignore_ascii_case(NONE) {
            return Ok(Self(None));
        }
        parse_list(text, "rate", "write a policer as in 10Mbit,burst=15kB, or `none`").map(Self)
    }
}

impl fmt::Display for Police {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(policer) => write_list(f, policer),
            None => f.write_str(NONE),
        }
    }
}

impl Serialize for Police {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Some(policer) => policer.serialize(serializer),
            None => serializer.serialize_str(NONE),
        }
    }
}

impl<'de> Deserialize<'de> for Police {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match WordOrMap::read(input, "`{rate: RATE, burst: SIZE}`, or `none`")? {
            WordOrMap::Map(policer) => Ok(Self(Some(policer))),
            WordOrMap::Word(word) if word.trim().eq_ignore_ascii_case(NONE) => Ok(Self(None)),
            WordOrMap::Word(word) => Err(de::Error::custom(ValueError::new(
                format!("`{word}` is not a policer"),
                "write {rate: 10Mbit, burst: 15kB}, or `none`",
            ))),
        }
    }
}

impl PartialSchema for Police {
    fn schema() -> RefOr<Schema> {
        let none = ObjectBuilder::new().schema_type(Type::String).enum_values(Some([NONE]));
        OneOfBuilder::new().item(none).item(Policer::schema()).into()
    }
}

impl ToSchema for Police {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        Policer::schemas(schemas);
    }
}
