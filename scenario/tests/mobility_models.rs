//! The models that move nodes, other than scripts and random waypoint.

mod common;

use common::*;
use formats::{FileCache, Search};
use proptest::prelude::*;
use scenario::{schedule::Trajectory, *};

/// The elements that the report which defines SGP4 tests it with.
const TLE: &str = "a
1 88888U          80275.98708465  .00073094  13844-3  66816-4 0    87
2 88888  72.8435 115.9689 0086731  52.6988 110.5714 16.05824518  1058
";

fn body(mobility: &str, rest: &str) -> String {
    let names = ["a", "b", "c", "d"];
    let links = names.map(|name| format!("{{ends: [{name}, air]}}")).join(", ");
    format!(
        "nodes: {{a: , b: , c: , d: , air: {{type: wlan}}}}\nlinks: [{links}]\nmobility: [{{{mobility}}}]\n{rest}"
    )
}

fn trajectories(mobility: &str, rest: &str) -> Vec<Trajectory> {
    schedule(&resolve(&body(mobility, rest))).mobility[0]
        .trajectories
        .iter()
        .map(|own| own.1.clone())
        .collect()
}

fn path(trajectory: &mut Trajectory, seconds: u64) -> Vec<Position> {
    (0..=seconds).map(|second| trajectory.at(Time::from_secs(second))).collect()
}

fn problems(mobility: &str, rest: &str) -> String {
    format!(
        "{:?}",
        FileCache::default().load(&resolve(&body(mobility, rest)), &Search::default(), false).1
    )
}

#[test]
fn gauss_markov_has_its_mean_speed_and_with_full_memory_goes_straight() {
    let steps = |keys: &str| {
        let all = path(
            &mut trajectories(
                &format!("gauss_markov: {{area: [1e9, 1e9], speed: 10, {keys}}}"),
                "",
            )[0],
            2000,
        );
        Vec::from_iter(all.windows(2).map(|two| two[0].distance(two[1])))
    };
    let speeds = steps("speed_deviation: 2");
    let mean = speeds.iter().sum::<f64>() / 2000.0;
    let deviation = (speeds.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / 2000.0).sqrt();
    assert!((9.6..10.4).contains(&mean) && (1.8..2.2).contains(&deviation), "{mean} {deviation}");
    assert!(steps("memory: 1").iter().all(|own| (own - 10.0).abs() < 1e-4));
}

#[test]
fn a_track_is_followed_in_straight_lines_and_on_the_earth() {
    let file = "files: {t.csv: \"node,time,x,y\\nb,1,10,0\\nb,3,30,40\\n\"}";
    let expected = [at(10, 0), at(10, 0), at(20, 20), at(30, 40), at(30, 40)];
    assert_eq!(path(&mut trajectories("track: t.csv", file)[0], 4), expected);
    let file = "files: {t.csv: \"time,lat,lon\\n2026-01-01T00:00:00Z,0,10\\n2026-01-01T01:00:02+01:00,0,10.001\\n\"}";
    let on_earth = path(
        &mut trajectories(
            "track: t.csv, nodes: [c]",
            &format!("{file}\norigin: {{longitude: 10}}"),
        )[0],
        1,
    );
    assert!(on_earth[1].distance(at(55.66, 0)) < 0.01, "{on_earth:?}");
    assert!(problems("track: t.csv, nodes: [c]", file).contains("give the scenario an `origin`"));
    assert!(problems("track: t.csv", file).contains("1 of the file's 1 move no node"));
    assert!(problems("track: t.csv, nodes: [a, b]", file).contains("the file has only 1"));
}

#[test]
fn elements_give_the_place_that_sgp4s_report_does() {
    let file = format!("files: {{s.tle: {TLE:?}}}");
    // It is at 2328.97, −5995.22, 1719.97 km, when the Earth has turned by 6.205 degrees.
    let geo = Origin::default().geo(trajectories("tle: s.tle", &file)[0].start());
    assert!(
        (geo.latitude - 15.064).abs() < 0.01 && (geo.altitude - 280_990.0).abs() < 100.0,
        "{geo:?}"
    );
    assert!((geo.longitude + 74.975).abs() < 0.001, "{geo:?}");
    assert!(
        problems("tle: s.tle, epoch: 2030-01-01T00:00:00Z", &file)
            .contains("a is not in orbit at the start")
    );
}

#[test]
fn a_walker_constellation_is_evenly_spread_and_goes_round() {
    let mut all =
        trajectories("walker: {planes: 2, phasing: 1, inclination: 53, altitude: 550000}", "");
    let mut places = |seconds| {
        let geos =
            all.iter_mut().map(|own| Origin::default().geo(own.at(Time::from_secs(seconds))));
        Vec::from_iter(
            geos.map(|geo| [geo.latitude, geo.longitude.abs()].map(|own| own.round() as i32)),
        )
    };
    assert_eq!(places(0), [[0, 0], [0, 180], [53, 90], [-53, 90]]);
    // In one period, the Earth turns by 24 degrees.
    assert_eq!(places(5739)[0], [0, 24]);
    assert!(
        problems("walker: {planes: 3, inclination: 53, altitude: 550000}", "")
            .contains("4 satellites do not fill 3 planes")
    );
    assert_finds(
        &format!("version: 1\n{}", body("walker: {planes: 1, inclination: 0, altitude: 550}", "")),
        "550 metres is no altitude",
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, ..seeded() })]

    #[test]
    fn each_model_keeps_to_its_area_and_depends_on_the_time_alone(seed: u64) {
        for model in [
            "gauss_markov: {area: [300, 200], speed: 20}",
            "manhattan: {area: [300, 200], blocks: [3, 4], speed: [10, 40], pause: 1s}",
            "group: {area: [300, 200], speed: [10, 20], radius: 15}",
        ] {
            let mut all = trajectories(model, &format!("seed: {seed}"));
            let paths = Vec::from_iter(all.iter_mut().map(|own| path(own, 200)));
            prop_assert_eq!(all[0].at(Time::from_secs(77)), paths[0][77]);
            prop_assert!(paths[0] != paths[1] && paths[0].iter().any(|own| own.distance(paths[0][0]) > 50.0));
            for (step, other) in paths[0].windows(2).zip(&paths[1]) {
                let Position([x, y, _]) = step[0];
                prop_assert!((0.0..=300.0).contains(&x) && (0.0..=200.0).contains(&y) && step[0].distance(step[1]) < 45.0);
                prop_assert!(!model.starts_with("manhattan") || x % 100.0 == 0.0 || y % 50.0 == 0.0);
                prop_assert!(!model.starts_with("group") || step[0].distance(*other) <= 30.0);
            }
        }
    }
}
