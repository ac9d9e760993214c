//! Reading ns-2 movement files.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::ns2;
use proptest::prelude::*;
use scenario::schedule::{Movement, NodeScript, Script};

const PLAIN: &str = "$node_(0) set X_ 1.5\n$ns_ at 2.0 \"$node_(0) setdest 30 40 5\"\n";

fn parse(text: &str) -> Script {
    ns2::parse("f", text.as_bytes()).unwrap()
}

#[test]
fn orders_are_sorted_by_time_and_then_as_written() {
    let script = parse(
        r#"$ns_ at 9.000000001 "$node_(7) set Y_ -3"
$ns_ at 9.000000001 "$node_(7) set X_ 4"
$ns_ at 1.0E-4 "$node_(7) setdest 1 2 3 4"
$node_(7) set Z_ 0.00
$node_(7) setdest 5 6 0"#,
    );
    let orders = vec![
        (time("0s"), Movement::Head([5.0, 6.0], None, 0.0)),
        (time("100us"), Movement::Head([1.0, 2.0], Some(3.0), 4.0)),
        (time("9000000001ns"), Movement::Set(1, -3.0)),
        (time("9000000001ns"), Movement::Set(0, 4.0)),
    ];
    assert_eq!(script.nodes, [(7, NodeScript { start: [None, None, Some(0.0)], orders })].into());
}

#[test]
fn what_generators_add_moves_nothing() {
    let extras = r#"#
# nodes: 1, pause: 2.00, max speed: 10.00
# $ns_ at 3.0 "$node_(0) setdest 9 9 0.0"
set god_ [God instance]
$god_ set-dist 0 1 16777215
$ns_ at 1.25 "$god_ set-dist 0 1 2"
$node_(0) random-motion 0 ;# off
"#;
    assert_eq!(parse(&format!("{extras}{PLAIN}{extras}")), parse(PLAIN));
}

#[test]
fn quoting_and_spacing_make_no_difference() {
    for text in [
        PLAIN.replace("\"$", "{$").replace("5\"", "5}"),
        PLAIN.replace("\"$", "\"\\$"),
        PLAIN.replace("\"$", "\u{201c}$").replace("5\"", "5\u{201d}"),
        PLAIN.replace("$ns_", "\u{feff}$ns").replace("$node_", "$node"),
        PLAIN.replace(' ', " \t").replace('\n', ";\r\n"),
    ] {
        assert_eq!(parse(&text), parse(PLAIN), "{text}");
    }
}

#[test]
fn a_movement_that_cannot_be_read_is_passed_over_with_a_warning() {
    for (line, wanted) in [
        ("$ns_ at 1 \"$n0 setdest 1 2 3\"", "expected a node such as `$node_(1)`, not `$n0`"),
        (
            "$sim at 1 \"$node_(0) setdest 1 2 3\"",
            "expected a node such as `$node_(1)`, not `$sim`",
        ),
        ("node_(0) set Y_ 1", "expected a node such as `$node_(1)`, not `node_(0)`"),
        ("$node_($i) set X_ 1", "`$node_($i)` does not give a node's number"),
        ("$ns_ at 5m \"$node_(0) set X_ 1\"", "`5m` is not a time in seconds"),
        ("$ns_ at -1 \"$node_(0) set X_ 1\"", "`-1` is not a time in seconds"),
        ("$node_(0) set X_ 1,5", "`1,5` is not a number"),
        ("$node_(0) set X_ NaN", "`NaN` is not a number"),
        ("$node_(0) setdest 1 2 -3", "the speed -3 is negative"),
        ("$node_(0) setdest 1 2", "`setdest 1 2` is not a movement"),
    ] {
        let script = parse(&format!("{line}\n{PLAIN}"));
        let [warning] = &script.warnings[..] else { panic!("{script:?}") };
        assert!(warning.message.starts_with(&format!("f, line 1 is passed over: {wanted}")));
        assert_eq!((warning.is_error(), &script.nodes), (false, &parse(PLAIN).nodes));
        // With nothing else in it, the script is refused.
        let refusal = ns2::parse("f", line.as_bytes()).unwrap_err().to_string();
        assert!(refusal.starts_with(&format!("f:1:1: error: {wanted}")), "{refusal}");
    }
    let warnings = parse(&format!("{PLAIN}{}", "$node_(0) fly\n".repeat(500))).warnings;
    assert_eq!(
        (warnings.len(), &*warnings[10].message),
        (11, "500 lines of f are passed over in all")
    );
    assert!(ns2::parse("f", b"# none\n").unwrap_err().to_string().contains("it moves no node"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_read_or_refused_with_a_reason(
        text in r##"(\$ns_ at |\$node_\([0-9]\) |set X_ |setdest |[-0-9.e]{1,4} |["#\n]|\PC){0,24}"##,
    ) {
        match ns2::parse("f", text.as_bytes()) {
            Ok(script) => prop_assert!(script.nodes.values().all(|own| own.orders.is_sorted_by_key(|order| order.0))),
            Err(refusal) => prop_assert!(refusal.to_string().contains("hint: ")),
        }
    }
}
