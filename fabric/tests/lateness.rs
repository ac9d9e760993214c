//! When the engine says that it has fallen behind, on an injected clock.

use ferrocore_fabric::{Histogram, Lateness, Watch};

const MS: u64 = 1_000_000;

/// The reports for 1,000 frames that are due `gap` ms apart, each late by `behind(number)` ms.
fn reports(gap: u64, behind: impl Fn(u64) -> u64) -> Vec<Lateness> {
    let mut watch = Watch::default();
    let mut reports = Vec::new();
    for number in 0..1000 {
        let now = (number * gap + behind(number)) * MS;
        reports.extend(watch.report(now));
        watch.count(behind(number) * MS, now);
    }
    reports.extend(watch.next_due().and_then(|due| watch.report(due)));
    reports
}

#[test]
fn the_short_stalls_of_any_machine_are_not_reported() {
    assert_eq!(reports(1, |_| 1), []);
    assert_eq!(reports(200, |number| if number % 30 == 0 { 25 } else { 0 }), []);
    // One stall of 60 ms, which makes every frame in that time late.
    assert_eq!(reports(1, |number| 60u64.saturating_sub(number)), []);
}

#[test]
fn one_long_stall_is_reported() {
    let reports = reports(1000, |number| if number == 7 { 150 } else { 0 });
    assert_eq!(reports, [Lateness { frames: 1, late: 1, worst: 150 * MS }]);
}

#[test]
fn lasting_lateness_is_reported_in_dense_and_in_sparse_traffic() {
    assert_eq!(reports(1, |_| 3)[0], Lateness { frames: 250, late: 250, worst: 3 * MS });
    let sparse = reports(1000, |number| if number % 4 == 0 { 3 } else { 0 });
    assert_eq!(sparse[0], Lateness { frames: 17, late: 5, worst: 3 * MS });
}

#[test]
fn a_quantile_is_rounded_up_by_at_most_a_sixteenth() {
    let mut halves = [Histogram::default(), Histogram::default()];
    assert_eq!(halves[0].quantile(0.5), 0);
    (1..=10_000u64).for_each(|n| halves[n as usize % 2].count(n * n));
    let [mut all, other] = halves;
    all.merge(&other);
    for rank in [1, 3, 5, 40, 5000, 9900] {
        let found = all.quantile((rank as f64 - 0.5) / 10_000.0);
        assert!((rank * rank..=rank * rank * 17 / 16).contains(&found), "{rank}: {found}");
    }
    assert_eq!([all.total(), all.quantile(1.0), all.worst()], [10_000, 100_000_000, 100_000_000]);
}
