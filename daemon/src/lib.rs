//! `core-daemon`: the listeners, who may use them, and the REST, gRPC and TLV APIs.
//!
//! Each API is an adapter over [`Daemon`]. It translates requests into the runtime's commands, and the
//! runtime's results, errors and events into its own terms. It holds no rules of its own.

mod calls;
mod daemon;
mod grpc;
mod listener;
mod logging;
mod member_api;
mod program;
pub mod rest;
mod tlv;
mod user_daemon;
mod users;

pub use self::{
    calls::new_runtime,
    daemon::Daemon,
    program::{main, prepare_process},
};
