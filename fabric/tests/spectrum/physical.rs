use crate::{
    assert_near, lab,
    lab::{FULL, Lab, MS, SECOND},
    nodes, scenario,
};

/// The share of 2,000 frames from a to b that arrive.
fn delivered(lab: &mut Lab) -> f64 {
    let mut send_one = |_| {
        lab.send("a", "b", 100, [0, 0]);
        lab.run(MS).len()
    };
    (0..2000).map(&mut send_one).sum::<usize>() as f64 / 2000.0
}

/// Two rfpipe radios with this `loss` between them. Their noise is −110 dBm.
fn pair(keys: &str, loss: f64) -> String {
    scenario(
        &format!("type: rfpipe, {keys}"),
        &[("a", &format!("radio: {{path_loss: {{b: {loss}dB}}}}")), ("b", "")],
    )
}

#[test]
fn reception_follows_the_curve() {
    let mut lab = Lab::new(&pair("", 90.0));
    assert_eq!(delivered(&mut lab), 1.0);
    lab.apply(&pair("", 95.0));
    assert_near(delivered(&mut lab), 0.75, 0.04);
    assert_near(lab.status("b").peers[0].sinr.unwrap(), 15.0, 1e-6);
    lab.apply(&pair("", 110.5));
    assert_eq!(delivered(&mut lab), 0.0);
    let drops = lab.spectrum.counts(lab.id("a"), lab.now).0;
    assert_eq!(drops.out_of_range, 2000);
    assert_near(drops.loss as f64, 500.0, 0.12);
}

#[test]
fn a_file_gives_the_curve_and_rayleigh_fading_its_outage() {
    let step = r#"files: {step.xml: '<pcr><table pktsize="0"><row sinr="9.999" por="0"/><row sinr="10" por="100"/></table></pcr>'}"#;
    let mut lab = Lab::new(&format!("{}{step}", pair("radio: {curves: step.xml}", 97.0)));
    assert_eq!(delivered(&mut lab), 1.0);
    lab.apply(&format!(
        "{}{step}",
        pair("radio: {curves: step.xml}, propagation: {nakagami: 1}", 97.0)
    ));
    // The power is exponentially distributed, with a mean 3 dB above the threshold.
    assert_near(delivered(&mut lab), (-(10f64.powf(-0.3))).exp(), 0.05);
}

#[test]
fn a_frame_takes_its_bits_its_distance_and_its_delay() {
    let far = [("a", ""), ("b", "position: [0, 0, 299792.458]")];
    let mut lab = lab("type: rfpipe, delay: 5ms, radio: {power: 80dBm}", &far);
    (0..2).for_each(|_| lab.send("a", "b", 1000, [0, 0]));
    assert_eq!(Vec::from_iter(lab.run(SECOND).iter().map(|own| own.time)), [14 * MS, 22 * MS]);
}

#[test]
fn jitter_keeps_the_order_of_frames() {
    let mut lab =
        lab("type: rfpipe, rate: 100Mbit, delay: 5ms, jitter: 4ms", &[("a", ""), ("b", "")]);
    (0..100).for_each(|number| lab.send("a", "b", 100, [number, 0]));
    assert_eq!(
        Vec::from_iter(lab.run(SECOND).iter().map(|own| own.frame[14])),
        Vec::from_iter(0..100)
    );
}

#[test]
fn overlapping_frames_interfere_unless_told_not_to() {
    let heard = |radio: &str, loss: u8| {
        let middle = format!("radio: {{path_loss: {{a: 50dB, c: {loss}dB}}}}");
        let mut lab = lab(
            &format!("type: rfpipe, radio: {{{radio}}}"),
            &[("a", ""), ("b", &middle), ("c", "")],
        );
        lab.send("a", "b", FULL, [1, 0]);
        lab.run(10 * MS);
        lab.send("c", "b", FULL, [2, 0]);
        Vec::from_iter(lab.run(SECOND).iter().map(|own| own.frame[14]))
    };
    assert_eq!(heard("", 50), [0u8; 0]);
    assert_eq!(heard("", 75), [1]);
    assert_eq!(heard("interference: others", 50), [1, 2]);
}

#[test]
fn a_jammer_raises_the_noise_in_its_band_and_in_its_pulses() {
    let share = |jammer: &str| {
        let text = pair("", 70.0).replace(
            "  b: {}",
            &format!("  b: {{radio: {{path_loss: {{j: 80dB}}}}}}\n  j: {{jammer: {{{jammer}}}}}"),
        );
        delivered(&mut Lab::new(&text))
    };
    assert_near(share("power: 0dBm"), 0.5, 0.06);
    assert_eq!(share("power: 20dBm, frequency: 2.347GHz"), 0.0);
    assert_eq!(share("power: 20dBm, frequency: 2.4GHz, bandwidth: 20MHz"), 1.0);
    assert_near(share("power: 10dBm, frequency: 2.347GHz, bandwidth: 10MHz"), 0.5, 0.06);
    assert_eq!(share("power: 20dBm, pulse: 25ms, period: 100ms"), 0.75);
}

#[test]
fn a_jammer_keeps_wifi_from_sending() {
    let text = scenario("type: wifi", &[("a", ""), ("b", "")]);
    let mut lab = Lab::new(&text.replace("links:", "  j: {jammer: {power: 0dBm}}\nlinks:"));
    lab.send("a", "b", FULL, [0, 0]);
    assert_eq!((lab.run(2 * SECOND), lab.status("a").busy), (vec![], 1.0));
    lab.place("j", [5000.0, 0.0]);
    assert_eq!(nodes(&lab.run(SECOND)), ["b"]);
}

#[test]
fn only_a_promiscuous_radio_gets_what_is_for_others() {
    for kind in ["wifi", "rfpipe", "tdma"] {
        for (promiscuous, expected) in [(false, &["b"][..]), (true, &["b", "c"])] {
            let mut lab = lab(
                &format!("type: {kind}, promiscuous: {promiscuous}"),
                &[("a", ""), ("b", ""), ("c", "")],
            );
            lab.send("a", "b", 100, [0, 0]);
            assert_eq!(nodes(&lab.run(SECOND)), expected, "{kind}");
        }
    }
}

#[test]
fn a_full_queue_drops() {
    let mut lab = lab("type: rfpipe, radio: {queue: 5}", &[("a", ""), ("b", "")]);
    (0..10).for_each(|_| lab.send("a", "b", 100, [0, 0]));
    assert_eq!(lab.run(SECOND).len(), 6);
    assert_eq!(lab.spectrum.counts(lab.id("a"), lab.now).0.queue, 4);
}
