use crate::{
    assert_near, lab,
    lab::{FULL, Lab, MS, SECOND},
    scenario,
};

const THREE: [(&str, &str); 3] = [("a", ""), ("b", ""), ("c", "")];

#[test]
fn a_frame_waits_for_its_slot() {
    let mut lab = lab("type: tdma", &THREE);
    lab.run(3 * MS);
    lab.send("b", "a", 100, [0, 0]);
    assert_eq!(lab.run(SECOND)[0].time, 8 * MS + 800_000);
}

#[test]
fn each_gets_the_share_of_its_slots_however_frames_fit() {
    // A slot holds a third of a frame, or three and a third.
    for (rate, megabits) in [("4Mbit", 4.0), ("40Mbit", 40.0)] {
        let keys = format!(
            "type: tdma, rate: {rate}, schedule: {{slot: 1100us, guard: 100us, slots: [a, b, a, []]}}"
        );
        let rates = lab(&keys, &THREE).saturate(&[vec!["a", "c"], vec!["b", "c"]], 2 * SECOND);
        let whole = megabits / 1.1 * 1500.0 / 1514.0;
        assert_near(rates[0], whole / 2.0, 0.01);
        assert_near(rates[1], whole / 4.0, 0.01);
    }
}

#[test]
fn two_in_one_slot_collide_and_a_frame_needs_all_its_pieces() {
    let mut lab = lab("type: tdma, schedule: {slots: [a, [a, b]]}", &THREE);
    lab.send("a", "c", FULL, [0, 0]);
    lab.send("b", "c", 100, [0, 0]);
    assert_eq!(lab.run(SECOND), []);
    lab.send("a", "c", FULL, [0, 0]);
    assert_eq!(lab.run(SECOND).len(), 1);
}

#[test]
fn emanes_schedule_gives_each_slot_its_frequency_rate_and_destination() {
    let file = r#"files:
  slots.xml: |
    <emane-tdma-schedule>
      <structure frames="1" slots="3" slotoverhead="0" slotduration="1000" bandwidth="1M"/>
      <multiframe frequency="2.4G" power="0" datarate="1M"><frame index="0">
        <slot index="0" nodes="1"><tx frequency="900M" destination="3"/></slot>
        <slot index="0" nodes="3"><rx frequency="900M"/></slot>
        <slot index="1" nodes="1"><tx datarate="2M"/></slot>
        <slot index="2" nodes="2:3"/>
      </frame></multiframe>
    </emane-tdma-schedule>"#;
    let keys = "type: emane, model: emane_tdma, emane: [{model: emane_tdma, parts: {mac: {schedule: slots.xml}}}]";
    let mut lab = Lab::new(&format!("{}{file}", scenario(keys, &THREE)));
    lab.send("a", "b", 100, [0, 0]);
    lab.send("a", "c", 100, [0, 0]);
    let arrivals = Vec::from_iter(lab.run(SECOND).into_iter().map(|own| (own.node, own.time)));
    assert_eq!(arrivals, [("c".into(), 800_000), ("b".into(), 1_400_000)]);
}
