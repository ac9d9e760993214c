//! The options of a link's queue, as files and command lines give them.

use formats::Document;
use scenario::*;

/// What is said about a link with these options.
fn problems(options: &str) -> String {
    let text = format!("version: 1\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]");
    match Document::parse("f", text.as_bytes()).and_then(|document| document.resolve()) {
        Ok(network) => {
            network.warnings().iter().map(|own| format!("warning: {}", own.message)).collect()
        }
        Err(refusal) => refusal.to_string(),
    }
}

#[test]
fn what_cannot_be_honoured_is_named() {
    for (options, cause) in [
        ("aqm: codle", "codel"),
        ("aqm: {kind: codel, traget: 1ms}", "target"),
        ("aqm: {target: 1ms}", "kind"),
        ("aqm: {kind: codel, alpha: 1}", "codel has no `alpha`"),
        ("aqm: {kind: pie, tupdate: 0s}", "`tupdate` cannot be 0s"),
        ("aqm: {kind: fq_codel, flows: 0}", "`flows` cannot be 0"),
        ("aqm: {kind: red, min: 5}", "only one of"),
        ("aqm: {kind: red, min: 5, max: 9kB}", "different units"),
        ("aqm: {kind: red, min: 9ms, max: 5ms}", "`min` is above `max`"),
        ("rate: 1Mbit, queue: 9, aqm: {kind: red, min: 5, max: 15}", "warning: the queue holds 9"),
        ("aqm: codel", "warning: `aqm` has no effect without `rate`"),
        ("rate: 1Mbit, ecn: true", "warning: `ecn` has no effect without `aqm`"),
        ("rate: 1Mbit, aqm: dualpi2, ecn: false", "warning: dualpi2 marks"),
        ("rate: 1Mbit, queue: 2bdp", "no delay"),
        ("rate: 1Mbit, queue: 0ms", "cannot hold"),
        ("rate: 1Mbit, packet_trace: t", "warning: `rate` has no effect"),
        ("police: 1Mbit", "is not a policer"),
        ("police: {rate: unlimited}", "cannot have the rate"),
        ("police: {rate: 1Mbit, burst: 1kB}", "less than one full frame"),
    ] {
        let said = problems(options);
        assert!(said.contains(cause), "{options}: {said}");
    }
    assert_eq!(problems("rate: 1Mbit, aqm: codel, ecn: true, reverse: {packet_trace: t}"), "");
}

#[test]
fn the_command_lines_form_means_what_it_prints() {
    for text in
        ["codel", "fq_codel,target=1ms,flows=64", "red,min=5,max=15,probability=2%,weight=0.002"]
    {
        assert_eq!(text.parse::<Aqm>().unwrap().to_string(), text);
    }
    for text in ["none", "10Mbit", "10Mbit,burst=15kB"] {
        assert_eq!(text.parse::<Police>().unwrap().to_string(), text);
    }
    for text in ["50ms", "1.5bdp", "64kB", "7"] {
        assert_eq!(text.parse::<Queue>().unwrap().to_string(), text);
    }
    assert!("codel,target=1ms,target=2ms".parse::<Aqm>().unwrap_err().message.contains("twice"));
}
