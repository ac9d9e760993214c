//! The size of a link's queue.

use std::{fmt, str::FromStr};

use super::{Factor, Size, Time, quantity::Quantity};
use crate::text_value::{ValueError, text_value};

/// How much may wait to be sent on a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Queue {
    /// Enough to keep the link busy.
    #[default]
    Auto,
    /// That many packets.
    Packets(u32),
    /// That many bytes of Ethernet frames.
    Bytes(u32),
    /// As many bytes as the link sends in that time.
    Time(Time),
    /// That many times the product of the link's rate and its round trip.
    Bdp(Factor),
}

impl FromStr for Queue {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str =
            "write packets such as 100, bytes such as 64kB, a time such as 50ms, 2bdp, or `auto`";
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        let quantity = Quantity::parse(text, "queue size", HINT)?;
        let count = |scale| Ok(u32::try_from(quantity.scaled(scale)?).unwrap_or(0));
        let queue = match quantity.unit {
            "" | "packets" if quantity.exponent >= 0 => Self::Packets(count(1)?),
            "" | "packets" => Self::Packets(0),
            unit if unit.eq_ignore_ascii_case("bdp") => {
                Self::Bdp(Factor(quantity.scaled(Factor::ONE)?))
            }
            _ => match text.parse() {
                Ok(time) => Self::Time(time),
                Err(_) => Self::Bytes(count(quantity.bytes_per_unit()?)?),
            },
        };
        match queue {
            Self::Packets(0) | Self::Bytes(0) | Self::Time(Time::ZERO) | Self::Bdp(Factor(0)) => {
                Err(ValueError::new(format!("a queue cannot hold `{text}`"), HINT))
            }
            _ => Ok(queue),
        }
    }
}

impl fmt::Display for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Packets(packets) => packets.fmt(f),
            Self::Bytes(bytes) => Size((*bytes).into()).fmt(f),
            Self::Time(time) => time.fmt(f),
            Self::Bdp(factor) => write!(f, "{factor}bdp"),
        }
    }
}

text_value!(
    Queue,
    "100",
    "A number of packets, bytes or a time with a unit, a multiple such as 2bdp, or `auto`",
    Integer
);

impl Queue {
    /// The same size on a link with this `round_trip`, where a multiple of the product is a time.
    pub(crate) fn on_link(self, round_trip: Time) -> Self {
        match self {
            Self::Bdp(factor) => {
                Self::Time(Time((round_trip.nanos() as f64 * factor.get()).round() as u64))
            }
            other => other,
        }
    }
}
