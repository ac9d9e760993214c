//! A message as one line for people.

use std::fmt::{self, Display, Formatter};

use crate::{Kind, Message, Value, fields::describe};

/// CORE's words for the flags, from the lowest bit.
const FLAGS: [&str; 8] = ["add", "delete", "cri", "local", "string", "text", "tty", "0x80"];

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// As in `node flags=add,string number=1 name="n1"`.
impl Display for Message {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        let set = (0..8).filter(|bit| self.flags.0 & 1 << bit != 0).map(|bit| FLAGS[bit]);
        if self.flags.0 != 0 {
            write!(f, " flags={}", set.collect::<Vec<_>>().join(","))?;
        }
        self.fields.iter().try_for_each(|(tag, value)| match describe(self.kind, *tag) {
            Some((name, _)) => write!(f, " {}={value}", name.to_lowercase()),
            None => write!(f, " {tag:#04x}={value}"),
        })
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::U16(number) => number.fmt(f),
            Self::U32(number) => number.fmt(f),
            Self::U64(number) => number.fmt(f),
            Self::List(numbers) => write!(f, "{numbers:?}"),
            Self::Ip4(address) => address.fmt(f),
            Self::Ip6(address) => address.fmt(f),
            Self::Mac(bytes) => f.write_str(&bytes.map(|byte| format!("{byte:02x}")).join(":")),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => write!(f, "\"{}\"", bytes.escape_ascii()),
        }
    }
}
