//! What a signal gains and loses between two antennas.

use std::f64::consts::{PI, TAU};

use rand_core::SeedableRng;
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

use super::{Antenna, NO_PATH, RadioSettings, Site, decibels};
use crate::{NodeId, rng::fraction};

/// Metres in a second.
const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Shadowing has mostly changed once a node has gone this many metres.
const DECORRELATION: f64 = 20.0;
/// Shadowing is the sum of this many waves, which is close to normally distributed.
const WAVES: usize = 12;

/// How the mean loss follows from two sites.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum PathLoss {
    /// Friis's formula.
    FreeSpace,
    /// The greater of that and the loss over flat ground, for antennas that are `antenna_height` above their nodes.
    TwoRay { antenna_height: f64 },
    /// The loss over flat ground at any distance, with altitudes as the antennas' heights. This is EMANE's `2ray`.
    PlaneEarth,
    /// The `reference` loss at one metre, or else that of free space, times the distance to the `exponent`.
    LogDistance { exponent: f64, reference: Option<f64> },
    /// There is no path.
    Table,
}

/// Nakagami fading, whose shape may depend on the distance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Fading {
    /// The shape m below the first distance, between the two, and beyond.
    pub shapes: [f64; 3],
    /// Those distances, in metres.
    pub distances: [f64; 2],
}

/// What happens to signals on their way to a radio.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PathModel {
    /// The mean loss.
    pub loss: PathLoss,
    /// The standard deviation of shadowing.
    pub shadowing: f64,
    /// What varies from frame to frame.
    pub fading: Option<Fading>,
    /// The degrees above the horizon that a satellite must be.
    pub min_elevation: f64,
}

/// A radio or a jammer, as the start of a path.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    /// Its node.
    pub node: NodeId,
    /// Where it is.
    pub site: &'a Site,
    /// Its antenna.
    pub antenna: &'a Antenna,
    /// The frequency that it sends on.
    pub frequency: u64,
}

/// One way from a source to a radio.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PathGain {
    /// The two antennas' gains, less the loss.
    pub gain: f64,
    /// The time that a signal takes.
    pub delay: u64,
    /// The shape of its Nakagami fading.
    pub fading: Option<f64>,
}

impl PathLoss {
    /// What is closer than a metre counts as a metre away, because no formula holds there.
    fn between(self, sites: [&Site; 2], metres: f64, frequency: u64) -> Option<f64> {
        let metres = metres.max(1.0);
        let free_space =
            |metres: f64| 2.0 * decibels(4.0 * PI * metres * frequency as f64 / SPEED_OF_LIGHT);
        let over_ground = |[a, b]: [f64; 2]| 2.0 * decibels(metres * metres / (a * b));
        let loss = match self {
            Self::FreeSpace => free_space(metres),
            Self::TwoRay { antenna_height } => free_space(metres)
                .max(over_ground(sites.map(|site| site.height.max(0.0) + antenna_height))),
            Self::PlaneEarth => over_ground(sites.map(|site| site.altitude.max(1.0))),
            Self::LogDistance { exponent, reference } => {
                reference.unwrap_or_else(|| free_space(1.0)) + exponent * decibels(metres)
            }
            Self::Table => return None,
        };
        Some(loss.max(0.0))
    }
}

impl RadioSettings {
    /// It as the start of a path, when it is at `site`.
    pub fn source<'a>(&'a self, site: &'a Site) -> Source<'a> {
        Source { node: self.node, site, antenna: &self.antenna, frequency: self.band.centre }
    }

    /// The path from `source` to it when it is `here`, if there is one. `seed` is the scenario's.
    pub fn path_from(&self, here: &Site, source: Source, seed: u64) -> Option<PathGain> {
        let PathModel { loss, shadowing, fading, min_elevation } = self.model;
        let metres = here.distance(source.site);
        let mean = match self.losses.get(&source.node) {
            Some(&given) => Some(given).filter(|given| *given < NO_PATH)?,
            None if !here.sees(source.site, min_elevation) => return None,
            None => loss.between([here, source.site], metres, source.frequency)?,
        };
        let shadow = if shadowing > 0.0 {
            shadowing * shadow([(self.node, here), (source.node, source.site)], seed)
        } else {
            0.0
        };
        let antennas = self.antenna.gain_towards(here, source.site)
            + source.antenna.gain_towards(source.site, here);
        Some(PathGain {
            gain: antennas - mean - shadow,
            delay: (metres / SPEED_OF_LIGHT * 1e9) as u64,
            fading: fading
                .map(|own| own.shapes[own.distances.partition_point(|from| *from <= metres)]),
        })
    }
}

/// A number with a mean of 0 and a variance of 1. It is the same in both directions, differs from pair to pair, and
/// changes smoothly as either node moves.
fn shadow(mut ends: [(NodeId, &Site); 2], seed: u64) -> f64 {
    ends.sort_by_key(|(node, _)| *node);
    let [(first, here), (second, there)] = ends;
    let pair = u64::from(first.0) << 32 | u64::from(second.0);
    let mut random = Pcg64Mcg::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ pair);
    let mut wave = || {
        let mut phase = TAU * fraction(&mut random);
        for along in here.on_map.into_iter().chain(there.on_map) {
            phase += along / DECORRELATION * (4.0 * fraction(&mut random) - 2.0);
        }
        phase.cos()
    };
    (0..WAVES).map(|_| wave()).sum::<f64>() * (2.0 / WAVES as f64).sqrt()
}
