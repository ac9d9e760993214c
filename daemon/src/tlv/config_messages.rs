//! Making config messages.

use scenario::core_compat::{self, Field};
use tlv::{Flags, Kind, Message, config};

/// CORE's types of config message.
pub(super) const REPLY: u16 = 0;

pub(super) const REQUEST: u16 = 1;
pub(super) const UPDATE: u16 = 2;
pub(super) const RESET: u16 = 3;

/// The start of a config message.
pub(super) fn header(node: Option<u32>, object: &str, kind: u16) -> Message {
    let message = Message::new(Kind::Config, Flags::NONE).maybe(config::NODE, node);
    message.with(config::OBJECT, object).with(config::TYPE, kind)
}

/// Adds settings that are all text.
pub(super) fn texts<K: std::fmt::Display, V: std::fmt::Display>(
    header: Message,
    settings: impl Iterator<Item = (K, V)>,
) -> Message {
    let values = Vec::from_iter(settings.map(|(key, value)| format!("{key}={value}")));
    let types = vec![core_compat::Kind::Text as u16; values.len()];
    header.with(config::DATA_TYPES, types).with(config::VALUES, values.join("|"))
}

/// Adds settings, with what a GUI needs to show them.
pub(super) fn form(header: Message, title: &str, fields: &[Field]) -> Message {
    let list = |item: fn(&Field) -> String| Vec::from_iter(fields.iter().map(item)).join("|");
    let choices =
        |own: &Field| if own.kind == core_compat::Kind::Bool { "On,Off" } else { "" }.into();
    header
        .with(config::DATA_TYPES, Vec::from_iter(fields.iter().map(|own| own.kind as u16)))
        .with(config::VALUES, list(|own| format!("{}={}", own.name, own.value)))
        .with(config::CAPTIONS, list(|own| own.label.into()))
        .with(config::POSSIBLE_VALUES, list(choices))
        .with(config::GROUPS, format!("{title}:1-{}", fields.len()))
}
