//! Radios that have a physical layer, with real nodes behind them. The model itself is tested in the fabric's crate.

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::{harness::*, radio::row};

fn is_reachable(lab: &Lab, pair: &str) -> bool {
    lab.ping(&format!("-c 2 -W 300ms {pair}"))["received"] != 0
}

fn contacts() -> Value {
    json("corectl radio contacts --json")
}

#[test]
fn wifi_is_measured_captured_and_changed_while_it_runs() {
    sandboxed(|| {
        let body = row(
            "type: wifi, radio: {rts_threshold: 0}",
            "type: mdr",
            &[("a", 0), ("b", 150), ("c", 300)],
        );
        let mut lab = Lab::start(&format!(
            "{body}timeline: [{{at: 0s, link: [a, air], radio: {{power: 21dBm}}}}]"
        ));
        let capture = Background::start(
            "corectl capture a air --radiotap -w /run/air.pcapng 2>/run/capturing",
        );
        wait_for("it captures", || !try_sh("cat /run/capturing").out.is_empty());
        assert!(is_reachable(&lab, "a c"));
        let first = contacts()["contacts"][0].take();
        let sent = &first["directions"][0];
        assert_eq!(
            (first["metres"].as_f64().unwrap().round(), sent["signal"].as_f64().unwrap().round()),
            (150.0, -84.0)
        );
        assert!(
            sent["sent"].as_u64() > Some(0) && sent["rate"].is_string() && sent["sinr"].is_number(),
            "{sent}"
        );
        let decoded = || {
            sh(
                "tshark -r /run/air.pcapng -T fields -e wlan_radio.frequency -e _ws.col.Info 2>/dev/null || true",
            )
        };
        wait_for("the capture has the reply", || decoded().contains("Echo (ping) reply"));
        drop(capture);
        let frames = decoded();
        ["2412\tRequest-to-send", "Clear-to-send", "Acknowledgement"]
            .iter()
            .for_each(|kind| assert_has(&frames, kind));
        assert!(!frames.contains("Malformed"), "{frames}");

        sh("corectl radio tune c path_loss.b=200dB");
        lab.replace_daemon(Signal::SIGKILL, || {});
        assert!(is_reachable(&lab, "a b") && !is_reachable(&lab, "b c"));
        sh("corectl move c 0 5; corectl radio jam c power=30dBm");
        assert!(!is_reachable(&lab, "a b"));
        sh(
            "corectl radio jam c --off; corectl radio tune air channel=11 rate=6Mbit; corectl restart c",
        );
        sh("corectl node add d --position 5,5; corectl link add d air; corectl node delete b");
        assert!(is_reachable(&lab, "d c"));
        assert_has(&sh("corectl radio contacts"), "2.462GHz");
    });
}

#[test]
fn a_station_roams_between_wired_access_points() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        for air in ["type: wlan, range: 100", "type: wifi"] {
            let body = format!(
                "nodes: {{srv: , ap1: {{type: switch}}, ap2: {{type: switch, position: [600, 0]}}, air: {{{air}}}, sta: {{position: [10, 0]}}}}
links: [{{ends: [srv, ap1]}}, {{ends: [ap1, ap2]}}, {{ends: [ap1, air]}}, {{ends: [ap2, air]}}, {{ends: [sta, air]}}]"
            );
            sh(&format!("corectl up {}", scenario("roaming", &body)));
            // Only the server speaks first, so the switches must have been told where the station is.
            let replies = || json("corectl ping --json -c 3 -W 2s srv sta")[0]["received"].take();
            assert_eq!(replies(), 3, "{air}");
            sh("corectl move sta 590 0");
            assert_eq!(replies(), 3, "{air}");
            sh("corectl down");
        }
    });
}

#[test]
fn each_of_emanes_models_starts_and_says_whose_it_is() {
    sandboxed(|| {
        let models = ["rfpipe", "ieee80211abg", "tdma", "commeffect", "bypass"];
        let node = |own: &str| {
            format!(
                "{own}: {{type: emane, model: emane_{own}}}, {own}1: , {own}2: {{position: [50, 0]}}"
            )
        };
        let links = |own: &str| format!("{{ends: [{own}1, {own}]}}, {{ends: [{own}2, {own}]}}");
        let check = |own: &str| format!("{{ping: [{own}1, {own}2], within: 5s}}");
        let [nodes, links, checks] = [&node as &dyn Fn(&str) -> String, &links, &check]
            .map(|part| models.map(part).join(", "));
        let file =
            scenario("emane", &format!("nodes: {{{nodes}}}\nlinks: [{links}]\nchecks: [{checks}]"));
        let output = sh(&format!("corectl run {file} 2>&1"));
        assert_has(&output, "5 of 5 checks passed");
        assert_eq!(output.matches("not on EMANE itself").count(), 5, "{output}");
    });
}
