//! Link budgets, contacts, and what EMANE's settings come to.

mod common;

use common::*;
use formats::{FileCache, Search};
use proptest::prelude::*;
use scenario::{
    space::Space,
    spectrum::{Access, PathLoss, Site},
    *,
};

fn pair(network: &str, a: &str, b: &str) -> String {
    format!(
        "nodes: {{air: {{{network}}}, a: {{{a}}}, b: {{{b}}}}}\nlinks: [{{ends: [a, air]}}, {{ends: [b, air]}}]\n"
    )
}

/// The mean signal that the radio at `to` gets from the one at `from`, wherever the scenario has them.
fn signal(network: &Network, [from, to]: [usize; 2]) -> Option<f64> {
    let spectrum = network.spectrum();
    let [sender, receiver] = [from, to].map(|at| &spectrum.radios[at]);
    let [there, here] = [sender, receiver].map(|radio| {
        let node = &network.scenario().nodes[network.node_index_by_id(radio.node).unwrap()];
        Site::new(&spectrum.origin, node.position.unwrap_or_default())
    });
    receiver.signal_from(&here, (sender, &there), spectrum.seed)
}

#[track_caller]
fn assert_signal(text: &str, expected: f64) {
    let found = signal(&resolve(text), [0, 1]).unwrap();
    assert!((found - expected).abs() < 0.02, "{found} is not {expected} in\n{text}");
}

fn start_problems(body: &str) -> (Network, String) {
    let mut network = resolve(body);
    let problems = FileCache::default().load_radios(&mut network, &Search::default(), false);
    (network, problems.iter().map(|own| format!("{:?}: {}\n", own.severity, own.message)).collect())
}

#[test]
fn each_model_gives_its_textbook_loss() {
    let at = |model: &str, metres: u32| {
        let network =
            format!("type: rfpipe, radio: {{frequency: 2.4GHz}}, propagation: {{{model}}}");
        pair(&network, "", &format!("position: [{metres}, 0]"))
    };
    assert_signal(&at("model: free_space", 1000), -100.05);
    assert_signal(&at("model: two_ray", 100), -80.05);
    assert_signal(&at("model: two_ray, antenna_height: 2", 1000), -107.96);
    assert_signal(&at("model: log_distance", 100), -100.05);
    assert_signal(&at("model: log_distance, exponent: 2.5, reference_loss: 30dB", 100), -80.0);
    assert_eq!(signal(&resolve(&at("model: table", 1)), [0, 1]), None);
    // At 60 degrees north, a metre of the map is half a metre on the ground.
    assert_signal(&format!("{}origin: {{latitude: 60, scale: 200}}", at("", 1000)), -100.05);
}

#[test]
fn a_link_holds_over_its_node_and_that_over_its_network() {
    let text = pair(
        "type: rfpipe, radio: {power: 1dBm, gain: 2dBi}",
        "radio: {power: 100mW, path_loss: {b: 50dB}}",
        "",
    );
    assert_signal(&text, 20.0 + 4.0 - 50.0);
    assert_signal(&text.replace("[a, air]", "[a, air], radio: {power: 0dBW}"), 30.0 + 4.0 - 50.0);
    let uneven = resolve(&text.replace("b: {}", "b: {radio: {path_loss: {a: 70dB}}}"));
    assert_eq!([[0, 1], [1, 0]].map(|way| signal(&uneven, way)), [Some(-26.0), Some(-65.0)]);
}

#[test]
fn an_antenna_has_its_gain_where_it_points() {
    let to_the_east = |antenna: &str| {
        pair(
            "type: rfpipe",
            &format!("radio: {{path_loss: {{b: 0dB}}, gain: 10dBi, {antenna}}}"),
            "position: [100, 0]",
        )
    };
    assert_signal(&to_the_east("beamwidth: 30, azimuth: 90"), 10.0);
    assert_signal(&to_the_east("beamwidth: 30, azimuth: 75"), 7.0);
    assert_signal(&to_the_east("beamwidth: 30, azimuth: 90, elevation: 15"), 7.0);
    assert_signal(&to_the_east("beamwidth: 30, azimuth: -90"), -20.0);
    assert_signal(&to_the_east("pattern: [[0, 0], [180, -20]]"), 0.0);
    assert_signal(&to_the_east("pattern: [[0, 0], [180, -20]], azimuth: 135"), 5.0);
}

#[test]
fn shadowing_has_its_deviation_and_is_the_same_both_ways() {
    let keys = "type: rfpipe, propagation: {shadowing: 6dB}";
    let sample = |seed: u32, x: f64| {
        let network = resolve(&format!(
            "{}seed: {seed}",
            pair(keys, "radio: {path_loss: {b: 0dB}}", &format!("position: [{x}, 0]"))
        ));
        assert_eq!(signal(&network, [0, 1]), signal(&network, [1, 0]));
        signal(&network, [0, 1]).unwrap()
    };
    let samples = Vec::from_iter((0..300).map(|seed| sample(seed, 100.0)));
    let deviation = (samples.iter().map(|own| own * own).sum::<f64>() / 300.0).sqrt();
    assert!(
        (5.3..6.7).contains(&deviation) && (samples.iter().sum::<f64>() / 300.0).abs() < 1.0,
        "{deviation}"
    );
    assert!((sample(1, 100.0) - sample(1, 100.1)).abs() < 0.2);
}

