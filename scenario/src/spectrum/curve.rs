//! How likely a frame is to be received, given its SINR.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{decibels, linear};

/// Each rate of 802.11, in the order of EMANE's numbers, with two pairs of SINRs.
///
/// At the first two, 10% and 90% of the frames of 1,500 bytes get through white noise, as in ns-3's default error
/// models. At the other two, EMANE receives next to none and next to all of the frames of 128 bytes.
const RATES: [(u64, [f64; 2], [f64; 2]); 12] = [
    (1_000_000, [-4.5, -3.0], [-9.0, -2.0]),
    (2_000_000, [0.0, 1.6], [-6.0, 1.0]),
    (5_500_000, [2.7, 4.1], [-2.0, 5.0]),
    (11_000_000, [5.7, 7.2], [1.0, 8.0]),
    (6_000_000, [-0.2, 0.9], [-2.0, 4.0]),
    (9_000_000, [1.7, 3.0], [-1.0, 6.0]),
    (12_000_000, [2.8, 3.9], [3.0, 9.0]),
    (18_000_000, [5.2, 6.4], [4.0, 11.0]),
    (24_000_000, [8.3, 9.7], [9.0, 16.0]),
    (36_000_000, [11.5, 12.8], [10.0, 18.0]),
    (48_000_000, [15.6, 17.1], [16.0, 23.0]),
    (54_000_000, [16.9, 18.4], [17.0, 24.0]),
];

/// The chance of reception at one rate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Curve {
    /// Each byte has e^(`offset` − `slope` × SINR) errors on average, as with differential keying.
    Exponential { offset: f64, slope: f64 },
    /// Straight lines between `points` of SINR in dB and chance, for frames of `bytes`. With 0 they hold for any frame.
    Table { bytes: u32, points: Vec<[f64; 2]> },
}

impl Curve {
    /// The curve on which `share` of the frames of `bytes` get through at the SINR `low`, and all but that share at `high`.
    fn between([low, high]: [f64; 2], share: f64, bytes: f64) -> Self {
        let [many, few] = [share, 1.0 - share].map(|chance| (-chance.ln() / bytes).ln());
        let slope = (many - few) / (linear(high) - linear(low));
        Self::Exponential { offset: many + slope * linear(low), slope }
    }

    /// Whether a longer frame is more likely to be lost. Each part of a frame then counts with its own SINR.
    pub fn depends_on_length(&self) -> bool {
        !matches!(self, Self::Table { bytes: 0, .. })
    }

    /// The natural logarithm of the chance that a frame of `length` bytes is received. `sinr` is a plain ratio.
    pub fn log_success(&self, sinr: f64, length: usize) -> f64 {
        match self {
            Self::Exponential { offset, slope } => -(offset - slope * sinr).exp() * length as f64,
            Self::Table { bytes, points } => {
                let level = decibels(sinr);
                let next = points.partition_point(|[own, _]| *own <= level);
                let chance = match (next.checked_sub(1).map(|last| points[last]), points.get(next))
                {
                    (None, _) => 0.0,
                    (Some([_, last]), None) => last,
                    (Some([from, low]), Some([to, high])) => {
                        low + (high - low) * (level - from) / (to - from)
                    }
                };
                chance.ln() * if *bytes == 0 { 1.0 } else { length as f64 / f64::from(*bytes) }
            }
        }
    }
}

/// At least one curve, each with its rate. The first also serves the rates that have none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Curves(pub Vec<(u64, Curve)>);

impl Curves {
    /// Those of 802.11a, b and g.
    pub fn of_wifi() -> Arc<Self> {
        Self(RATES.map(|(rate, sinrs, _)| (rate, Curve::between(sinrs, 0.1, 1500.0))).into()).into()
    }

    /// Those that EMANE has for the same rates.
    pub fn of_emane() -> Arc<Self> {
        Self(RATES.map(|(rate, _, sinrs)| (rate, Curve::between(sinrs, 1e-4, 128.0))).into()).into()
    }

    /// One that rises evenly from 0 to 20 dB, for any rate and length.
    pub fn linear() -> Arc<Self> {
        Self(vec![(0, Curve::Table { bytes: 0, points: vec![[0.0, 0.0], [20.0, 1.0]] })]).into()
    }

    /// The rate of 802.11 that EMANE knows by `number`, which counts from 1.
    pub fn numbered_rate(number: usize) -> Option<u64> {
        Some(RATES.get(number.checked_sub(1)?)?.0)
    }

    /// Whether `rate` has a curve of its own, or one curve is meant for all.
    pub(crate) fn cover(&self, rate: u64) -> bool {
        self.0.iter().any(|(own, _)| [0, rate].contains(own))
    }

    /// The curve for `rate`.
    pub fn at(&self, rate: u64) -> &Curve {
        &self.0.iter().find(|(own, _)| *own == rate).unwrap_or(&self.0[0]).1
    }
}
