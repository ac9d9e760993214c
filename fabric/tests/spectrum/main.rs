//! The radios that have a physical layer, on a clock of the test's own.

mod access_points;
mod dcf;
mod lab;
mod physical;
mod tdma;

use lab::{Arrival, Lab};

/// A scenario in which the nodes, each with its keys, are all on one network with these `keys`.
fn scenario(keys: &str, nodes: &[(&str, &str)]) -> String {
    let listed: String = nodes.iter().map(|(name, own)| format!("  {name}: {{{own}}}\n")).collect();
    let links: String =
        nodes.iter().map(|(name, _)| format!("  - ends: [{name}, air]\n")).collect();
    format!("nodes:\n  air: {{{keys}}}\n{listed}links:\n{links}")
}

fn lab(keys: &str, nodes: &[(&str, &str)]) -> Lab {
    Lab::new(&scenario(keys, nodes))
}

fn nodes(arrivals: &[Arrival]) -> Vec<&str> {
    arrivals.iter().map(|arrival| arrival.node.as_str()).collect()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not within {share} of {expected}");
}
