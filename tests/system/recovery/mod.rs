//! Sessions come through crashes, upgrades and shortages.

mod adoption;
mod convergence;
mod faults;
mod restart;
mod stopped;
mod stuck;
mod undo;

use nix::sys::signal::Signal::{SIGKILL, SIGUSR2};
use serde_json::{Value, json};

use crate::harness::*;

#[track_caller]
fn wait_for_log(wanted: &str) {
    wait_for(&format!("the daemon says {wanted:?}"), || sh("cat /run/daemon.log").contains(wanted));
}
