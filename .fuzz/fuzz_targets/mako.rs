//! Mako templates, and the quoting of values in a shell script: rendering never panics and always ends.

#![no_main]

use scenario::Network;
use formats::Document;
use services::{Catalog, Missing, ServicePlan, TemplateContext};

const SCENARIO: &str = r#"
version: 1
nodes:
  a: {services: [Command], configure: {Command: {settings: {run: "it's $HOME\n`x`"}}}}
  b: {}
links: [{ends: [a, b]}]"#;

libfuzzer_sys::fuzz_target!(|template: &str| {
    let mut scenario = Document::parse("f", SCENARIO.as_bytes()).unwrap().scenario;
    let templates = &mut scenario.nodes["a"].configure["Command"].mako;
    templates.extend(["f.conf", "f.sh"].map(|name| (name.into(), template.into())));
    let network = Network::resolve(scenario).unwrap().into();
    // This renders every service that a scenario has configured.
    ServicePlan::new(network, Catalog::load([], &[]), TemplateContext::default(), Missing::Pretend);
});
