use crate::{
    lab,
    lab::{FULL, Lab, MS, SECOND},
    nodes,
};

fn campus() -> Lab {
    let all = [
        ("west", "type: switch"),
        ("east", "type: switch, position: [300, 0], radio: {channel: 6}"),
        ("a", "position: [-150, 0]"),
        ("b", "position: [100, 0]"),
    ];
    let mut lab = lab("type: wifi", &all);
    // Each station's association is announced to the wired side.
    assert_eq!(nodes(&lab.run(200 * MS)), ["west", "west"]);
    lab
}

#[test]
fn an_access_point_relays_between_its_stations() {
    let mut lab = campus();
    lab.send("a", "b", FULL, [0, 0]);
    assert_eq!(nodes(&lab.run(50 * MS)), ["b"]);
    lab.send("a", "*", 100, [0, 0]);
    assert_eq!(nodes(&lab.run(50 * MS)), ["west", "b"]);
    lab.send("a", "west", 100, [0, 0]);
    assert_eq!(nodes(&lab.run(50 * MS)), ["west"]);
    // A switch floods what it has not learned, and only the station's own access point sends it on.
    ["west", "east"].into_iter().for_each(|own| lab.send(own, "b", 100, [0, 0]));
    assert_eq!(nodes(&lab.run(50 * MS)), ["b"]);
    assert_eq!(lab.status("east").peers, []);
}

#[test]
fn a_station_roams_to_a_clearly_stronger_access_point_on_another_channel() {
    let mut lab = campus();
    lab.place("b", [160.0, 0.0]);
    assert_eq!((lab.run(200 * MS), lab.status("b").access_point), (vec![], Some(lab.id("west"))));
    lab.place("b", [180.0, 0.0]);
    let announced = lab.run(200 * MS);
    assert_eq!((nodes(&announced), &announced[0].frame[6..12]), (vec!["east"], &lab.mac("b")[..]));
    let status = lab.status("b");
    assert_eq!((status.access_point, status.frequency), (Some(lab.id("east")), 2_437_000_000));
    lab.send("east", "b", 100, [0, 0]);
    assert_eq!(nodes(&lab.run(50 * MS)), ["b"]);
    lab.place("b", [5000.0, 0.0]);
    lab.send("b", "a", 100, [0, 0]);
    assert_eq!((lab.run(50 * MS), lab.status("b").access_point), (vec![], None));
    assert_eq!(lab.spectrum.counts(lab.id("b"), lab.now).0.out_of_range, 1);
}

#[test]
fn a_monitored_station_sees_beacons_and_its_own_exchange() {
    let mut lab = campus();
    lab.spectrum.monitor(lab.id("a"), true);
    lab.send("a", "west", 100, [0, 0]);
    lab.run(SECOND);
    let sightings = lab.spectrum.take_sightings();
    let kinds = Vec::from_iter(sightings.iter().map(|own| own.bytes[usize::from(own.bytes[2])]));
    assert_eq!(kinds[..2], [0x08, 0xd4]);
    assert!(
        matches!(kinds[2..], [0x80, ..] if (9..=10).contains(&(kinds.len() - 2))),
        "{kinds:x?}"
    );
}
