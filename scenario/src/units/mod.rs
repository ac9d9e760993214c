//! Quantities with units. Each is a whole number inside, so text round-trips exactly.

mod measured;
mod quantity;
mod queue;
mod radio;
mod spread;

use std::{fmt, str::FromStr, time::Duration};

use self::quantity::{Quantity, write_scaled};
pub use self::{
    measured::{Unit, rounded},
    queue::Queue,
    radio::{Decibels, Frequency, MediumRate, Power},
    spread::{Amount, Spread},
};

use crate::text_value::{ValueError, text_value};

/// A link's capacity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rate(Option<u64>);

impl Rate {
    /// As fast as the machine can go.
    pub const UNLIMITED: Self = Self(None);
    /// Nothing is sent, and frames wait in the queue.
    pub const OUTAGE: Self = Self(Some(0));

    /// Zero means unlimited, as it does in CORE.
    pub const fn from_bits_per_second(bits: u64) -> Self {
        if bits == 0 { Self::UNLIMITED } else { Self(Some(bits)) }
    }

    /// `None` when unlimited, and zero in an outage.
    pub fn bits_per_second(self) -> Option<u64> {
        self.0
    }

    /// Reads a measured rate, of which zero is an outage. Elsewhere zero is refused, because CORE's users
    /// write it for no limit.
    pub fn measured(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write a rate such as 10Mbit, 64kbit or 1Gbit, or `unlimited`";
        if text.trim().eq_ignore_ascii_case("unlimited") {
            return Ok(Self::UNLIMITED);
        } else if text.trim().eq_ignore_ascii_case("outage") {
            return Ok(Self::OUTAGE);
        }
        let quantity = Quantity::parse(text, "rate", HINT)?;
        let unit = quantity.unit.to_lowercase();
        if quantity.unit.contains('B') && !unit.contains("bit") {
            let message = format!("`{text}` could mean bits or bytes");
            return Err(ValueError::new(message, "rates are in bits: write 10Mbit or 10Mbps"));
        }
        let prefix = ["bits/s", "bit/s", "bits", "bit", "bps", "b/s"]
            .iter()
            .find_map(|suffix| unit.strip_suffix(suffix));
        let scale = match prefix {
            None if unit.is_empty() && quantity.digits == 0 => 0,
            Some("") => 1,
            Some("k") => 1_000,
            Some("m") => 1_000_000,
            Some("g") => 1_000_000_000,
            Some("t") => 1_000_000_000_000,
            _ => return Err(quantity.bad_unit()),
        };
        quantity.scaled(scale).map(|bits| Self(Some(bits)))
    }
}

impl FromStr for Rate {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        match Self::measured(text)? {
            Self::OUTAGE if !text.trim().eq_ignore_ascii_case("outage") => Err(ValueError::new(
                format!("the rate `{text}` would pass nothing"),
                "write `unlimited` for no limit, `outage` to hold frames back, or `loss: 100%` to drop them",
            )),
            rate => Ok(rate),
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            None => f.write_str("unlimited"),
            Some(0) => f.write_str("outage"),
            Some(bits) => {
                write_scaled(f, bits, &[(9, "Gbit"), (6, "Mbit"), (3, "kbit"), (0, "bit")])
            }
        }
    }
}

text_value!(Rate, "10Mbit", "Bits per second with a unit, `unlimited`, or for a link `outage`");

/// A length of time, exact to the nanosecond.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(u64);

impl Time {
    /// No time.
    pub const ZERO: Self = Self(0);

    /// The time that many nanoseconds long.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The time that many seconds long.
    pub const fn from_secs(seconds: u64) -> Self {
        Self(seconds * 1_000_000_000)
    }

    /// The time in nanoseconds.
    pub const fn nanos(self) -> u64 {
        self.0
    }

    /// The same time as the standard library's type.
    pub const fn duration(self) -> Duration {
        Duration::from_nanos(self.0)
    }
}

/// The time in whole nanoseconds, up to the 584 years that fit.
impl From<Duration> for Time {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

/// Stops at the longest time.
impl std::ops::Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// Stops at zero.
impl std::ops::Sub for Time {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl FromStr for Time {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let quantity = Quantity::parse(text, "time", "write a time such as 20ms, 250us or 1.5s")?;
        let scale = match quantity.unit.to_lowercase().as_str() {
            "" if quantity.digits == 0 => 0,
            "ns" => 1,
            "us" | "\u{b5}s" | "\u{3bc}s" | "usec" => 1_000,
            "ms" | "msec" => 1_000_000,
            "s" | "sec" => 1_000_000_000,
            "min" => 60_000_000_000,
            "h" => 3_600_000_000_000,
            _ => return Err(quantity.bad_unit()),
        };
        quantity.scaled(scale).map(Self)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("0s"),
            nanos => write_scaled(f, nanos, &[(9, "s"), (6, "ms"), (3, "us"), (0, "ns")]),
        }
    }
}

