//! What a file of CORE's says that is kept and not run.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::Document;

const KEPT: &str = include_str!("fixtures/kept.xml");

#[test]
fn each_part_has_a_native_key() {
    let native = "version: 1
routing: services
addressing: manual
offload: false
nodes:
  a:
    id: 1
    type: mdr
    services: [zebra, OSPFv3MDR, IPForward]
    server: far
    icon: a.png
    canvas: 2
    emane: [{model: emane_rfpipe, interface: 0, parts: {mac: {datarate: 1M}}}]
  stack: {id: 2, type: docker, services: [], compose: /stack.yml, compose_name: web}
  mesh: {id: 3, type: emane, model: emane_rfpipe}
  lan: {id: 4, type: switch}
links:
  - ends: [mesh, {node: a, interface: eth0, addresses: []}]
  - ends: [{node: lan, number: 5}, {node: a, interface: wan, number: 1, addresses: []}]
servers: {far: 192.0.2.9}
core_options: {nem_id_start: 5}
metadata: {shapes: '[]'}";
    assert_eq!(read(KEPT), read(native));
}

#[test]
fn what_cannot_run_is_named_at_its_line_or_skipped() {
    let text = KEPT.replace("emane_rfpipe", "emane_own");
    let mut document = Document::parse("f", text.as_bytes()).unwrap();
    let refusal = document.explain(document.scenario.unrunnable().map(|own| own.1)).to_string();
    assert!(refusal.contains("f:3:5: error: mesh is an EMANE network"), "{refusal}");
    assert!(refusal.contains("`emane_own`, which Ferrocore lacks"), "{refusal}");
    document.skip_missing();
    let network = document.resolve().unwrap();
    assert!(network.scenario().nodes.keys().eq(["a", "lan"]));
    assert_eq!(network.links().len(), 1);
    assert!(document.explain([]).to_string().contains("f:3:5: warning: mesh is an EMANE network"));
    let skipped = document.explain([]).to_string();
    assert!(skipped.contains("f:8:5: warning: stack cannot use its compose file"), "{skipped}");
}
