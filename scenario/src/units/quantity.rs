//! Reading and writing a decimal number with a unit, exactly.

use std::fmt;

use crate::ValueError;

/// A decimal number, `digits` × 10^`exponent`, and the unit after it.
pub(super) struct Quantity<'a> {
    text: &'a str,
    what: &'static str,
    hint: &'static str,
    pub digits: u128,
    pub exponent: i32,
    pub unit: &'a str,
}

impl<'a> Quantity<'a> {
    pub(super) fn parse(
        text: &'a str,
        what: &'static str,
        hint: &'static str,
    ) -> Result<Self, ValueError> {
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

    pub(super) fn bad_unit(&self) -> ValueError {
        let Self { text, what, unit, .. } = self;
        let message = match *unit {
            "" => format!("the {what} `{text}` has no unit"),
            _ => format!("`{unit}` is not a unit for a {what}"),
        };
        ValueError::new(message, self.hint)
    }

    pub(super) fn bytes_per_unit(&self) -> Result<u64, ValueError> {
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
    pub(super) fn scaled(&self, scale: u64) -> Result<u64, ValueError> {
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
pub(super) fn write_scaled(
    f: &mut fmt::Formatter<'_>,
    value: u64,
    units: &[(u32, &str)],
) -> fmt::Result {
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
