//! A size or a time that is fixed, or drawn from a distribution.

use std::{fmt, marker::PhantomData, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Factor, Probability, Size, Time, ValueError, text_value::TextVisitor};

const MAX_POINTS: usize = 1000;
const HINT: &str = "write one value, `exponential MEAN`, `uniform LEAST MOST`, `pareto MEAN SHAPE`, \
    `lognormal MEDIAN SIGMA` or `cdf VALUE:PERCENT ...`";

/// A quantity that is a whole number of bytes or nanoseconds.
pub trait Amount: Copy + FromStr<Err = ValueError> + fmt::Display {
    /// That number.
    fn amount(self) -> u64;
}

impl Amount for Size {
    fn amount(self) -> u64 {
        self.bytes()
    }
}

impl Amount for Time {
    fn amount(self) -> u64 {
        self.nanos()
    }
}

/// A distribution of sizes or times.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Spread<T> {
    /// Always this.
    Fixed(T),
    /// Exponential, with this mean.
    Exponential(T),
    /// Uniform between the two.
    Uniform(T, T),
    /// Pareto, with this mean and shape.
    Pareto(T, Factor),
    /// Log-normal, with this median, and this standard deviation of the logarithm.
    Lognormal(T, Factor),
    /// Points of a cumulative distribution, with straight lines between them.
    Cdf(Vec<(T, Probability)>),
}

impl<T: Amount> Spread<T> {
    /// One value, in bytes or nanoseconds. `random` gives numbers from 0 up to 1.
    pub fn draw(&self, mut random: impl FnMut() -> f64) -> u64 {
        let of = |value: &T| value.amount() as f64;
        let drawn = match self {
            Self::Fixed(value) => return value.amount(),
            Self::Exponential(mean) => -of(mean) * (1.0 - random()).ln(),
            Self::Uniform(least, most) => of(least) + random() * (of(most) - of(least)),
            Self::Pareto(mean, shape) => {
                let least = of(mean) * (shape.get() - 1.0) / shape.get();
                least / (1.0 - random()).powf(1.0 / shape.get())
            }
            Self::Lognormal(median, sigma) => {
                // The Box-Muller transform.
                let radius = (-2.0 * (1.0 - random()).ln()).sqrt();
                let normal = radius * (std::f64::consts::TAU * random()).cos();
                of(median) * (sigma.get() * normal).exp()
            }
            Self::Cdf(points) => {
                let share = random();
                let after = points.partition_point(|(_, own)| own.fraction() <= share);
                let Some(before) = after.checked_sub(1) else { return points[0].0.amount() };
                let [(low, from), (high, to)] = [&points[before], &points[after]];
                let along = (share - from.fraction()) / (to.fraction() - from.fraction());
                of(low) + along * (of(high) - of(low))
            }
        };
        drawn.round() as u64
    }

    /// The largest of the values that are written in it.
    pub fn scale(&self) -> u64 {
        match self {
            Self::Fixed(value)
            | Self::Exponential(value)
            | Self::Uniform(_, value)
            | Self::Pareto(value, _)
            | Self::Lognormal(value, _) => value.amount(),
            Self::Cdf(points) => points.last().map_or(0, |(value, _)| value.amount()),
        }
    }

    fn cdf(words: &[&str]) -> Result<Self, ValueError> {
        let point = |word: &&str| {
            let malformed =
                || ValueError::new(format!("`{word}` is not a point"), "write it as 10kB:50%");
            let (value, share) = word.split_once(':').ok_or_else(malformed)?;
            Ok((value.parse()?, share.parse()?))
        };
        let points: Vec<(T, Probability)> =
            words.iter().map(point).collect::<Result<_, ValueError>>()?;
        let rises = points.is_sorted_by(|a, b| a.0.amount() <= b.0.amount() && a.1 <= b.1);
        if points.len() > MAX_POINTS {
            Err(ValueError::new("the cdf has too many points", "the limit is 1000"))
        } else if !rises || points.last().is_none_or(|last| last.1 != Probability::ALWAYS) {
            Err(ValueError::new(
                "the points are not a cdf",
                "put them in rising order, and end at 100%",
            ))
        } else {
            Ok(Self::Cdf(points))
        }
    }
}

impl<T: Amount> FromStr for Spread<T> {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let lower = text.split_whitespace().next().unwrap_or_default().to_lowercase();
        let words = Vec::from_iter(text.split_whitespace().skip(1));
        let spread = match (lower.as_str(), &words[..]) {
            ("exponential", [mean]) => Self::Exponential(mean.parse()?),
            ("uniform", [least, most]) => Self::Uniform(least.parse()?, most.parse()?),
            ("pareto", [mean, shape]) => Self::Pareto(mean.parse()?, shape.parse()?),
            ("lognormal", [median, sigma]) => Self::Lognormal(median.parse()?, sigma.parse()?),
            ("cdf", points) => Self::cdf(points)?,
            (first, _) if first.starts_with(char::is_alphabetic) => {
                return Err(ValueError::new(format!("`{text}` is not a distribution"), HINT));
            }
            _ => Self::Fixed(text.parse()?),
        };
        match spread {
            Self::Uniform(least, most) if least.amount() > most.amount() => {
                Err(ValueError::new(format!("`{text}` is not a range"), "put the smaller first"))
            }
            Self::Pareto(_, shape) if shape.get() <= 1.0 => {
                Err(ValueError::new(format!("`{text}` has no mean"), "give a shape above 1"))
            }
            spread => Ok(spread),
        }
    }
}

impl<T: Amount> fmt::Display for Spread<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(value) => write!(f, "{value}"),
            Self::Exponential(mean) => write!(f, "exponential {mean}"),
            Self::Uniform(least, most) => write!(f, "uniform {least} {most}"),
            Self::Pareto(mean, shape) => write!(f, "pareto {mean} {shape}"),
            Self::Lognormal(median, sigma) => write!(f, "lognormal {median} {sigma}"),
            Self::Cdf(points) => {
                f.write_str("cdf")?;
                points.iter().try_for_each(|(value, share)| write!(f, " {value}:{share}"))
            }
        }
    }
}

impl<T: Amount> Serialize for Spread<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de, T: Amount> Deserialize<'de> for Spread<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(TextVisitor("10kB or `exponential 10ms`", PhantomData))
    }
}