text_value!(Time, "20ms", "A time with a unit: ns, us, ms, s, min or h");

/// A chance, written as a percentage.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probability(u64);

impl Probability {
    /// It never happens.
    pub const NEVER: Self = Self(0);
    /// It always happens.
    pub const ALWAYS: Self = Self(10u64.pow(Self::PERCENT_DIGITS + 2));
    const PERCENT_DIGITS: u32 = 16;

    /// The share that `part` is of `whole`; of nothing, none.
    pub fn of(part: u64, whole: u64) -> Self {
        let parts = u128::from(Self::ALWAYS.0) * u128::from(part.min(whole));
        Self(parts.checked_div(whole.into()).unwrap_or(0) as u64)
    }

    /// The chance nearest to a number from 0 to 1.
    pub fn from_fraction(fraction: f64) -> Self {
        Self((fraction.clamp(0.0, 1.0) * Self::ALWAYS.0 as f64).round() as u64)
    }

    /// The chance as a number from 0 to 1.
    pub fn fraction(self) -> f64 {
        self.0 as f64 / Self::ALWAYS.0 as f64
    }
}

impl FromStr for Probability {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write a percentage from 0% to 100%, such as 0.5%";
        let quantity = Quantity::parse(text, "percentage", HINT)?;
        if quantity.unit != "%" && !(quantity.unit.is_empty() && quantity.digits == 0) {
            return Err(quantity.bad_unit());
        }
        match quantity.scaled(10u64.pow(Self::PERCENT_DIGITS)) {
            Ok(parts) if parts <= Self::ALWAYS.0 => Ok(Self(parts)),
            _ => Err(ValueError::new(format!("`{text}` is more than 100%"), HINT)),
        }
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_scaled(f, self.0, &[(Self::PERCENT_DIGITS, "%")])
    }
}

text_value!(Probability, "0.5%", "A percentage from 0% to 100%");

/// The chance that one bit is wrong, written as a plain number such as `1e-6`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BitErrorRate(pub Probability);

impl FromStr for BitErrorRate {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write a plain number from 0 to 1, such as 1e-6";
        let quantity = Quantity::parse(text, "bit error rate", HINT)?;
        if !quantity.unit.is_empty() {
            return Err(quantity.bad_unit());
        }
        match quantity.scaled(Probability::ALWAYS.0) {
            Ok(parts) if parts <= Probability::ALWAYS.0 => Ok(Self(Probability(parts))),
            _ => Err(ValueError::new(format!("`{text}` is more than 1"), HINT)),
        }
    }
}

impl fmt::Display for BitErrorRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(power) = self.0.0.checked_ilog10() else { return f.write_str("0") };
        let exponent = format!("e{}", power as i32 - Probability::ALWAYS.0.ilog10() as i32);
        write_scaled(f, self.0.0, &[(power, &exponent)])
    }
}

text_value!(BitErrorRate, "1e-6", "The chance that one bit is wrong, from 0 to 1", Number);

/// An amount of memory or data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Size(u64);

impl Size {
    /// That many bytes.
    pub const fn from_bytes(bytes: u64) -> Self {
        Self(bytes)
    }

    /// The amount in bytes.
    pub fn bytes(self) -> u64 {
        self.0
    }
}

impl FromStr for Size {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let quantity = Quantity::parse(text, "size", "write a size such as 64MB, 512MiB or 2GB")?;
        quantity.scaled(quantity.bytes_per_unit()?).map(Self)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_scaled(f, self.0, &[(6, "MB"), (3, "kB"), (0, "B")])
    }
}

text_value!(Size, "64MB", "Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB");

/// A plain number that is not negative, exact to a millionth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Factor(u64);

impl Factor {
    /// The smallest above zero.
    pub const LEAST: Self = Self(1);
    const DIGITS: u32 = 6;
    const ONE: u64 = 10u64.pow(Self::DIGITS);

    /// That many thousandths.
    pub const fn from_thousandths(thousandths: u64) -> Self {
        Self(thousandths * (Self::ONE / 1000))
    }

    /// Its value.
    pub fn get(self) -> f64 {
        self.0 as f64 / Self::ONE as f64
    }
}

impl FromStr for Factor {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let quantity = Quantity::parse(text, "number", "write a plain number such as 1.25")?;
        if !quantity.unit.is_empty() {
            return Err(quantity.bad_unit());
        }
        quantity.scaled(Self::ONE).map(Self)
    }
}

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_scaled(f, self.0, &[(Self::DIGITS, "")])
    }
}

text_value!(Factor, "1.25", "A plain number that is not negative", Number);
