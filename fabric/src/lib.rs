//! The fabric: one process for each session, which holds the network namespace that has the
//! session's bridges and link ends, and runs the user-space link engine there.
//!
//! The daemon starts it and directs it through [`Fabric`], but is not in the data path.

mod client;
mod engine;
mod pipe;
mod protocol;
mod server;
mod worker;

pub use client::Fabric;
pub use pipe::{Frame, Pipe};
pub use protocol::{Relay, TapName};
pub use server::main;
