//! An edge's rate.

use scenario::Rate;

use super::{Finding, Item, error};

/// SONET's OC-1. An STM-1 is three of them.
const OPTICAL_CARRIER: u64 = 51_840_000;
const CARRIERS: [(&str, u64); 6] = [
    ("t1", 1_544_000),
    ("ds1", 1_544_000),
    ("e1", 2_048_000),
    ("e3", 34_368_000),
    ("t3", 44_736_000),
    ("ds3", 44_736_000),
];

/// From its speed in bits per second, or else in its own units, or else from its label.
pub(super) fn of(edge: &Item) -> Result<Option<Rate>, Finding> {
    match edge.number(&["linkspeedraw"])? {
        Some(..0.0) => {
            Err(error(edge.offset, "the edge's speed is negative", "give bits per second"))
        }
        Some(bits @ 1.0..) => Ok(Some(Rate::from_bits_per_second(bits.round() as u64))),
        _ => {
            let in_units = edge.text(&["linkspeed"]).zip(edge.text(&["linkspeedunits"]));
            let in_units =
                in_units.and_then(|(speed, unit)| format!("{speed}{unit}bit").parse().ok());
            Ok(in_units.or_else(|| labelled(edge.text(&["linklabel", "bandwidth", "label"])?)))
        }
    }
}

/// The first rate in words such as `10 Gbps leased` or `OC-192c`.
fn labelled(label: &str) -> Option<Rate> {
    let words: Vec<&str> =
        label.split([' ', ',', '(', ')']).filter(|word| !word.is_empty()).collect();
    (0..words.len()).find_map(|at| {
        let pair = words[at..words.len().min(at + 2)].concat();
        [words[at], &pair].into_iter().find_map(|text| text.parse().ok().or_else(|| carrier(text)))
    })
}

fn carrier(word: &str) -> Option<Rate> {
    let word = word.to_lowercase().replace('-', "");
    let level = |prefix| {
        word.strip_prefix(prefix)?.trim_end_matches('c').parse::<u16>().ok().map(u64::from)
    };
    let optical =
        level("oc").or_else(|| Some(level("stm")? * 3)).map(|level| level * OPTICAL_CARRIER);
    let named = || CARRIERS.iter().find(|(name, _)| *name == word).map(|(_, bits)| *bits);
    optical.or_else(named).filter(|&bits| bits > 0).map(Rate::from_bits_per_second)
}
