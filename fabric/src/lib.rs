//! The fabric: one process for each session, which holds the network namespace that has the
//! session's bridges and link ends, and runs the user-space link engine there.
//!
//! The daemon starts it and directs it through [`Fabric`], but is not in the data path.

mod air;
mod bus;
mod client;
mod engine;
mod frame;
mod lateness;
mod line;
mod medium;
mod pipe;
mod protocol;
mod rng;
mod server;
mod worker;

pub use air::{RadioMedium, Reception};
pub use bus::Bus;
pub use client::Fabric;
pub use frame::Frame;
pub use lateness::{Lateness, Watch};
pub use pipe::{Drops, Pipe};
pub use protocol::{BusSettings, PortCounters, Relay, TapName, Transceiver};
pub use server::main;
