//! What the tests share.

mod client;
mod engines;
mod frames;
mod sandbox;
mod servers;
mod session;
mod shell;
mod state;
mod traffic;
mod turns;

use std::time::{Duration, Instant};

pub(crate) use self::engines::on_both_engines;
pub use self::{
    client::Client,
    engines::{counters, pair},
    frames::*,
    sandbox::*,
    servers::write_servers_scenario,
    session::*,
    shell::*,
    state::{kernel_state, kernel_state_of},
    traffic::*,
};

/// Long enough for an emulated CPU.
pub const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn wait_for(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_so() {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn wait_for_file(path: &str) {
    wait_for(&format!("{path} exists"), || std::path::Path::new(path).exists());
}

/// Seeded choices.
pub struct Dice(rand_pcg::Pcg32);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(rand_core::SeedableRng::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        rand_core::Rng::next_u32(&mut self.0) as usize % limit
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

/// Writes a native scenario, given without its `version` line, and gives its path.
pub fn scenario(name: &str, body: &str) -> String {
    let path = format!("/run/{name}.yaml");
    std::fs::write(&path, format!("version: 1\n{}", body.trim_start_matches('\n'))).unwrap();
    path
}

/// Everything that a session could leave behind.
pub fn footprint() -> String {
    sh("ip -o link | cut -d' ' -f2; cat /proc/self/mountinfo; find /tmp -xdev -maxdepth 2 | sort
        ps -e -o comm= | grep -v -x -e sh -e ps -e grep -e sort | sort")
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "expected {wanted:?} in:\n{text}");
}

#[track_caller]
pub fn assert_within<T: PartialOrd + std::fmt::Debug>(
    what: &str,
    value: T,
    range: std::ops::RangeInclusive<T>,
) {
    assert!(range.contains(&value), "{what} is {value:?}, not in {range:?}");
}

/// Shows only the lines that differ.
#[track_caller]
pub fn assert_same_lines(found: &str, expected: &str) {
    let times = |text: &str, line: &str| text.lines().filter(|other| *other == line).count();
    let only_in = |a: &str, b: &str| {
        a.lines().filter(|line| times(a, line) > times(b, line)).collect::<Vec<_>>().join("\n")
    };
    assert!(
        found == expected,
        "found:\n{}\nexpected:\n{}",
        only_in(found, expected),
        only_in(expected, found)
    );
}
