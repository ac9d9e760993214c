//! Options that a file gives as one word or as a map, and a command line as `WORD,KEY=VALUE,...`.

use std::{fmt, marker::PhantomData};

use serde::{Deserializer, Serialize, de};
use serde_json::{Map, Value};

use crate::ValueError;

/// What a file has.
pub(super) enum WordOrMap<M> {
    Word(String),
    Map(M),
}

impl<M: de::DeserializeOwned> WordOrMap<M> {
    /// Reads either form. Unlike an untagged enum, this keeps the position and the cause of an error.
    pub(super) fn read<'de, D: Deserializer<'de>>(
        input: D,
        expected: &'static str,
    ) -> Result<Self, D::Error> {
        struct Visitor<M>(&'static str, PhantomData<M>);

        impl<'de, M: de::DeserializeOwned> de::Visitor<'de> for Visitor<M> {
            type Value = WordOrMap<M>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.0)
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Self::Value, E> {
                Ok(WordOrMap::Word(word.into()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                M::deserialize(de::value::MapAccessDeserializer::new(map)).map(WordOrMap::Map)
            }
        }

        input.deserialize_any(Visitor(expected, PhantomData))
    }
}

/// Reads the command line's form of a map. The leading word is the value of `first_key`.
pub(super) fn parse_list<M: de::DeserializeOwned>(
    text: &str,
    first_key: &str,
    hint: &'static str,
) -> Result<M, ValueError> {
    let mut map = Map::new();
    for (index, item) in text.split(',').enumerate() {
        let (key, value) = match item.split_once('=') {
            Some((key, value)) => (key.trim(), value.trim()),
            None if index == 0 => (first_key, item.trim()),
            None => return Err(ValueError::new(format!("`{item}` is not KEY=VALUE"), hint)),
        };
        let value = value.parse::<u64>().map_or_else(|_| value.into(), Value::from);
        if map.insert(key.into(), value).is_some() {
            return Err(ValueError::new(format!("`{key}` is given twice"), hint));
        }
    }
    serde_json::from_value(map.into()).map_err(|error| ValueError::new(error.to_string(), hint))
}

/// The keys that a map has, in order, each with its value as text.
pub(super) fn entries(map: &impl Serialize) -> Vec<(String, String)> {
    let Ok(Value::Object(map)) = serde_json::to_value(map) else { return Vec::new() };
    let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    map.into_iter().map(|(key, value)| (key, text(value))).collect()
}

/// Writes what [`parse_list`] reads.
pub(super) fn write_list(f: &mut fmt::Formatter<'_>, map: &impl Serialize) -> fmt::Result {
    entries(map).iter().enumerate().try_for_each(|(index, (key, value))| match index {
        0 => f.write_str(value),
        _ => write!(f, ",{key}={value}"),
    })
}
