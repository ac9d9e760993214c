//! OLSR, as in RFC 3626, for IPv4. Section numbers in this crate are that document's.
//!
//! [`Router`] is the protocol. It does no I/O and takes the time as an argument. `core-olsrd`
//! ([`main`]) joins one to a socket, a clock and the kernel's routes, with no runtime.

mod config;
mod mpr;
mod program;
pub mod report;
mod router;
mod table;
pub mod wire;

pub use config::{Config, Interface, Willingness};
pub use program::main;
pub use router::{Route, Router, limits};
