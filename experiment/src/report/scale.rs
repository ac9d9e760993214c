//! The axes of plots: their ranges, their ticks, and the values of a parameter as places along one.

use scenario::{Probability, Rate, Size, Time, Unit, rounded};

/// One axis.
#[derive(Debug, Clone)]
pub(super) struct Scale {
    /// Its label, with the unit of its ticks.
    pub label: String,
    /// The value and the text of each tick.
    pub ticks: Vec<(f64, String)>,
    range: [f64; 2],
    is_logarithmic: bool,
}

fn labelled(label: &str, symbol: &str) -> String {
    if symbol.is_empty() { label.into() } else { format!("{label} ({symbol})") }
}

impl Scale {
    /// An axis from 0, or from below it, that has room for `values`.
    pub(super) fn fitting(label: &str, unit: Unit, values: impl Iterator<Item = f64>) -> Self {
        let [least, most] =
            values.fold([0.0, 0.0], |[least, most]: [f64; 2], own| [least.min(own), most.max(own)]);
        let (size, symbol) = unit.multiple(most.max(-least));
        let span = if most > least { most - least } else { size };
        let power = 10f64.powf((span / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|own| own * power)
            .into_iter()
            .find(|step| span / step <= 6.0)
            .unwrap_or(10.0 * power);
        let [first, last] =
            [(least / step).floor() as i64, ((least + span) / step - 1e-9).ceil() as i64];
        let ticks = (first..=last)
            .map(|at| at as f64 * step)
            .map(|value| (value, rounded(value / size, 4)));
        let range = [first as f64 * step, last as f64 * step];
        Self {
            label: labelled(label, symbol),
            ticks: ticks.collect(),
            range,
            is_logarithmic: false,
        }
    }

    /// The same, but it ends at the largest value and not at a tick.
    pub(super) fn ending_at(label: &str, unit: Unit, end: f64) -> Self {
        let mut scale = Self::fitting(label, unit, [end].into_iter());
        if end > 0.0 {
            scale.range[1] = end;
            scale.ticks.retain(|(value, _)| *value <= end * 1.001);
        }
        scale
    }

    /// An axis with a tick for each of a parameter's values, in their order. Says whether those are quantities,
    /// which a line may join.
    pub(super) fn of_parameter(name: &str, values: &[&str]) -> (Self, bool) {
        let Some((numbers, symbol)) = quantities(values) else {
            let ticks =
                values.iter().enumerate().map(|(at, text)| (at as f64, text.to_string())).collect();
            let range = [-0.5, values.len() as f64 - 0.5];
            return (Self { label: name.into(), ticks, range, is_logarithmic: false }, false);
        };
        let [least, most] = [f64::min, f64::max]
            .map(|pick| numbers.iter().copied().reduce(pick).unwrap_or_default());
        let is_logarithmic = least > 0.0 && most / least >= 15.0 && values.len() > 2;
        let range = if is_logarithmic {
            let room = (most / least).powf(0.06);
            [least / room, most * room]
        } else {
            [least - 0.06 * (most - least), most + 0.06 * (most - least)]
        };
        let label = labelled(name, &symbol) + if is_logarithmic { ", logarithmic" } else { "" };
        let ticks = numbers.into_iter().map(|value| (value, rounded(value, 4))).collect();
        (Self { label, ticks, range, is_logarithmic }, true)
    }

    /// How far along it `value` is, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let [least, most, value] = [self.range[0], self.range[1], value]
            .map(|own| if self.is_logarithmic { own.ln() } else { own });
        ((value - least) / (most - least)).clamp(0.0, 1.0)
    }
}

/// The values as numbers of one unit, and its symbol, if they are all different quantities of one kind.
fn quantities(values: &[&str]) -> Option<(Vec<f64>, String)> {
    let in_unit = |unit: Unit, read: fn(&str) -> Option<f64>| {
        let numbers: Vec<f64> = values.iter().map(|text| read(text)).collect::<Option<_>>()?;
        let (size, symbol) = unit.multiple(numbers.iter().copied().fold(0.0, f64::max));
        Some((Vec::from_iter(numbers.iter().map(|number| number / size)), symbol.to_owned()))
    };
    let with_one_suffix = || {
        let suffix =
            values[0].trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        let number = |text: &&str| {
            text.strip_suffix(suffix)?.parse().ok().filter(|own: &f64| own.is_finite())
        };
        Some((values.iter().map(number).collect::<Option<_>>()?, suffix.trim().to_owned()))
    };
    let found =
        in_unit(Unit::Seconds, |text| Some(text.parse::<Time>().ok()?.duration().as_secs_f64()))
            .or_else(|| {
                in_unit(Unit::BitsPerSecond, |text| {
                    Some(text.parse::<Rate>().ok()?.bits_per_second()? as f64)
                })
            })
            .or_else(|| {
                in_unit(Unit::Bytes, |text| Some(text.parse::<Size>().ok()?.bytes() as f64))
            })
            .or_else(|| {
                in_unit(Unit::Fraction, |text| Some(text.parse::<Probability>().ok()?.fraction()))
            })
            .or_else(|| {
                in_unit(Unit::Count, |text| text.parse().ok().filter(|own: &f64| own.is_finite()))
            })
            .or_else(with_one_suffix);
    found.filter(|(numbers, _)| numbers.iter().any(|own| *own != numbers[0]))
}
