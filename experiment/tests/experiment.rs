//! Plans, statistics, tables and the report.

use std::collections::HashSet;

use ferrocore_experiment::{
    Plan, RunRecord,
    analysis::settling_time,
    comparison::has_moved,
    numbers, report,
    results::{Results, Run},
    split_values,
    statistics::{Estimate, fairness, t_95},
    tables::{Table, cell},
};
use proptest::{prelude::*, test_runner::RngSeed};
use scenario::Unit;

fn plan(values: &[(&str, &str)], repeat: usize) -> Plan {
    let values = values.iter().map(|(name, list)| (name.to_string(), split_values(list))).collect();
    Plan {
        file: "study.yaml".into(),
        values,
        defaults: Default::default(),
        repeat,
        seed: 10,
        skip_missing: false,
    }
}

#[test]
fn every_combination_has_its_runs_and_each_run_its_seed() {
    let values = [("delay", "5ms, 20ms"), ("aqm", "fifo,codel,pie")];
    let runs = plan(&values, 4).runs().unwrap();
    let combinations =
        HashSet::<_>::from_iter(runs.iter().map(|run| (run.repeat, format!("{:?}", run.values))));
    assert_eq!((runs.len(), combinations.len()), (24, 24));
    assert!(runs.iter().map(|run| run.seed).eq(10..34));
    assert_eq!(
        (&*runs[4].values["delay"], &*runs[4].values["aqm"], runs[6].repeat),
        ("20ms", "codel", 2)
    );
    assert_eq!(plan(&values, 2).runs().unwrap(), runs[..12]);
    assert!(plan(&[("a", "1,1")], 1).runs().is_err() && plan(&values, 20_000).runs().is_err());
}

#[test]
fn intervals_fairness_and_welchs_test_match_the_textbook() {
    for (degrees, t) in [(4, 2.776), (11, 2.201), (20, 2.086), (120, 1.980)] {
        assert!((t_95(degrees) - t).abs() < 0.001, "{degrees}");
    }
    let of = |values: &[f64]| Estimate::of(values);
    assert!((of(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap().margin().unwrap() - 1.963).abs() < 0.001);
    assert_eq!((of(&[1.0]).unwrap().margin(), of(&[])), (None, None));
    assert_eq!(
        [fairness(&[2.0, 2.0]), fairness(&[5.0, 0.0, 0.0, 0.0]), fairness(&[1.0])],
        [Some(1.0), Some(0.25), None]
    );
    let moved = |before: &[f64], after: &[f64]| has_moved(of(before), of(after), Unit::Count);
    assert!(
        moved(&[10.0, 10.1, 9.9], &[11.0, 11.1, 10.9])
            && moved(&[10.0], &[11.0])
            && moved(&[1.0], &[])
    );
    assert!(moved(&[5.0, 5.0], &[6.0, 6.0]));
    assert!(!moved(&[8.0, 12.0, 10.0], &[9.0, 13.0, 11.0]) && !moved(&[10.0, 10.0], &[10.1, 10.1]));
}

#[test]
fn a_throughput_settles_when_it_last_leaves_the_band() {
    let series = |value: fn(usize) -> f64| {
        Vec::from_iter((1..=60).map(|at| [10.0 + at as f64 / 8.0, value(at)]))
    };
    assert_eq!(settling_time(&series(|at| if at <= 12 { 0.0 } else { 5.0 }), 10.0), Some(1.5));
    assert_eq!(settling_time(&series(|at| 5.0 + (at % 2) as f64 * 4.0), 10.0), Some(0.0));
    assert_eq!(settling_time(&series(|at| (at / 10 % 2) as f64), 10.0), None);
    assert_eq!(settling_time(&series(|_| 0.0), 10.0).or(settling_time(&[], 0.0)), None);
}

#[test]
fn a_command_prints_one_number_or_named_ones() {
    assert_eq!(numbers::parse("n", " 1e3\r\n").unwrap(), [("n".into(), 1000.0)]);
    let named = [("n.a".into(), 1.0), ("n.b".into(), -2.5), ("n.c".into(), 3.0)];
    assert_eq!(numbers::parse("n", "a 1\n\nb=-2.5\nc:\t3\n").unwrap(), named);
    for bad in ["", "1\n2", "a b", "NaN", "1,5", "=a 1"] {
        assert!(numbers::parse("n", bad).is_err(), "{bad}");
    }
}

#[test]
fn users_text_stays_text_in_the_tables_and_the_page() {
    let folder = std::env::temp_dir().join(format!("ferrocore-report-{}", std::process::id()));
    let run = |planned: ferrocore_experiment::PlannedRun| {
        let mut record =
            RunRecord::begin("</title><script>".into(), planned.values.clone(), planned.seed);
        record.metrics.insert("bulk.throughput".into(), 1e6 * planned.number as f64);
        record.error = Some("=cmd|\"x\"".into());
        Run { planned, folder: folder.clone(), record }
    };
    let runs = plan(&[("word", "<b>,@x,-5dBm"), ("delay", "0s,5ms")], 2).runs().unwrap();
    let results = Results { runs: runs.into_iter().map(run).collect() };
    report::write(&folder, &results, None).and_then(|()| results.write_runs(&folder)).unwrap();
    let [page, table] = ["report.html", "results.csv"]
        .map(|name| std::fs::read_to_string(folder.join(name)).unwrap());
    std::fs::remove_dir_all(&folder).unwrap();
    assert!(
        page.matches("<script>").count() == 1 && !page.contains("<b>") && !page.contains("NaN")
    );
    assert!(
        page.contains("Throughput (Mbit/s)")
            && page.contains("delay (ms)")
            && page.contains("4 ± 38 Mbit/s")
    );
    let lines = Vec::from_iter(table.lines());
    assert_eq!(
        lines[0],
        "run,word,delay,repeat,seed,passed,late,rerun,lateness.p99,bulk.throughput,error"
    );
    assert_eq!(lines[3], "3,'@x,0s,1,12,FALSE,FALSE,FALSE,,3000000,\"'=cmd|\"\"x\"\"\"");
    assert!(lines[5].starts_with("5,-5dBm,"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_list_splits_into_what_was_joined(items in prop::collection::vec(r"[a,\\]{0,5}", 1..4)) {
        let escaped = Vec::from_iter(items.iter().map(|item| item.replace('\\', r"\\").replace(',', r"\,")));
        prop_assert_eq!(split_values(&escaped.join(",")), items);
    }

    #[test]
    fn a_number_is_read_back_from_its_cell(mantissa in -1.0..1.0f64, exponent in -6..12) {
        let value = mantissa * 10f64.powi(exponent);
        let text = Table::new(Vec::new(), [cell(value)]).unwrap().finish().unwrap();
        let read: f64 = str::from_utf8(&text).unwrap().trim().parse().unwrap();
        prop_assert!((read - value).abs() <= value.abs() * 1e-8 + 1e-15);
    }
}
