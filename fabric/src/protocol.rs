//! What the daemon asks of the fabric process: one JSON message, answered by one.

use scenario::{Impairment, LinkId};
use serde::{Deserialize, Serialize};

pub(crate) const MAX_BYTES: usize = 128 << 10;
/// Where the fabric finds its listening socket.
pub(crate) const LISTENER_FD: i32 = 3;

/// What a TAP device is called in the fabric.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TapName {
    /// Its name.
    pub name: String,
    /// Its index.
    pub index: u32,
}

/// Two TAP devices, with the engine carrying frames between them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relay {
    /// The link that it is for.
    pub link: LinkId,
    /// The device for each end.
    pub taps: [TapName; 2],
    /// What happens to the frames that each end sends.
    pub directions: [Impairment; 2],
    /// The scenario's seed.
    pub seed: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Answers once the fabric serves.
    Hello,
    /// Makes the relay, or changes it and keeps its frames.
    SetRelay(Relay),
    /// Stops relaying. The devices stay.
    RemoveRelay(LinkId),
}

pub(crate) type Reply = Result<(), String>;
