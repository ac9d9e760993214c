//! The attributes that CORE writes and a reader has no use for, so that they raise no warning.

use super::Element;

/// Each repeats what the file says elsewhere, or describes the run or the program that saved it.
const WITHOUT_EFFECT: [(&str, &[&str]); 13] = [
    ("scenario", &["name", "version", "compiled"]),
    // `x` and `y` come first where a position has both.
    ("position", &["lat", "lon", "alt"]),
    ("network", &["id", "name", "mobility"]),
    ("iface1", &["nem"]),
    ("iface2", &["nem"]),
    ("options", &["type", "session", "emulation_id", "network_id"]),
    // Before CORE 5.2.
    ("channel", &["id", "name"]),
    ("member", &["index"]),
    ("model", &["type"]),
    ("motion", &["type"]),
    ("point", &["type"]),
    ("services", &["name"]),
    // Services start in the order of their dependencies.
    ("service", &["startup_idx"]),
];

pub(super) fn has_no_effect(element: Element, attribute: &str) -> bool {
    WITHOUT_EFFECT.iter().any(|(name, unused)| element.is(name) && unused.contains(&attribute))
}
