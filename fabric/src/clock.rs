//! The clock that the engine runs by.

use std::time::Duration;

use nix::time::clock_gettime;

/// Nanoseconds on the monotonic clock, which its timers use too.
pub(crate) fn now() -> u64 {
    let time = clock_gettime(nix::time::ClockId::CLOCK_MONOTONIC).expect("the monotonic clock");
    Duration::from(time).as_nanos() as u64
}
