//! Running one test on both link engines.

use serde_json::Value;

use super::{Lab, json};

/// Makes a test of each function for each engine.
macro_rules! on_both_engines {
    ($($test:ident),+ $(,)?) => {
        mod userspace {
            $(#[test]
            fn $test() {
                $crate::harness::sandboxed_alone(|| super::$test("userspace"));
            })+
        }

        mod netem {
            $(#[test]
            #[ignore = "run by tests_that_need_a_stock_kernel_pass"]
            fn $test() {
                $crate::harness::sandboxed_alone(|| super::$test("netem"));
            })+
        }
    };
}

pub(crate) use on_both_engines;

/// Nodes a and b, and one link with `options`.
pub fn pair(engine: &str, options: &str) -> Lab {
    Lab::start(&format!(
        "engine: {engine}\nnodes: {{a: , b: }}\nlinks: [{{ends: [a, b], {options}}}]"
    ))
}

/// The counters of what `from` sends to `to`.
pub fn counters(from: &str, to: &str) -> Value {
    let all = json("corectl top --json");
    all.as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["from"] == from && entry["to"] == to)
        .unwrap()
        .clone()
}
