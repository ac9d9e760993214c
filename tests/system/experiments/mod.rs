//! Flows, recordings and sweeps.

mod flows;
mod sweeps;
