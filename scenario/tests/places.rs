//! The canvas and the Earth.

mod common;

use common::*;
use proptest::prelude::*;
use scenario::*;

fn origin(latitude: f64, longitude: f64, scale: f64) -> Origin {
    Origin { latitude, longitude, altitude: 2.0, scale, ..Origin::default() }
}

#[test]
fn conversion_agrees_with_what_core_writes() {
    let origin = origin(47.579166412353516, -122.13232421875, 150.0);
    for (position, latitude, longitude) in [
        (at(192, 252), 47.576875768013494, -122.12973707073171),
        (at(852, 564), 47.574039593318346, -122.12084374941892),
        (at(672, 96), 47.57829379775487, -122.12326920068607),
    ] {
        let there = origin.canvas(Geo { latitude, longitude, altitude: 2.0 }).unwrap();
        assert!(there.distance(position) < 1e-3, "{there:?} for {position}");
        let geo = origin.geo(position);
        assert!((geo.latitude - latitude).hypot(geo.longitude - longitude) < 1e-8, "{geo:?}");
    }
}

#[test]
fn the_origins_own_point_is_at_its_place_and_height_has_its_scale() {
    let origin = Origin { position: at(500, 300), ..origin(0.0, 0.0, 150.0) };
    let geo = origin.geo(Position([500.0, 300.0, 10.0]));
    assert!(geo.latitude.hypot(geo.longitude) < 1e-12, "{geo:?}");
    assert_eq!(geo.altitude, 17.0);
}

#[test]
fn a_point_across_the_date_line_is_near() {
    let across = Geo { latitude: 0.0, longitude: -179.999, altitude: 2.0 };
    assert_eq!(origin(0.0, 179.999, 100.0).canvas(across).unwrap().to_string(), "222.64, 0");
}

#[test]
fn a_point_off_the_map_is_refused() {
    for (latitude, longitude) in [(90.0, 0.0), (0.0, 181.0), (f64::NAN, 0.0)] {
        let refusal = Origin::default().canvas(Geo { latitude, longitude, altitude: 0.0 });
        assert!(refusal.unwrap_err().message.ends_with("is off the map"));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_position_survives_the_way_to_the_earth_and_back(
        (latitude, longitude, scale) in (-80.0..80.0, -180.0..=180.0, 1.0..5000.0),
        position in prop::array::uniform3(-2e4..2e4).prop_map(Position),
    ) {
        let origin = Origin { position: at(40, -7), ..origin(latitude, longitude, scale) };
        prop_assert!(origin.canvas(origin.geo(position)).unwrap().distance(position) < 1e-4);
    }
}
