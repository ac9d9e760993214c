//! Looking at a running network: ping, traceroute, commands, checks and captures.

mod capture;
mod checks;
mod link_stream;
mod observing;
mod ping;
mod tasks;
mod timing;
mod traceroute;

pub use self::link_stream::LinkStream;
pub(super) use self::ping::{candidates, longest_round_trip};
pub use capture::Capture;
