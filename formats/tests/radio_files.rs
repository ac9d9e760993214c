//! Reception curves, TDMA schedules, tracks and satellites' elements.

use formats::{emane, tle, track};
use proptest::{prelude::*, test_runner::RngSeed};
use scenario::{
    Geo, Position, Time,
    schedule::Place,
    spectrum::{Curve, SlotUse},
};

const CURVES: &str = r#"<?xml version="1.0"?>
<!DOCTYPE pcr SYSTEM "file:///usr/share/emane/dtd/ieee80211pcr.dtd">
<pcr><table pktsize="128">
  <datarate index="3"><row sinr="-1" por="0"/><row sinr="4.5" por="100"/></datarate>
</table></pcr>"#;
const SCHEDULE: &str = r#"<emane-tdma-schedule>
  <structure frames="2" slots="3" slotoverhead="40" slotduration="1000" bandwidth="20M"/>
  <multiframe frequency="2.4G" power="3" datarate="1M" class="0">
    <frame index="1" datarate="5.5M"><slot index="0,2" nodes="7:8"/><slot index="1" nodes="7"><idle/></slot></frame>
  </multiframe>
</emane-tdma-schedule>"#;
const GPX: &str = r#"<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name> jeep </name>
  <trkseg><trkpt lat="47.5" lon="-122"><ele>12</ele><time>2026-03-20T12:00:00Z</time></trkpt></trkseg>
  <trkseg><trkpt lat="47.6" lon="-122"><time>2026-03-20T13:00:01.5+01:00</time></trkpt></trkseg>
</trk></gpx>"#;
const TABLE: &str =
    "Field trial\nNode;Time (ms);X;Y;speed\na;1500;1,5;2;9\nb;0;3;4;9\na;500;0;0;9\n";
const ELEMENTS: &str = "0 TEST SAT
1 88888U          80275.98708465  .00073094  13844-3  66816-4 0    87
2 88888  72.8435 115.9689 0086731  52.6988 110.5714 16.05824518  1058
";

/// What each reader says against `text`.
fn refusals(text: &str) -> [String; 4] {
    let bytes = text.as_bytes();
    [
        emane::curves::parse("f", bytes).err(),
        emane::schedule::parse("f", bytes).err(),
        track::parse("f", bytes).err(),
        tle::parse("f", bytes).err(),
    ]
    .map(|why| why.map(|why| why.to_string()).unwrap_or_default())
}

#[test]
fn curves_are_read_by_index_or_by_rate() {
    let expected =
        [(5_500_000, Curve::Table { bytes: 128, points: vec![[-1.0, 0.0], [4.5, 1.0]] })];
    assert_eq!(emane::curves::parse("f", CURVES.as_bytes()).unwrap().0, expected);
    let of_tdma = r#"<tdmabasemodel-pcr packetsize="128"><datarate bps="5.5M">
        <entry sinr="-1" por="0"/><entry sinr="4.5" por="100"/></datarate></tdmabasemodel-pcr>"#;
    assert_eq!(emane::curves::parse("f", of_tdma.as_bytes()).unwrap().0, expected);
}

#[test]
fn a_slot_inherits_from_its_frame_and_its_multiframe() {
    let schedule = emane::schedule::parse("f", SCHEDULE.as_bytes()).unwrap();
    let frequency = Some(2_400_000_000);
    let send =
        SlotUse::Send { rate: Some(5_500_000), power: Some(3.0), frequency, destination: None };
    assert_eq!(
        (schedule.slot, schedule.guard, &schedule.frames[..]),
        (1_000_000, 40_000, &[None, frequency][..])
    );
    assert_eq!(schedule.uses[&7], [(3, send), (4, SlotUse::Idle), (5, send)].into());
    assert_eq!(schedule.uses[&8].len(), 2);
}

#[test]
fn tracks_count_their_dates_from_the_first() {
    let tracks = track::parse("f", GPX.as_bytes()).unwrap();
    let place = |latitude, altitude| {
        Place::Earth(Geo { latitude, longitude: -122.0, altitude }, altitude > 0.0)
    };
    assert_eq!(tracks[0].name.as_deref(), Some("jeep"));
    assert_eq!(
        tracks[0].points,
        [(Time::ZERO, place(47.5, 12.0)), ("1.5s".parse().unwrap(), place(47.6, 0.0))]
    );
    let tracks = track::parse("f", TABLE.as_bytes()).unwrap();
    let point = |time: &str, x, y| (time.parse().unwrap(), Place::Canvas(Position([x, y, 0.0])));
    assert_eq!(
        (tracks.len(), &tracks[0].points[..]),
        (2, &[point("500ms", 0.0, 0.0), point("1.5s", 1.5, 2.0)][..])
    );
}

#[test]
fn elements_may_have_a_name() {
    let both = format!("{ELEMENTS}\n{}", ELEMENTS.replace("0 TEST SAT\n", ""));
    let names =
        Vec::from_iter(tle::parse("f", both.as_bytes()).unwrap().into_iter().map(|own| own.name));
    assert_eq!(names, [Some("TEST SAT".into()), None]);
}

#[test]
fn a_fault_is_named_at_its_line() {
    for (reader, text, wanted) in [
        (0, CURVES.replace("4.5", "-2"), "f:4:47: error: the SINR -2 comes after -1"),
        (0, CURVES.replace("\"100\"", "\"101\""), "`101` is not a valid `por`"),
        (0, CURVES.replace("SYSTEM", "[<!ENTITY a 'b'>] SYSTEM"), "bad XML"),
        (0, SCHEDULE.into(), "the file holds `emane-tdma-schedule`"),
        (1, SCHEDULE.replace("0,2", "0,3"), "f:4:38: error: `0,3` is not a valid `index`"),
        (1, SCHEDULE.replace("7:8", "1:1000000"), "names too many slots"),
        (1, SCHEDULE.replace("7:8", "1:4000000000"), "is not a valid `nodes`"),
        (
            2,
            GPX.replace("2026-03-20T12:00:00Z", "noon"),
            "f:2:11: error: the point has no usable `time`",
        ),
        (2, TABLE.replace("b;0;3", "b;0;east"), "f:4:1: error: `east` is not a coordinate"),
        (2, "1,2,3\n".into(), "the file has no header"),
        (3, ELEMENTS.replace("72.8435", "72.8436"), "f:1:1: error: these elements are not usable"),
        (3, ELEMENTS[..85].into(), "these elements are not usable"),
    ] {
        let said = &refusals(&text)[reader];
        assert!(said.contains(wanted), "expected {wanted:?} in {said:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_its_name(which in 0..5usize, at in 0..400usize, junk in "[-0-9:,.<>/\"e \né]{0,4}") {
        let mut text = [CURVES, SCHEDULE, GPX, TABLE, ELEMENTS][which].to_owned();
        let at = at % text.len();
        text.replace_range(at..=at, &junk);
        prop_assert!(refusals(&text).iter().all(|said| said.is_empty() || said.starts_with("f:")));
    }
}
