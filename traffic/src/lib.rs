//! The traffic of a scenario's `flows`.
//!
//! Each flow is one `core-flow` process, which has sockets in the network namespaces of both ends. So one clock
//! times both, nothing is needed inside the nodes, and a flow outlives the daemon. The process writes what it
//! measures to the files of a [`Store`], which is all that it shares with the daemon.

pub mod arrivals;
mod bulk;
mod datagrams;
mod job;
pub mod meter;
pub mod pacer;
mod program;
mod requests;
mod sockets;
mod store;
mod traffic;

pub use self::{
    job::{Job, NodeAccess},
    program::{REPORT_FD, main},
    sockets::check_congestion_control,
    store::Store,
};
