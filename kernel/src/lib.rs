//! Safe wrappers for what Ferrocore asks of Linux. All of the project's `unsafe` is here.
//!
//! Calls block. The kernel does netlink work in the sender's own context, so threads give
//! concurrency where an asynchronous socket would not.

#![allow(unsafe_code)]

pub mod access;
mod cancel;
pub mod cgroup;
mod checksum;
mod error;
mod fork;
mod freeze;
pub mod icmp;
pub mod limits;
pub mod mark;
pub mod measuring;
pub mod mounts;
mod namespace;
pub mod netlink;
pub mod offload;
pub mod overlay;
pub mod parallel;
pub mod priority;
pub mod probe;
mod process;
mod program_run;
pub mod programs;
mod random;
pub mod rootless;
pub mod seqpacket;
pub mod sniffer;
mod socket;
mod spawn;
pub mod subordinate;
mod sync;
pub mod sysctl;
pub mod tap;
pub mod terminal;
pub mod tree;
pub mod usage;

pub use cancel::{Cancel, wait_readable};
pub use error::{Context, Error, Result};
pub use fork::{fork, fork_as_init};
pub use namespace::{Namespaces, in_new_ipc, in_new_network};
pub use process::{
    Process, end_all, end_all_unless_hurried, has_children, is_under_nohup, living_groups,
    reap_any, signal_group,
};
pub use program_run::{ProgramOutput, ProgramRun};
pub use random::random_bytes;
pub use socket::open_socket;
pub use spawn::{Credentials, Isolation, Spawn, inherited};
pub use sync::lock;
