//! Looking at a running network: ping, traceroute, commands, checks and captures.

mod capture;
mod checks;
mod ping;
mod timing;
mod traceroute;

pub use capture::Capture;
