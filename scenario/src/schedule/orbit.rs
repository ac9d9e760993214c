//! Where satellites are above the turning Earth. Distances are in metres, and angles in radians.

use std::{
    f64::consts::{PI, TAU},
    sync::Arc,
};

use crate::{EARTH_RADIUS, Geo, MAX_LATITUDE, Time, Walker, WalkerPattern};

/// The Earth's gravitational parameter, in m³/s².
const GRAVITY: f64 = 3.986_004_418e14;
/// How far the Earth turns in a second.
const ROTATION: f64 = 7.292_115_9e-5;
/// The square of the eccentricity of WGS 84's ellipsoid.
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
/// The Unix time of the epoch J2000, and the seconds in a Julian year.
const J2000: f64 = 946_728_000.0;
const YEAR: f64 = 365.25 * 86_400.0;

/// A satellite that a set of two-line elements describes.
#[derive(Debug, Clone)]
pub struct Satellite {
    /// The name on the line before them.
    pub name: Option<String>,
    /// The Unix time at which they held.
    pub(super) epoch: f64,
    constants: Arc<sgp4::Constants>,
}

impl Satellite {
    /// Reads its two `lines`.
    pub fn new(name: Option<String>, lines: [&str; 2]) -> Result<Self, String> {
        let elements = sgp4::Elements::from_tle(None, lines[0].as_bytes(), lines[1].as_bytes());
        let elements = elements.map_err(|why| why.to_string())?;
        let constants = sgp4::Constants::from_elements(&elements).map_err(|why| why.to_string())?;
        let epoch = elements.datetime.and_utc().timestamp_micros() as f64 / 1e6;
        Ok(Self { name, epoch, constants: constants.into() })
    }

    /// Where SGP4 has it at the Unix time `now`, unless it has come down by then.
    pub(super) fn at(&self, now: f64) -> Option<Geo> {
        let prediction =
            self.constants.propagate(sgp4::MinutesSinceEpoch((now - self.epoch) / 60.0)).ok()?;
        let [x, y, z] = prediction.position.map(|kilometres| kilometres * 1000.0);
        let from_axis = x.hypot(y);
        let radius_at = |latitude: f64| {
            EARTH_RADIUS / (1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt()
        };
        let refine = |latitude: f64| {
            (z + ECCENTRICITY_SQUARED * radius_at(latitude) * latitude.sin()).atan2(from_axis)
        };
        let latitude = (0..4).fold(z.atan2(from_axis), |latitude, _| refine(latitude));
        let altitude = from_axis * latitude.cos() + z * latitude.sin()
            - EARTH_RADIUS.powi(2) / radius_at(latitude);
        let longitude = y.atan2(x) - sgp4::iau_epoch_to_sidereal_time((now - J2000) / YEAR);
        Some(on_map(latitude, longitude, altitude)).filter(|_| (0.0..1e10).contains(&altitude))
    }
}

#[derive(Debug, Clone)]
pub(super) enum Orbit {
    /// A satellite, the Unix time at the start, and where it was last.
    Elements(Satellite, f64, Geo),
    /// A circle. At the start, it crosses the equator northwards at the longitude `node`, and the satellite is `phase`
    /// past that point.
    Circular { altitude: f64, inclination: f64, node: f64, phase: f64 },
}

impl Orbit {
    /// That of the satellite at `index` among the `count` of a constellation.
    pub(super) fn in_constellation(walker: &Walker, index: usize, count: usize) -> Self {
        let per_plane = count / walker.planes as usize;
        let [plane, place] = [index / per_plane, index % per_plane].map(|own| own as f64);
        let spread = if walker.pattern == WalkerPattern::Star { PI } else { TAU };
        Self::Circular {
            altitude: walker.altitude,
            inclination: walker.inclination.to_radians(),
            node: spread * plane / f64::from(walker.planes),
            phase: TAU
                * (place / per_plane as f64 + f64::from(walker.phasing) * plane / count as f64),
        }
    }

    pub(super) fn at(&mut self, time: Time) -> Geo {
        let seconds = time.duration().as_secs_f64();
        match self {
            Self::Elements(satellite, start, last) => {
                *last = satellite.at(*start + seconds).unwrap_or(*last);
                *last
            }
            &mut Self::Circular { altitude, inclination, node, phase } => {
                let angle = phase + seconds * (GRAVITY / (EARTH_RADIUS + altitude).powi(3)).sqrt();
                let east = (inclination.cos() * angle.sin()).atan2(angle.cos());
                on_map(
                    (inclination.sin() * angle.sin()).asin(),
                    node + east - ROTATION * seconds,
                    altitude,
                )
            }
        }
    }
}

fn on_map(latitude: f64, longitude: f64, altitude: f64) -> Geo {
    Geo {
        latitude: latitude.to_degrees().clamp(-MAX_LATITUDE, MAX_LATITUDE),
        longitude: (longitude.to_degrees() + 180.0).rem_euclid(360.0) - 180.0,
        altitude,
    }
}
