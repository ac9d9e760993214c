//! A position as a point in space, in metres. The Earth is the sphere that the canvas is a projection of.

use crate::{EARTH_RADIUS, Origin, Position};

/// What is higher than this is in orbit, and the Earth may be in its way.
const ORBIT: f64 = 100_000.0;
/// A path between two satellites must stay above the atmosphere, which ends here.
const ATMOSPHERE: f64 = 80_000.0;

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Where a radio is.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Site {
    /// From the Earth's centre.
    point: Vector,
    /// The unit vectors to the east, to the north and up.
    axes: [Vector; 3],
    /// Above sea level.
    pub(super) altitude: f64,
    /// Above the canvas.
    pub(super) height: f64,
    /// East and south of the canvas's corner.
    pub(super) on_map: [f64; 2],
}

impl Site {
    /// The site at `position` of a canvas with this `origin`.
    pub fn new(origin: &Origin, position: Position) -> Self {
        let geo = origin.geo(position);
        let (north, level) = geo.latitude.to_radians().sin_cos();
        let (sine, cosine) = geo.longitude.to_radians().sin_cos();
        let up = [level * cosine, level * sine, north];
        let [x, y, height] = position.0.map(|along| along * origin.scale / 100.0);
        Self {
            point: up.map(|part| part * (EARTH_RADIUS + geo.altitude)),
            axes: [[-sine, cosine, 0.0], [-north * cosine, -north * sine, level], up],
            altitude: geo.altitude,
            height,
            on_map: [x, y],
        }
    }

    fn way_to(&self, other: &Self) -> Vector {
        [0, 1, 2].map(|axis| other.point[axis] - self.point[axis])
    }

    /// The straight distance to `other`.
    pub fn distance(&self, other: &Self) -> f64 {
        let way = self.way_to(other);
        dot(way, way).sqrt()
    }

    /// The azimuth and the elevation of `other`, in degrees.
    pub(super) fn direction(&self, other: &Self) -> (f64, f64) {
        let way = self.way_to(other);
        let [east, north, up] = self.axes.map(|axis| dot(axis, way));
        (east.atan2(north).to_degrees(), up.atan2(east.hypot(north)).to_degrees())
    }

    /// Whether the Earth is not between it and `other`. It never is between two that are not in orbit.
    pub(super) fn sees(&self, other: &Self, min_elevation: f64) -> bool {
        match [self, other].map(|site| site.altitude > ORBIT) {
            [false, false] => true,
            [false, true] => self.direction(other).1 >= min_elevation,
            [true, false] => other.sees(self, min_elevation),
            [true, true] => {
                let way = self.way_to(other);
                let share = (-dot(self.point, way) / dot(way, way).max(1.0)).clamp(0.0, 1.0);
                let lowest = [0, 1, 2].map(|axis| self.point[axis] + share * way[axis]);
                dot(lowest, lowest).sqrt() > EARTH_RADIUS + ATMOSPHERE
            }
        }
    }
}