#[test]
fn the_earth_hides_a_satellite() {
    let is_heard = |keys: &str, a: [u32; 2], b: [u32; 2]| {
        let [a, b] = [a, b].map(|[east, up]| format!("position: [{east}e3, 0, {up}e3]"));
        signal(&resolve(&pair(&format!("type: rfpipe, propagation: {{{keys}}}"), &a, &b)), [0, 1])
            .is_some()
    };
    // From 550 km up, the horizon is 2,558 km away along the ground, and 25 degrees of elevation are 941 km away.
    assert!(is_heard("", [0, 0], [2500, 550]) && !is_heard("", [0, 0], [2600, 550]));
    assert!(
        is_heard("min_elevation: 25", [930, 550], [0, 0])
            && !is_heard("min_elevation: 25", [950, 550], [0, 0])
    );
    assert!(is_heard("", [0, 550], [4600, 550]) && !is_heard("", [0, 550], [4800, 550]));
}

#[test]
fn radios_are_in_contact_while_half_of_their_frames_get_through() {
    let contacts = |network: &str, b: &str| {
        Space::new(&resolve(&pair(network, "", b)), |_| None).contacts().count()
    };
    assert_eq!(contacts("type: rfpipe", "radio: {path_loss: {a: 100dB}}"), 1);
    assert_eq!(contacts("type: rfpipe", "radio: {path_loss: {a: 100.1dB}}"), 0);
    assert_eq!(contacts("type: rfpipe", "radio: {path_loss: {a: 99dB}, power: -2dBm}"), 0);
    assert_eq!(contacts("type: rfpipe", "radio: {frequency: 1GHz}"), 0);
    assert_eq!(contacts("type: rfpipe, pairs: [{nodes: [a, b], linked: false}]", ""), 0);
    assert_eq!(contacts("type: wifi", "position: [200, 0]"), 1);
    assert_eq!(contacts("type: wifi, rate: 54Mbit", "position: [200, 0]"), 0);
}

#[test]
fn a_wrong_setting_is_refused_by_name() {
    for (network, a, wanted) in [
        ("type: wifi, standard: a, rate: 11Mbit", "", "802.11a has no rate of 11Mbit"),
        ("type: wifi, standard: b", "radio: {basic_rate: 6Mbit}", "802.11b has no rate of 6Mbit"),
        ("type: wifi", "radio: {channel: 36}", "there is no channel 36"),
        (
            "type: wifi",
            "radio: {channel: 1, frequency: 1GHz}",
            "`channel` does not go with `frequency`",
        ),
        ("type: wifi, range: 100", "", "a wifi has no `range`"),
        ("type: wifi, pairs: [{nodes: [a, b], set: {delay: 1ms}}]", "", "can only be unlinked"),
        ("type: wifi", "radio: {power: 20}", "the power `20` has no unit"),
        ("type: wifi", "radio: {path_loss: {c: 3dB}}", "there is no node `c`"),
        ("type: wifi", "radio: {pattern: [[9, 0], [3, 0]]}", "the pattern is not usable"),
        ("type: wifi", "jammer: {power: 0dBm, pulse: 1ms}", "pulses are not usable"),
        ("type: wlan, rate: auto", "", "a wlan cannot choose its rate"),
        ("type: wlan", "radio: {power: 0dBm}", "`radio` does nothing"),
        (
            "type: wlan, radio: {power: 0dBm}",
            "",
            "`radio` is for radios that have a physical layer",
        ),
        ("type: rfpipe", "radio: {retries: 1}", "only an 802.11 radio has `retries`"),
        ("type: rfpipe, rate: unlimited", "", "cannot have the rate `unlimited`"),
        (
            "type: rfpipe, propagation: {exponent: 3}",
            "",
            "`exponent` does not go with `free_space`",
        ),
        ("type: tdma, schedule: {slots: [a, air]}", "", "air is not on this network"),
        ("type: tdma, schedule: {slot: 1ms, guard: 1ms}", "", "leaves nothing of the slot"),
    ] {
        assert_finds(&format!("version: 1\n{}", pair(network, a, "")), wanted);
    }
    assert!(
        start_problems(&pair("type: tdma, schedule: {slots: [a]}", "", ""))
            .1
            .contains("b has no slot on air")
    );
}

#[test]
fn a_type_of_the_scenarios_own_may_still_be_called_wifi() {
    let network = resolve("types: {wifi: {base: router}}\nnodes: {a: {type: wifi}}");
    assert_eq!(network.nodes()[0].kind, NodeType::Router);
    assert_eq!(
        Network::resolve(network.scenario().clone()).unwrap().scenario(),
        network.scenario()
    );
}

