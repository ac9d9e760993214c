//! The quantities of a link budget.

use std::{fmt, str::FromStr};

use super::{
    Rate,
    quantity::{Quantity, write_scaled},
};
use crate::text_value::{ValueError, text_value};

/// No power, gain or loss is further from zero than this, in decibels.
const MOST_DECIBELS: f64 = 1000.0;

/// Reads a number that may have a sign, and lets `convert` turn it and its unit into decibels.
fn level(
    text: &str,
    (what, hint): (&'static str, &'static str),
    convert: impl Fn(f64, &str) -> Option<f64>,
) -> Result<f64, ValueError> {
    let trimmed = text.trim();
    let unsigned = trimmed.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(trimmed);
    let quantity = Quantity::parse(unsigned, what, hint)?;
    let size: f64 = format!("{}e{}", quantity.digits, quantity.exponent).parse().unwrap_or(0.0);
    let number = if trimmed.starts_with(['-', '\u{2212}']) { -size } else { size };
    match convert(number, quantity.unit).ok_or_else(|| quantity.bad_unit())? {
        // Adding zero turns -0 into 0.
        decibels if decibels.abs() <= MOST_DECIBELS => Ok(decibels + 0.0),
        _ => Err(ValueError::new(format!("the {what} `{text}` is out of range"), hint)),
    }
}

/// A power, in decibels above a milliwatt.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power(pub f64);

impl FromStr for Power {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let convert = |number: f64, unit: &str| match unit {
            "mW" | "mw" => Some(10.0 * number.log10()),
            "W" | "w" => Some(10.0 * number.log10() + 30.0),
            _ if unit.eq_ignore_ascii_case("dBW") => Some(number + 30.0),
            _ => unit.eq_ignore_ascii_case("dBm").then_some(number),
        };
        level(text, ("power", "write a power such as 20dBm, -82dBm or 100mW"), convert).map(Self)
    }
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}dBm", self.0)
    }
}

text_value!(Power, "20dBm", "A power with a unit: dBm, dBW, mW or W");

/// A gain or a loss.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Decibels(pub f64);

impl FromStr for Decibels {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let convert = |number: f64, unit: &str| {
            let is_known = ["dB", "dBi"].iter().any(|known| unit.eq_ignore_ascii_case(known));
            (is_known || (unit.is_empty() && number == 0.0)).then_some(number)
        };
        level(text, ("gain or loss", "write decibels, such as 6dB or -3dBi"), convert).map(Self)
    }
}

impl fmt::Display for Decibels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}dB", self.0)
    }
}

text_value!(Decibels, "6dB", "Decibels, with the unit dB or dBi");

/// A frequency, or the width of a band, in hertz.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frequency(pub u64);

impl FromStr for Frequency {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write a frequency such as 2.412GHz, 20MHz or 25kHz";
        let quantity = Quantity::parse(text, "frequency", HINT)?;
        let scale = match quantity.unit.to_lowercase().as_str() {
            "hz" => 1,
            "khz" => 1_000,
            "mhz" => 1_000_000,
            "ghz" => 1_000_000_000,
            "thz" => 1_000_000_000_000,
            _ => return Err(quantity.bad_unit()),
        };
        match quantity.scaled(scale)? {
            0 => Err(ValueError::new(format!("the frequency `{text}` is below 1Hz"), HINT)),
            hertz => Ok(Self(hertz)),
        }
    }
}

impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_scaled(f, self.0, &[(9, "GHz"), (6, "MHz"), (3, "kHz"), (0, "Hz")])
    }
}

text_value!(Frequency, "2.412GHz", "Hertz with a unit: Hz, kHz, MHz, GHz or THz");

/// How fast those on a shared medium send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MediumRate {
    /// An 802.11 radio chooses a rate for each neighbour.
    Auto,
    /// Always this.
    Fixed(Rate),
}

impl MediumRate {
    /// The rate, unless it is chosen as frames are sent.
    pub fn fixed(self) -> Option<Rate> {
        if let Self::Fixed(rate) = self { Some(rate) } else { None }
    }
}

impl FromStr for MediumRate {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if text.trim().eq_ignore_ascii_case("auto") {
            Ok(Self::Auto)
        } else {
            text.parse().map(Self::Fixed)
        }
    }
}

impl fmt::Display for MediumRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Fixed(rate) => rate.fmt(f),
        }
    }
}

text_value!(MediumRate, "11Mbit", "Bits per second with a unit, `unlimited`, or for wifi `auto`");
