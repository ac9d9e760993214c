//! IEEE 802.11's distributed coordination function.

mod association;
mod backoff;
mod capture;
mod encoding;
mod exchange;
mod rate_control;

pub use self::capture::Sighting;
