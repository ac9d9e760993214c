//! Looking at a running network: ping, traceroute, commands, checks and captures.

mod capture;
mod checks;
mod link_stream;
mod ping;
mod timing;
mod traceroute;

pub use self::link_stream::LinkStream;
pub use capture::Capture;
