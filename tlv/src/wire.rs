//! A message as bytes.

use crate::{Flags, Kind, Message, Value, fields::describe, message::Shape, text};

/// The length of a message's header.
pub const HEADER_BYTES: usize = 4;

/// Why some bytes are not a message, or a message cannot be bytes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// Its first byte.
    #[error("there is no message of type {0}")]
    Type(u8),
    /// The length in its header.
    #[error("the message's length, {0}, is not a multiple of 4")]
    Unaligned(usize),
    /// It is shorter or longer than its header says.
    #[error("the message's length is not the one in its header")]
    Length,
    /// A field's tag.
    #[error("field {0:#04x} runs past the end of the message")]
    Overrun(u8),
    /// A field's tag and length.
    #[error("the {1} bytes of field {0:#04x} are not a value of its type")]
    Value(u8, usize),
    /// The length that its body would have.
    #[error("a message holds less than 64 KiB, and this one would have {0} bytes")]
    TooLong(usize),
}

fn read_header([kind, flags, high, low]: [u8; 4]) -> Result<(Message, usize), Malformed> {
    let known = Kind::ALL.into_iter().find(|known| *known as u8 == kind);
    let message = Message::new(known.ok_or(Malformed::Type(kind))?, Flags(flags));
    match usize::from(u16::from_be_bytes([high, low])) {
        length if length.is_multiple_of(4) => Ok((message, length)),
        length => Err(Malformed::Unaligned(length)),
    }
}

/// How many bytes follow `header`.
pub fn body_length(header: [u8; HEADER_BYTES]) -> Result<usize, Malformed> {
    read_header(header).map(|(_, length)| length)
}

impl Message {
    /// The message that is all of `bytes`.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let (header, mut rest) = bytes.split_first_chunk().ok_or(Malformed::Length)?;
        let (mut message, length) = read_header(*header)?;
        if rest.len() != length {
            return Err(Malformed::Length);
        }
        while let Some(&[tag, short, high, low]) = rest.first_chunk() {
            let shape = describe(message.kind, tag).map_or(Shape::Bytes, |(_, shape)| shape);
            let is_aligned =
                matches!(shape, Shape::U16 | Shape::U32 | Shape::U64 | Shape::Ip4 | Shape::Mac);
            let (start, length) = match usize::from(short) {
                0 => (4, usize::from(u16::from_be_bytes([high, low]))),
                length @ (4 | 8) if is_aligned => (4, length),
                length => (2, length),
            };
            let value = rest.get(start..start + length).ok_or(Malformed::Overrun(tag))?;
            message.fields.push((tag, read(shape, value).ok_or(Malformed::Value(tag, length))?));
            rest = &rest[(start + length).next_multiple_of(4)..];
        }
        Ok(message)
    }

    /// The message as bytes.
    pub fn encode(&self) -> Result<Vec<u8>, Malformed> {
        let mut bytes = vec![self.kind as u8, self.flags.0, 0, 0];
        for (tag, value) in &self.fields {
            let (value, is_aligned) = write(value);
            match u8::try_from(value.len()) {
                Ok(length) if is_aligned => bytes.extend([*tag, length, 0, 0]),
                Ok(length) => bytes.extend([*tag, length]),
                // A length that does not fit makes the whole message too long.
                Err(_) => bytes.extend([[*tag, 0], (value.len() as u16).to_be_bytes()].concat()),
            }
            bytes.extend(value);
            bytes.resize(bytes.len().next_multiple_of(4), 0);
        }
        let length = bytes.len() - HEADER_BYTES;
        let length = u16::try_from(length).map_err(|_| Malformed::TooLong(length))?;
        bytes[2..HEADER_BYTES].copy_from_slice(&length.to_be_bytes());
        Ok(bytes)
    }
}

fn read(shape: Shape, bytes: &[u8]) -> Option<Value> {
    // Some numbers have had other widths in earlier releases.
    let number = || {
        let whole = bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte));
        [2, 4, 8].contains(&bytes.len()).then_some(whole)
    };
    Some(match shape {
        Shape::U16 => Value::U16(number()?.try_into().ok()?),
        Shape::U32 => Value::U32(number()?.try_into().ok()?),
        Shape::U64 => Value::U64(number()?),
        Shape::List => match bytes.as_chunks() {
            (pairs, []) => Value::List(pairs.iter().copied().map(u16::from_be_bytes).collect()),
            _ => return None,
        },
        Shape::Ip4 => Value::Ip4(<[u8; 4]>::try_from(bytes).ok()?.into()),
        Shape::Ip6 => Value::Ip6(<[u8; 16]>::try_from(bytes).ok()?.into()),
        Shape::Mac => Value::Mac(bytes.get(2..)?.try_into().ok()?),
        Shape::Text => Value::Text(text::decode(bytes).trim_end_matches('\0').into()),
        Shape::Bytes => Value::Bytes(bytes.into()),
    })
}

/// A value's bytes, and whether its padding comes before them.
fn write(value: &Value) -> (Vec<u8>, bool) {
    match value {
        Value::U16(number) => (number.to_be_bytes().into(), false),
        Value::U32(number) => (number.to_be_bytes().into(), true),
        Value::U64(number) => (number.to_be_bytes().into(), true),
        Value::List(numbers) => (numbers.iter().flat_map(|n| n.to_be_bytes()).collect(), false),
        Value::Ip4(address) => (address.octets().into(), true),
        Value::Ip6(address) => (address.octets().into(), false),
        Value::Mac(address) => ([&[0, 0], &address[..]].concat(), true),
        Value::Text(text) => (text.as_bytes().into(), false),
        Value::Bytes(bytes) => (bytes.clone(), false),
    }
}
