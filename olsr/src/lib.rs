//! OLSR, as in RFC 3626, for IPv4 and IPv6, with olsr.org's link quality as an option. Section
//! numbers in this crate are the RFC's.
//!
//! [`Router`] is the protocol, for one family. It does no I/O and takes the time as an argument.
//! `core-olsrd` ([`main`]) joins each to a socket, a clock and the kernel's routes, with no runtime.

mod config;
mod family;
mod mpr;
mod program;
mod quality;
pub mod report;
mod router;
mod table;
pub mod wire;

pub use config::{Config, Interface, Metric, Willingness};
pub use family::Family;
pub use program::main;
pub use quality::{Cost, Quality};
pub use router::{Route, Router, limits};
