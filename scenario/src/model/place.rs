//! Where nodes are: on the canvas, and on the Earth.

use std::{
    borrow::Cow,
    f64::consts::{FRAC_PI_4, TAU},
    fmt,
};

use serde::{Deserialize, Serialize};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ArrayBuilder, RefOr, Schema},
};

use super::is_default;
use crate::ValueError;

/// The furthest that a coordinate, range or speed may be from zero.
pub const MAX_COORDINATE: f64 = 1e12;
/// The radius of the sphere that Web Mercator projects, in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_378_137.0;
/// Mercator's projection has no poles.
pub(crate) const MAX_LATITUDE: f64 = 89.9;

/// A point on the canvas: x grows eastwards, y southwards and z upwards.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct Position(pub [f64; 3]);

impl Position {
    /// The straight distance to `other`.
    pub fn distance(self, other: Self) -> f64 {
        self.0.iter().zip(other.0).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
    }

    /// The point that is `share` of the way to `other`.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis] + (other.0[axis] - self.0[axis]) * share))
    }
}

impl TryFrom<Vec<f64>> for Position {
    type Error = ValueError;

    fn try_from(numbers: Vec<f64>) -> Result<Self, ValueError> {
        if !numbers.iter().all(|number| number.abs() <= MAX_COORDINATE) {
            return Err(ValueError::new("a coordinate is out of range", "the limit is 1e12"));
        }
        match numbers[..] {
            [x, y] => Ok(Self([x, y, 0.0])),
            [x, y, z] => Ok(Self([x, y, z])),
            _ => Err(ValueError::new(
                "a position is two or three numbers",
                "write [x, y] or [x, y, z]",
            )),
        }
    }
}

impl From<Position> for Vec<f64> {
    fn from(Position([x, y, z]): Position) -> Self {
        if z == 0.0 { vec![x, y] } else { vec![x, y, z] }
    }
}

/// Shows it to two decimals, as in `100, 20.5`.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |number: f64| ((number * 100.0).round() / 100.0 + 0.0).to_string();
        f.write_str(&Vec::from(*self).into_iter().map(rounded).collect::<Vec<_>>().join(", "))
    }
}

impl PartialSchema for Position {
    fn schema() -> RefOr<Schema> {
        ArrayBuilder::new()
            .items(f64::schema())
            .min_items(Some(2))
            .max_items(Some(3))
            .description(Some("x, y and perhaps z, in canvas units"))
            .into()
    }
}

impl ToSchema for Position {
    fn name() -> Cow<'static, str> {
        "Position".into()
    }
}

/// A point on the Earth.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Geo {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east.
    pub longitude: f64,
    /// Metres up.
    #[serde(default)]
    pub altitude: f64,
}

impl Geo {
    /// Metres east and north in Web Mercator, and metres up.
    fn projected(self) -> Result<[f64; 3], ValueError> {
        let limits = [
            (self.latitude, MAX_LATITUDE),
            (self.longitude, 180.0),
            (self.altitude, MAX_COORDINATE),
        ];
        if !limits.iter().all(|(value, most)| value.abs() <= *most) {
            return Err(ValueError::new(
                format!("latitude {}, longitude {} is off the map", self.latitude, self.longitude),
                "latitudes go from -89.9 to 89.9, and longitudes from -180 to 180",
            ));
        }
        let north = (FRAC_PI_4 + self.latitude.to_radians() / 2.0).tan().ln();
        Ok([self.longitude.to_radians() * EARTH_RADIUS, north * EARTH_RADIUS, self.altitude])
    }
}

/// Where the canvas lies on the Earth.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Origin {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east.
    pub longitude: f64,
    /// Metres up.
    pub altitude: f64,
    /// Metres in 100 canvas units. Default 100.
    pub scale: f64,
    /// The point of the canvas that is there. Default [0, 0].
    #[serde(skip_serializing_if = "is_default")]
    pub position: Position,
}

impl Default for Origin {
    fn default() -> Self {
        let position = Position::default();
        Self { latitude: 0.0, longitude: 0.0, altitude: 0.0, scale: 100.0, position }
    }
}

impl Origin {
    /// Its own place as [`Geo::projected`] gives it, and the metres that a step along each axis adds.
    pub(crate) fn frame(&self) -> Result<([f64; 3], [f64; 3]), ValueError> {
        let Self { latitude, longitude, altitude, scale, .. } = *self;
        if !(1e-6..=MAX_COORDINATE).contains(&scale) {
            let hint = "give the metres in 100 canvas units, such as 150";
            return Err(ValueError::new(format!("the scale {scale} is out of range"), hint));
        }
        let step = scale / 100.0;
        Ok((Geo { latitude, longitude, altitude }.projected()?, [step, -step, step]))
    }

    /// Where on the Earth a point of the canvas is.
    pub fn geo(&self, position: Position) -> Geo {
        let (own, step) = self.frame().unwrap_or_default();
        let [east, north, altitude] = [0, 1, 2]
            .map(|axis| own[axis] + (position.0[axis] - self.position.0[axis]) * step[axis]);
        Geo {
            latitude: (north / EARTH_RADIUS).sinh().atan().to_degrees(),
            longitude: shorter_way((east / EARTH_RADIUS).to_degrees(), 360.0),
            altitude,
        }
    }

    /// Where on the canvas a point of the Earth is.
    pub fn canvas(&self, geo: Geo) -> Result<Position, ValueError> {
        let (own, step) = self.frame()?;
        let there = geo.projected()?;
        let mut metres = [0, 1, 2].map(|axis| there[axis] - own[axis]);
        metres[0] = shorter_way(metres[0], TAU * EARTH_RADIUS);
        let along = |axis: usize| self.position.0[axis] + metres[axis] / step[axis];
        (0..3).map(along).collect::<Vec<_>>().try_into()
    }
}

/// The shorter way to the point that is `east` along a circle of this `length`.
fn shorter_way(east: f64, length: f64) -> f64 {
    east - length * (east / length).round_ties_even()
}
