//! Adding up what a flow measures, for each interval and for the whole. It is pure.

use std::{collections::BTreeMap, time::Duration};

use scenario::{Flow, Metric, Unit};

/// Latencies are counted in bins that are each this much wider than the one before.
const BIN_RATIO: f64 = 1.002;

/// For each metric, the sum of its values and the number of them.
#[derive(Debug, Default)]
struct Sums([(f64, f64); Metric::ALL.len()]);

impl Sums {
    fn values(&self, metrics: &[Metric], length: Duration) -> BTreeMap<Metric, f64> {
        let value = |&metric: &Metric| {
            let (sum, count) = self.0[metric as usize];
            let value = match metric {
                Metric::Throughput => sum / length.as_secs_f64(),
                _ if metric == Metric::Bytes || metric.unit() == Unit::Count => sum,
                _ => sum / count,
            };
            // A datagram that arrives after it was given up makes the loss of its interval negative.
            value.is_finite().then_some((metric, value.max(0.0)))
        };
        metrics.iter().filter_map(value).collect()
    }
}

/// The measurements of one flow.
#[derive(Debug)]
pub struct Meter {
    metrics: Vec<Metric>,
    latency: Metric,
    latency_p99: Metric,
    recent: Sums,
    total: Sums,
    /// For each bin, the sum and the number of its latencies.
    histogram: BTreeMap<i32, (f64, u64)>,
}

impl Meter {
    /// A meter for the metrics of `flow`.
    pub fn new(flow: &Flow) -> Self {
        let (latency, latency_p99) = flow.kind.latency();
        let (recent, total, histogram) = Default::default();
        Self { metrics: flow.metrics(), latency, latency_p99, recent, total, histogram }
    }

    /// Adds `count` values whose sum is `sum`. For the throughput that is a number of bits.
    pub fn add_many(&mut self, metric: Metric, sum: f64, count: f64) {
        for sums in [&mut self.recent, &mut self.total] {
            sums.0[metric as usize].0 += sum;
            sums.0[metric as usize].1 += count;
        }
    }

    /// Adds one value.
    pub fn add(&mut self, metric: Metric, value: f64) {
        self.add_many(metric, value, 1.0);
    }

    /// Adds a delay, round trip or completion time. With the one before it, it also gives a value of the jitter.
    pub fn add_latency(&mut self, latency: Duration, previous: Option<Duration>) {
        let seconds = latency.as_secs_f64();
        self.add(self.latency, seconds);
        let bin = self.histogram.entry(seconds.max(1e-9).log(BIN_RATIO) as i32).or_default();
        *bin = (bin.0 + seconds, bin.1 + 1);
        if let Some(previous) = previous {
            self.add(Metric::Jitter, latency.abs_diff(previous).as_secs_f64());
        }
    }

    /// The values of the interval that ends now, and has lasted for `length`.
    pub fn take_sample(&mut self, length: Duration) -> BTreeMap<Metric, f64> {
        std::mem::take(&mut self.recent).values(&self.metrics, length)
    }

    /// The values of a flow that has sent for `length`, and the percentiles 0 to 100 of its latencies.
    pub fn totals(&self, length: Duration) -> (BTreeMap<Metric, f64>, Vec<f64>) {
        let all: u64 = self.histogram.values().map(|(_, count)| count).sum();
        let mut percentiles = Vec::new();
        let mut passed = 0;
        for (sum, count) in self.histogram.values() {
            passed += count;
            let mean = (sum / *count as f64 * 1e9).round() / 1e9;
            percentiles.resize((passed * 100 / all) as usize + 1, mean);
        }
        let mut values = self.total.values(&self.metrics, length);
        values.extend(percentiles.get(99).map(|value| (self.latency_p99, *value)));
        (values, percentiles)
    }
}