#[test]
fn wired_access_points_close_no_loop_and_other_radios_still_do() {
    let text = |air: &str, more: &str| {
        format!("version: 1\nnodes: {{air: {{{air}}}, s: {{type: switch}}, t: {{type: switch}}, u: {{type: hub}}, v: {{type: hub}}}}
links: [{{ends: [s, t]}}, {{ends: [s, air]}}, {{ends: [t, air]}}, {{ends: [u, v]}}, {{ends: [u, air]}}, {more}]")
    };
    assert_eq!(
        findings(&text("type: wlan", "")) + &findings(&text("type: wifi", "{ends: [v, air]}")),
        ""
    );
    for (air, more) in [
        ("type: wlan", "{ends: [v, air]}"),
        ("type: rfpipe", ""),
        ("type: wifi, radio: {access_point: false}", ""),
    ] {
        assert_finds(&text(air, more), "closes a loop");
    }
}

fn emane(model: &str, settings: &str) -> String {
    format!("emane: [{{model: emane_{model}, parts: {{mac: {{{settings}}}}}}}]")
}

#[test]
fn an_emane_network_has_cores_defaults() {
    let (network, said) = start_problems(&format!(
        "{}origin: {{altitude: 2}}",
        pair("type: emane, model: emane_ieee80211abg", "", "position: [100, 0]")
    ));
    assert_eq!(
        said,
        "Warning: air runs on Ferrocore's own model of emane_ieee80211abg, not on EMANE itself\n"
    );
    let radio = &network.spectrum().radios[0];
    let dcf = radio.dcf().unwrap();
    assert_eq!(
        (radio.band.centre, radio.noise(), radio.model.loss),
        (2_347_000_000, -110.0, PathLoss::PlaneEarth)
    );
    assert_eq!(
        (dcf.standard, dcf.rate, dcf.basic_rate, dcf.window, dcf.retries),
        (Standard::B, Some(11_000_000), 1_000_000, [31, 1023], 2)
    );
    assert!((signal(&network, [0, 1]).unwrap() + 67.96).abs() < 0.01);
}

#[test]
fn a_nodes_emane_settings_take_the_place_of_its_networks_and_the_rest_is_named() {
    let network = format!(
        "type: emane, model: emane_rfpipe, {}",
        emane("rfpipe", "datarate: 2M, txpower: 5, subid: 1.0")
    );
    let own =
        emane("rfpipe", "delay: 0.25, flowcontrolenable: on, fading.model: lognormal, colour: red");
    let (network, said) = start_problems(&pair(&network, "", &own));
    let described = network.spectrum().radios.iter().map(|radio| match radio.access {
        Access::Pipe(pipe) => (pipe.rate, pipe.delay, radio.power),
        _ => panic!("{radio:?}"),
    });
    assert_eq!(Vec::from_iter(described), [(2_000_000, 0, 5.0), (1_000_000, 250_000_000, 0.0)]);
    assert_eq!(said.lines().count(), 2, "{said}");
    assert!(
        said.contains(
            "of b are not honoured: flowcontrolenable=on, fading.model=lognormal, colour=red"
        ),
        "{said}"
    );
}

#[test]
fn a_bad_emane_setting_stops_a_start_and_not_the_file_from_opening() {
    for (model, settings, wanted) in [
        ("rfpipe", "datarate: fast", "Error: `fast` is not a valid `datarate` for air"),
        ("rfpipe", "pcrcurveuri: 'file:///gone.xml'", "Error: there is no file /gone.xml"),
        ("ieee80211abg", "unicastrate: 12", "Error: 802.11b has no rate of 54Mbit"),
    ] {
        let network = format!("type: emane, model: emane_{model}, {}", emane(model, settings));
        let (_, said) = start_problems(&pair(&network, "", ""));
        assert!(said.contains(wanted), "{said}");
    }
    let stock = emane("rfpipe", "pcrcurveuri: /nowhere/emane/xml/models/mac/rfpipe/rfpipepcr.xml");
    assert!(
        !start_problems(&pair(&format!("type: emane, model: emane_rfpipe, {stock}"), "", ""))
            .1
            .contains("Error")
    );
}

#[test]
fn commeffect_joins_those_of_one_group_and_bypass_all() {
    let contacts = |model: &str, b: &str| {
        let network = resolve(&pair(
            &format!("type: emane, model: emane_{model}"),
            "position: [1e9, 0]",
            &emane(model, b),
        ));
        Space::new(&network, |_| None).contacts().count()
    };
    assert_eq!([contacts("bypass", ""), contacts("commeffect", "")], [1, 1]);
    assert_eq!(
        ["groupid: 2", "defaultconnectivitymode: off"].map(|own| contacts("commeffect", own)),
        [0, 0]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn levels_and_frequencies_come_back_from_their_text(level in -1000.0..1000.0f64, hertz in 1..u64::MAX) {
        prop_assert_eq!(Power(level).to_string().parse(), Ok(Power(level)));
        prop_assert_eq!(Decibels(level).to_string().parse(), Ok(Decibels(level)));
        prop_assert_eq!(Frequency(hertz).to_string().parse(), Ok(Frequency(hertz)));
    }
}
