//! Up to 5.1, CORE laid its canvas on the UTM grid and saved only latitudes and longitudes.

use super::{Element, Tag, tag};

/// WGS 84: the equator's radius in metres, and the square of the eccentricity.
const RADIUS: f64 = 6_378_137.0;
const E2: f64 = 0.006_694_38;
const GRID_SCALE: f64 = 0.9996;

/// Finds places on the canvas.
pub(super) struct Survey {
    /// The longitude at the middle of the origin's zone.
    meridian: f64,
    /// The origin in metres east, north and up, and on the canvas.
    metres: [f64; 3],
    canvas: [f64; 3],
    /// Canvas units in a metre.
    scale: f64,
}

fn number(element: Element, name: &str) -> Option<f64> {
    element.get(name)?.parse().ok()
}

impl Survey {
    pub(super) fn of(origin: Option<Element>) -> Self {
        let given = |name| origin.and_then(|origin| number(origin, name)).unwrap_or(0.0);
        let [latitude, longitude, altitude, scale] = ["lat", "lon", "alt", "scale"].map(given);
        let meridian = match (latitude, longitude) {
            // Norway's zone is wider.
            (56.0..=64.0, 3.0..=12.0) => 9.0,
            _ => (longitude / 6.0).floor() * 6.0 + 3.0,
        };
        let [east, north] = grid(latitude, longitude - meridian);
        let scale = 100.0 / if scale == 0.0 { 1.0 } else { scale };
        Self {
            meridian,
            metres: [east, north, altitude],
            canvas: ["x", "y", "z"].map(given),
            scale,
        }
    }

    /// The `<position>` of a `<point>`.
    pub(super) fn position(&self, point: Element) -> Tag {
        let own = tag("position").at(point.offset);
        let Some((latitude, longitude)) = number(point, "lat").zip(number(point, "lon")) else {
            return ["x", "y", "z", "lat", "lon"]
                .into_iter()
                .fold(own, |own, name| own.maybe(name, point.get(name)));
        };
        let [east, north] = grid(latitude, longitude - self.meridian);
        let up = number(point, "z").or(number(point, "alt")).unwrap_or(self.metres[2]);
        let axes = [("x", east, 1.0), ("y", north, -1.0), ("z", up, 1.0)];
        axes.into_iter().enumerate().fold(own, |own, (axis, (name, metres, sign))| {
            let units = self.canvas[axis] + sign * (metres - self.metres[axis]) * self.scale;
            // Those releases had whole coordinates.
            own.with(name, units.round() + 0.0)
        })
    }
}

/// Metres east of a zone's meridian and north of the equator, by the transverse Mercator series.
fn grid(latitude: f64, from_meridian: f64) -> [f64; 2] {
    let phi = latitude.to_radians();
    let e4 = E2 * E2;
    let e6 = E2.powi(3);
    let second = E2 / (1.0 - E2);
    let normal = RADIUS / (1.0 - E2 * phi.sin().powi(2)).sqrt();
    let t = phi.tan().powi(2);
    let c = second * phi.cos().powi(2);
    let a = phi.cos() * from_meridian.to_radians();
    let arc = (1.0 - E2 / 4.0 - 3.0 * e4 / 64.0 - 5.0 * e6 / 256.0) * phi
        - (3.0 * E2 / 8.0 + 3.0 * e4 / 32.0 + 45.0 * e6 / 1024.0) * (2.0 * phi).sin()
        + (15.0 * e4 / 256.0 + 45.0 * e6 / 1024.0) * (4.0 * phi).sin()
        - 35.0 * e6 / 3072.0 * (6.0 * phi).sin();
    let east = a
        + (1.0 - t + c) * a.powi(3) / 6.0
        + (5.0 - 18.0 * t + t * t + 72.0 * c - 58.0 * second) * a.powi(5) / 120.0;
    let bend = a * a / 2.0
        + (5.0 - t + 9.0 * c + 4.0 * c * c) * a.powi(4) / 24.0
        + (61.0 - 58.0 * t + t * t + 600.0 * c - 330.0 * second) * a.powi(6) / 720.0;
    [normal * east, RADIUS * arc + normal * phi.tan() * bend].map(|metres| GRID_SCALE * metres)
}
