//! Quantities with units. Each is a whole number inside, so text round-trips exactly.

use std::{fmt, str::FromStr, time::Duration};

use crate::text_value::{ValueError, text_value};

/// A link's capacity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rate(u64);

impl Rate {
    /// As fast as the machine can go.
    pub const UNLIMITED: Self = Self(0);

    /// Zero means unlimited, as it does in CORE.
    pub const fn from_bits_per_second(bits: u64) -> Self {
        Self(bits)
    }

    /// `None` when unlimited.
    pub fn bits_per_second(self) -> Option<u64> {
        (self.0 != 0).then_some(self.0)
    }
}

impl FromStr for Rate {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write a rate such as 10Mbit, 64kbit or 1Gbit, or `unlimited`";
        if text.trim().eq_ignore_ascii_case("unlimited") {
            return Ok(Self::UNLIMITED);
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
            Some("") => 1,
            Some("k") => 1_000,
            Some("m") => 1_000_000,
            Some("g") => 1_000_000_000,
            Some("t") => 1_000_000_000_000,
            _ => return Err(quantity.bad_unit()),
        };
        match quantity.scaled(scale)? {
            0 => Err(ValueError::new(
                format!("the rate `{text}` would pass nothing"),
                "write `unlimited` for no limit, or `loss: 100%` to block the link",
            )),
            bits => Ok(Self(bits)),
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("unlimited"),
            bits => write_scaled(f, bits, &[(9, "Gbit"), (6, "Mbit"), (3, "kbit"), (0, "bit")]),
        }
    }
}

text_value!(Rate, "10Mbit", "Bits per second with a unit, or `unlimited`");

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

/// An amount of memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size(u64);

impl Size {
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

/// How much may wait to be sent on a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Queue {
    /// Enough to keep the link busy.
    #[default]
    Auto,
    /// That many packets.
    Packets(u32),
    /// That many bytes of Ethernet frames.
    Bytes(u32),
}

impl FromStr for Queue {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write packets such as 100, bytes such as 64kB or 1MiB, or `auto`";
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        let quantity = Quantity::parse(text, "queue size", HINT)?;
        let (scale, queue): (_, fn(u32) -> Self) = match quantity.unit {
            "" | "packets" if quantity.exponent >= 0 => (1, Self::Packets),
            "" | "packets" => (0, Self::Packets),
            _ => (quantity.bytes_per_unit()?, Self::Bytes),
        };
        match u32::try_from(quantity.scaled(scale)?) {
            Ok(size @ 1..) => Ok(queue(size)),
            _ => Err(ValueError::new(format!("a queue cannot hold `{text}`"), HINT)),
        }
    }
}

impl fmt::Display for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Packets(packets) => packets.fmt(f),
            Self::Bytes(bytes) => Size((*bytes).into()).fmt(f),
        }
    }
}

text_value!(Queue, "100", "A number of packets, bytes with a unit, or `auto`", Integer);

/// A decimal number, `digits` × 10^`exponent`, and the unit after it.
struct Quantity<'a> {
    text: &'a str,
    what: &'static str,
    hint: &'static str,
    digits: u128,
    exponent: i32,
    unit: &'a str,
}

impl<'a> Quantity<'a> {
    fn parse(text: &'a str, what: &'static str, hint: &'static str) -> Result<Self, ValueError> {
        let invalid = || ValueError::new(format!("`{text}` is not a {what}"), hint);
        let trimmed = text.trim();
        if trimmed.starts_with('-') {
            return Err(ValueError::new(format!("the {what} `{text}` is negative"), hint));
        }
        let end = trimmed.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(trimmed.len());
        let (number, mut rest) = trimmed.split_at(end);
        if rest.starts_with(',') {
            let message = format!("the comma in `{text}` could be a decimal or a thousands mark");
            return Err(ValueError::new(message, "use a decimal point and no thousands marks"));
        }
        let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
        let digits = format!("{whole}{decimals}").parse().map_err(|_| invalid())?;
        let mut exponent = -i32::try_from(decimals.len()).map_err(|_| invalid())?;
        if let Some(after) = rest.strip_prefix(['e', 'E']) {
            let end = after.find(|c: char| !c.is_ascii_digit() && c != '-' && c != '+');
            let (power, unit) = after.split_at(end.unwrap_or(after.len()));
            exponent = exponent.saturating_add(power.parse::<i8>().map_err(|_| invalid())?.into());
            rest = unit;
        }
        Ok(Self { text, what, hint, digits, exponent, unit: rest.trim_start() })
    }

    fn bad_unit(&self) -> ValueError {
        let Self { text, what, unit, .. } = self;
        let message = match *unit {
            "" => format!("the {what} `{text}` has no unit"),
            _ => format!("`{unit}` is not a unit for a {what}"),
        };
        ValueError::new(message, self.hint)
    }

    fn bytes_per_unit(&self) -> Result<u64, ValueError> {
        Ok(match self.unit {
            "B" | "bytes" => 1,
            "kB" | "KB" => 1_000,
            "MB" => 1_000_000,
            "GB" => 1_000_000_000,
            "KiB" => 1 << 10,
            "MiB" => 1 << 20,
            "GiB" => 1 << 30,
            _ => return Err(self.bad_unit()),
        })
    }

    /// The number times `scale`, to the nearest whole.
    fn scaled(&self, scale: u64) -> Result<u64, ValueError> {
        let power = 10u128.checked_pow(self.exponent.unsigned_abs());
        let product = self.digits.checked_mul(scale.into());
        product
            .and_then(|product| match power {
                _ if self.exponent >= 0 => product.checked_mul(power?),
                Some(power) => Some(product.checked_add(power / 2)? / power),
                None => Some(0),
            })
            .and_then(|value| u64::try_from(value).ok())
            .ok_or_else(|| {
                let message = format!("the {} `{}` has too many digits", self.what, self.text);
                ValueError::new(message, self.hint)
            })
    }
}

/// Writes `value` in the first unit that it fills. A unit is given by its power of ten.
fn write_scaled(f: &mut fmt::Formatter<'_>, value: u64, units: &[(u32, &str)]) -> fmt::Result {
    let last = &units[units.len() - 1];
    let &(power, unit) = units.iter().find(|(power, _)| value >= 10u64.pow(*power)).unwrap_or(last);
    let whole = value / 10u64.pow(power);
    let rest = value % 10u64.pow(power);
    if rest == 0 {
        return write!(f, "{whole}{unit}");
    }
    let decimals = format!("{rest:0width$}", width = power as usize);
    write!(f, "{whole}.{}{unit}", decimals.trim_end_matches('0'))
}
