//! The messages of CORE's TLV API. Nothing here does any I/O.
//!
//! A message is a big-endian header (type u8, flags u8, body length u16) and then fields. A field is a
//! tag u8, a length u8 (or 0 and then a u16), and a value, padded to 4 bytes.

mod display;
mod fields;
mod message;
pub mod text;
mod wire;

pub use fields::*;
pub use message::{Field, Flags, Kind, Message, Value};
pub use wire::{HEADER_BYTES, Malformed, body_length};
