//! What a recording or a sweep keeps in its folder, and what is worked out from that.
//!
//! corectl runs the sessions. This crate has the [`Plan`] of a sweep, the [`RunRecord`] and the [`tables`] of each run,
//! and the results, comparison and report that are made from those. It never talks to a daemon.

pub mod analysis;
pub mod comparison;
pub mod inputs;
pub mod numbers;
mod plan;
mod record;
pub mod report;
pub mod results;
pub mod statistics;
mod stored;
pub mod tables;

pub use self::{
    plan::{Plan, PlannedRun, split_values},
    record::{Machine, Mark, Measure, RunRecord},
};
