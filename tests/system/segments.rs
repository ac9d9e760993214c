//! Wires, hubs and switches.

use std::time::Duration;

use crate::harness::*;

on_both_engines!(wires_and_hubs_pass_stp_lldp_and_lacp);

fn wires_and_hubs_pass_stp_lldp_and_lacp(engine: &str) {
    let lab = Lab::start(&format!(
        "engine: {engine}
nodes: {{a: , b: , c: , d: , e: , f: , g: , h: , hub: {{type: hub}}, bus: {{type: hub, rate: 10Mbit}}}}
links: [{{ends: [a, b]}}, {{ends: [c, d], delay: 1ms}}, {{ends: [e, hub]}}, {{ends: [hub, f], delay: 1ms}}, {{ends: [g, bus]}}, {{ends: [bus, h], delay: 1ms}}]"
    ));
    for (from, to) in [("a", "b"), ("c", "d"), ("e", "f"), ("f", "e"), ("g", "h")] {
        let (sender, receiver) = (Frames::new(&lab, from), Frames::new(&lab, to));
        let frames = [0x00, 0x02, 0x03, 0x0e]
            .map(|group| Frames::frame([0x01, 0x80, 0xc2, 0, 0, group], 1, 77));
        frames.iter().for_each(|frame| sender.send(frame));
        assert_eq!(receiver.received(77), frames, "from {from}");
    }
}

#[test]
fn a_hub_floods_what_a_switch_does_not() {
    sandboxed(|| {
        let file = |node: &str| {
            scenario(
                "star",
                &format!(
                    "nodes: {{a: , b: , c: , x: {{{node}}}}}\nlinks: [{{ends: [a, x]}}, {{ends: [b, x]}}, {{ends: [c, x]}}]"
                ),
            )
        };
        let lab = Lab::open(&file("type: switch"));
        for (node, overheard) in [
            ("type: switch", 0),
            ("type: hub", 6),
            ("type: hub, rate: 1Mbit", 6),
            ("type: hub", 6),
            ("type: switch", 0),
        ] {
            sh(&format!("corectl apply {}; corectl ping a b", file(node)));
            let listener = Frames::new(&lab, "c");
            lab.sh("a", "ping -4 -c3 -i0.01 -s200 b");
            assert_eq!(listener.received(242).len(), overheard, "{node}");
        }
    });
}

#[test]
fn senders_on_a_bus_split_its_capacity_evenly() {
    sandboxed_alone(|| {
        let lab = Lab::start(
            "nodes: {a: , b: , c: , d: , bus: {type: hub, rate: 4Mbit}}\nlinks: [{ends: [a, bus]}, {ends: [b, bus]}, {ends: [c, bus]}, {ends: [d, bus]}]",
        );
        let flows = [Flow::new(&lab, "a", "b"), Flow::new(&lab, "c", "d")];
        // They offer 4 and 16 Mbit/s for two seconds. The bus carries 500 frames a second.
        let (modest, greedy) = std::thread::scope(|scope| {
            let greedy =
                scope.spawn(|| flows[1].run(4000, 1000, Duration::from_micros(500), ms(300)).len());
            (flows[0].run(1000, 1000, ms(2), ms(300)).len(), greedy.join().unwrap())
        });
        assert_within("the modest sender's frames", modest, 540..=590);
        assert_within("the greedy sender's frames", greedy, 540..=590);
        let counted = counters("c", "bus")["drops"]["queue"].as_u64().unwrap() as usize;
        assert_within("the drop counter", counted, 4000 - greedy..=4010 - greedy);
    });
}

#[test]
fn a_switch_grows_past_a_bridges_limit_and_shrinks_again() {
    sandboxed_alone(|| {
        let file = |filler: usize| {
            let filler =
                "  - {ends: [s, {node: filler, addresses: []}], mtu: 1000}\n".repeat(filler);
            scenario(
                "large",
                &format!(
                    "nodes: {{a: , b: , filler: , s: {{type: switch}}}}\nlinks:\n  - ends: [a, s]\n{filler}  - ends: [b, s]"
                ),
            )
        };
        let lab = Lab::open(&file(1022));
        let bridges = || {
            lab.in_fabric("ip -j link show type bridge")
                .as_array()
                .unwrap()
                .iter()
                .filter(|b| b["ifname"].is_string())
                .count()
        };
        for (filler, expected) in [(1022, 3), (1021, 1), (1030, 3)] {
            sh(&format!(
                "corectl apply {}; corectl ping -4 a b; corectl ping -6 b a",
                file(filler)
            ));
            assert_eq!(bridges(), expected);
        }
    });
}

#[test]
fn a_loop_is_refused_while_running_too() {
    sandboxed(|| {
        let _lab = Lab::start(
            "nodes: {s: {type: switch}, t: {type: switch}, h: {type: hub}}\nlinks: [{ends: [s, t]}, {ends: [t, h]}]",
        );
        assert_has(&fails(2, "corectl link add h s"), "closes a loop");
    });
}
