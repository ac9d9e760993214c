//! An antenna's gain in each direction.

use serde::{Deserialize, Serialize};

use super::Site;

/// Outside its beam, an antenna with a beamwidth has this much less gain.
const SIDE_LOBES: f64 = 30.0;

/// How gain falls away from the direction in which an antenna points.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    /// It does not.
    #[default]
    Isotropic,
    /// With the square of the angle, by 3 dB at half of this many degrees.
    Beam(f64),
    /// Along straight lines between these degrees clockwise, which rise from 0 to below 360, and their gains.
    Table(Vec<[f64; 2]>),
}

/// An antenna, and where it points.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Antenna {
    /// The gain in that direction.
    pub gain: f64,
    /// Degrees clockwise from north.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The gain in other directions.
    pub pattern: Pattern,
}

impl Antenna {
    /// Its gain at `here` for what is `there`.
    pub fn gain_towards(&self, here: &Site, there: &Site) -> f64 {
        let relative = match &self.pattern {
            Pattern::Isotropic => 0.0,
            Pattern::Beam(width) => {
                let (azimuth, elevation) = here.direction(there);
                let [own, theirs] = [self.elevation, elevation].map(f64::to_radians);
                let turn = (azimuth - self.azimuth).to_radians();
                let cosine = own.sin() * theirs.sin() + own.cos() * theirs.cos() * turn.cos();
                let angle = cosine.clamp(-1.0, 1.0).acos().to_degrees();
                -(12.0 * (angle / width).powi(2)).min(SIDE_LOBES)
            }
            Pattern::Table(points) => {
                around(points, (here.direction(there).0 - self.azimuth).rem_euclid(360.0))
            }
        };
        self.gain + relative
    }
}

/// The value at `angle` of a table whose last point leads round to its first.
fn around(points: &[[f64; 2]], angle: f64) -> f64 {
    let next = points.partition_point(|[own, _]| *own <= angle);
    let [from, low] = points[(next + points.len() - 1) % points.len()];
    let [to, high] = points[next % points.len()];
    match (to - from).rem_euclid(360.0) {
        0.0 => low,
        span => low + (high - low) * (angle - from).rem_euclid(360.0) / span,
    }
}
