//! Values that files and APIs spell as text, such as `10Mbit` or `10.0.0.1/24`.

use std::{cell::Cell, fmt, marker::PhantomData, str::FromStr};

use serde::de;

/// Why a piece of text is not a value, and what to write instead.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ValueError {
    /// What is wrong.
    pub message: String,
    /// What to write instead.
    pub hint: &'static str,
}

impl ValueError {
    /// Stands between message and hint, so that a reader can part them after serde has joined them.
    pub const SEPARATOR: &str = "; ";

    /// What is wrong, and what to write instead.
    pub fn new(message: impl Into<String>, hint: &'static str) -> Self {
        Self { message: message.into(), hint }
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.message, Self::SEPARATOR, self.hint)
    }
}

impl std::error::Error for ValueError {}

thread_local! {
    static HAS_SPELLINGS: Cell<bool> = const { Cell::new(false) };
}

/// Runs `read`, whose deserializer can give any scalar as it was written. YAML's can and JSON's cannot,
/// and serde has no way to ask.
pub fn keeping_spellings<T>(read: impl FnOnce() -> T) -> T {
    let before = HAS_SPELLINGS.replace(true);
    let value = read();
    HAS_SPELLINGS.set(before);
    value
}

/// Reads a value that is wanted as it was written, so that `1.10` does not become `1.1`.
pub(crate) fn read_spelled<'de, D: de::Deserializer<'de>, V: de::Visitor<'de>>(
    input: D,
    visitor: V,
) -> Result<V::Value, D::Error> {
    if HAS_SPELLINGS.get() {
        input.deserialize_string(visitor)
    } else {
        input.deserialize_any(visitor)
    }
}

/// Hands numbers to the parser too, so that `rate: 10` is refused for lacking a unit and not for
/// its YAML type.
pub(crate) struct TextVisitor<T>(pub &'static str, pub PhantomData<T>);

impl<T: FromStr<Err = ValueError>> de::Visitor<'_> for TextVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a value such as {}", self.0)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Result<T, E> {
        self.visit_str(&truth.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}

/// Derives serde and the schema from a type's `FromStr` and `Display`.
macro_rules! text_value {
    ($type:ty, $example:literal, $description:literal $(, $or_type:ident)*) => {
        $crate::text_value::text_value!(
            $type, read by serde::Deserializer::deserialize_any, $example, $description $(, $or_type)*
        );
    };
    ($type:ty, read by $read:path, $example:literal, $description:literal $(, $or_type:ident)*) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                $read(input, $crate::text_value::TextVisitor($example, std::marker::PhantomData))
            }
        }

        impl utoipa::PartialSchema for $type {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                utoipa::openapi::ObjectBuilder::new()
                    .schema_type(utoipa::openapi::schema::SchemaType::from_iter([
                        utoipa::openapi::Type::String,
                        $(utoipa::openapi::Type::$or_type,)*
                    ]))
                    .description(Some($description))
                    .examples([$example])
                    .into()
            }
        }

        impl utoipa::ToSchema for $type {}
    };
}

pub(crate) use text_value;
