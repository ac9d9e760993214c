//! `core-daemon`: sessions, and the APIs that drive them.
//!
//! [`plan`] is pure: it turns a network into the kernel objects that make it, and two sets of those
//! into steps. The executor performs the steps. Each session is a thread that owns one executor,
//! and [`Daemon`] holds the sessions. The REST API, and CORE's gRPC and TLV APIs, are adapters over
//! [`Daemon`] and its events.

mod adoption;
pub mod api;
mod capture;
mod checks;
mod cluster;
mod command_line;
mod error;
mod executor;
mod gate;
mod grpc;
mod journal;
mod library;
mod logging;
mod metrics;
mod ping;
pub mod plan;
mod pool;
mod registry;
pub mod rest;
mod session;
mod tlv;
mod trace;
mod world;

pub use cluster::credentials::create as create_credentials;
pub use command_line::{main, prepare_process};
pub use error::{Error, Result};
pub use registry::Daemon;
pub use session::Session;
