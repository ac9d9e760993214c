//! Reading link traces.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use formats::trace;
use proptest::prelude::*;

fn rows(text: &str) -> Vec<String> {
    let trace = trace::parse("f", text.as_bytes()).unwrap_or_else(|why| panic!("{text}\n{why}"));
    trace.0.iter().map(|row| format!("{}: {}", row.time, row.options())).collect()
}

#[test]
fn each_way_of_writing_a_trace_gives_the_same_rows() {
    for text in [
        "0s,10Mbit,20ms,0%\n1.5s,2Mbit,,0.25%",
        "time,rate,delay,loss\n0,10Mbit,20ms,0\n\n# a tunnel\n1.5s,2Mbit,,0.25%\n,,,\n# end",
        "time (s),rate (Mbit/s),delay [ms],loss %\n0,10,20,0\n1.5,2,,0.25\n",
        "Loss_pct, Latency_ms, Bandwidth_kbps, Time_ms\n0, 20, 1e4, 0\n0.25, , 2000, 1500\n",
        "Time (seconds),Rate (Mbps),Delay (milliseconds),Loss (percent)\n0,10,20,0\n1.5,2,,0.25\n",
        "\u{feff}sep=;\r\ntime (s);rate;delay;loss (%);\r\n0;10Mbit;20ms;0;\r\n1,5;2Mbit;;0,250;\r\n",
        "\"time\"\t\"rate\"\t\"delay\"\t\"loss\"\n0s\t10Mbit\t20ms\t0%\n1.5s\t2Mbit\t\t0.25%\n",
        "Time on the train, second run\n\ntime,rate,delay,loss\n0s,10Mbit,20ms,0%\n1.5s,2Mbit,,0.25%\n",
        "# time_s,delay_ms,loss_pct,rate_bps\n0.0e+00,2.0e+01,0,1.0e+07\n1.5,,2.5e-01,2.0e+06\n",
        "# time, and what the link does then\n0s,10Mbit,20ms,0%\n1.5s,2Mbit,,0.25%\n",
    ] {
        assert_eq!(
            rows(text),
            ["0s: rate 10Mbit, delay 20ms, loss 0%", "1.5s: rate 2Mbit, loss 0.25%"]
        );
    }
}

#[test]
fn a_header_in_a_comment_names_the_columns() {
    assert_eq!(rows("# time,rate,jitter\n0s,1Mbit,2ms"), ["0s: rate 1Mbit, jitter 2ms"]);
}

#[test]
fn each_mistake_in_a_trace_is_placed() {
    for (text, wanted) in [
        ("time,dealy\n0s,1ms", "f:1:1: error: unknown column `dealy`"),
        ("time,delay,latency\n", "f:1:1: error: there are two `delay` columns"),
        ("time,delay\n1,5", "or give the unit in the header"),
        ("time,delay\n0s,1ms,7", "f:2:1: error: `7` is in a column with no name"),
        ("time,delay\n\n# why\n\n,1ms", "f:5:1: error: the row has no time"),
        ("2s,1Mbit\n1s,1Mbit", "f:2:1: error: 1s comes after 2s"),
        ("time (s);delay (ms)\n0;1,500", "could be a decimal or a thousands mark"),
        ("time (s),delay\n1700000000,1ms", "f:2:1: error: the trace would begin after 1700000000s"),
        ("time (s);delay (ms)\n0;1.200\n1,5;7", "f:2:1: error: the point in `1.200` could be"),
        ("time,delay\n#N/A,1ms\n1s,2ms", "f:2:1: error: `#N/A` is not a value"),
        ("0s,1bit", "f:1:1: error: the rate is too low"),
        ("time,rate\n", "it has no rows"),
        ("", "it has no rows"),
    ] {
        let refusal = trace::parse("f", text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_read_or_refused_with_a_reason(
        text in "(time|delay|\\(ms\\)|[0-9]s|1Mbit|[,;\t\n\n\"#\u{feff}]|\\PC){0,24}",
    ) {
        match trace::parse("f", text.as_bytes()) {
            Ok(trace) => prop_assert!(!trace.0.is_empty() && trace.0.is_sorted_by_key(|row| row.time)),
            Err(refusal) => prop_assert!(refusal.to_string().contains("hint: ")),
        }
    }
}
