//! Sessions: running a scenario on this machine, changing it while it runs, and leaving nothing behind.
//!
//! A [`Registry`] holds the sessions of one daemon. Each [`Session`] is a handle on a thread that owns the
//! session's state. That thread compiles a scenario into the resources that it needs, has the planner
//! compare those with what exists, and has the executor take the steps between them. A journal lets the
//! next daemon adopt the session.
//!
//! This crate knows nothing of any API, and knows other machines only through [`placement`].

mod compile;
mod context;
mod error;
pub mod events;
mod executor;
mod hooks;
mod image_cache;
mod journal;
mod lateness;
mod node_quota;
mod packet_log;
pub mod placement;
mod placement_records;
mod registry;
mod scheduler;
mod service_registry;
mod session;
mod wrapper;

pub use self::image_cache::{list_images, prune_images};
pub use self::{
    compile::{CompiledScenario, denied_to_students},
    error::{Error, ErrorKind, Result},
    packet_log::PacketLog,
    registry::Registry,
    service_registry::ServiceRegistry,
    session::{Capture, LinkStream, Session, Snapshot},
    wrapper::Wrapper,
};
