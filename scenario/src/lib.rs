//! What a network is, apart from running it.
//!
//! A [`Scenario`] is what a file or an API client says. [`Network::resolve`] validates it and
//! fills in what it leaves out, [`routing`] computes its routes, [`radio`] and [`spectrum`] say who hears whom, and
//! [`schedule`] what happens when. Nothing here needs root or runs anything.
//!
//! ```
//! use formats::Document;
//!
//! let text = "version: 1\nnodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 5ms}]";
//! let network = Document::parse("pair.yaml", text.as_bytes()).unwrap().resolve().unwrap();
//! let interface = &network.nodes()[0].interfaces[0];
//! assert_eq!(interface.name, "eth0");
//! assert_eq!(interface.addresses[0].to_string(), "10.0.0.1/24");
//! ```

mod access_points;
mod addressing;
pub mod arrange;
mod brief;
pub mod core_compat;
mod difference;
mod discipline;
pub mod emane;
pub mod generate;
pub mod host_clashes;
mod identity;
mod impairment;
mod loader;
mod loops;
mod model;
mod network;
pub mod placement;
mod problem;
pub mod radio;
mod reach;
mod rng;
pub mod routing;
pub mod schedule;
mod schema;
pub mod segments;
pub mod space;
pub mod spectrum;
mod switching;
pub mod text_value;
mod units;
pub mod validate;
mod wires;

pub use difference::{Change, Difference, Item};
pub use discipline::{CodelSettings, Discipline, PiSettings, RedSettings};
pub use impairment::{Burst, Impairment, TokenBucket};
pub use loader::FileFinder;
pub use model::*;
pub use network::{
    Added, Addition, Interface, InterfaceKind, Network, ResolvedEnd, ResolvedLink, ResolvedNode,
};
pub use problem::{Path, Problem, Severity, did_you_mean};
pub use schema::json_schema;
pub use switching::{ManagedPort, ManagedSwitch};
pub use text_value::ValueError;
pub use units::{
    Amount, BitErrorRate, Decibels, Factor, Frequency, MediumRate, Power, Probability, Queue, Rate,
    Size, Spread, Time, Unit, rounded,
};
