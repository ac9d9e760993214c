//! Counters and captures.

use scenario::{LinkId, Rate, Time};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

/// The counters of one direction of a link.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct DirectionCounters {
    /// The link's number.
    pub link: LinkId,
    /// The node that sends.
    pub from: String,
    /// The node that receives.
    pub to: String,
    /// The capacity of this direction.
    pub rate: Rate,
    /// Whether the link is down.
    pub down: bool,
    /// Why the machine that has the link could not be asked. The counters are then the last that it gave,
    /// if any, and say nothing of the present.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unavailable: Option<String>,
    /// The counters.
    #[serde(flatten)]
    pub counters: Counters,
}

/// What has become of the frames sent one way, since the link was made.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub struct Counters {
    /// Packets that arrived. A TCP super-packet that crosses whole counts once.
    pub packets: u64,
    /// Their bytes, Ethernet headers included.
    pub bytes: u64,
    /// Frames that did not arrive.
    pub drops: Drops,
    /// Packets waiting to be sent now.
    pub queued: u64,
    /// Frames that the user-space engine delivered more than 1 ms late.
    pub late: u64,
    /// The longest that it has been late.
    pub worst_lag_ms: f64,
}

/// Frames that did not arrive, by cause.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub struct Drops {
    /// Random or bursty loss.
    pub loss: u64,
    /// Bit errors.
    pub bit_errors: u64,
    /// A full queue.
    pub queue: u64,
    /// Longer than this direction's MTU.
    pub too_big: u64,
    /// The engine could not keep up. These are no part of the link.
    pub overload: u64,
    /// For a radio that was not in range.
    #[serde(default)]
    pub out_of_range: u64,
}

impl Drops {
    /// Each cause's name and count.
    pub fn by_cause(&self) -> [(&'static str, u64); 6] {
        let Self { loss, bit_errors, queue, too_big, overload, out_of_range } = *self;
        [
            ("loss", loss),
            ("bit_errors", bit_errors),
            ("queue", queue),
            ("too_big", too_big),
            ("overload", overload),
            ("out_of_range", out_of_range),
        ]
    }
}

/// Where a capture listens, and when it ends.
#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct CaptureOptions {
    /// The node at whose end to listen. Default: the first.
    pub at: Option<String>,
    /// Ends after this many frames.
    pub count: Option<u64>,
    /// Ends after this long.
    pub duration: Option<Time>,
    /// Keeps only this many bytes of each frame.
    pub snaplen: Option<u32>,
}

impl Counters {
    /// Applies `operation` to each pair of counts, and keeps the worse lag.
    pub fn combine(self, other: Self, operation: fn(u64, u64) -> u64) -> Self {
        let ours = self.drops;
        let theirs = other.drops;
        Self {
            packets: operation(self.packets, other.packets),
            bytes: operation(self.bytes, other.bytes),
            drops: Drops {
                loss: operation(ours.loss, theirs.loss),
                bit_errors: operation(ours.bit_errors, theirs.bit_errors),
                queue: operation(ours.queue, theirs.queue),
                too_big: operation(ours.too_big, theirs.too_big),
                overload: operation(ours.overload, theirs.overload),
                out_of_range: operation(ours.out_of_range, theirs.out_of_range),
            },
            queued: operation(self.queued, other.queued),
            late: operation(self.late, other.late),
            worst_lag_ms: self.worst_lag_ms.max(other.worst_lag_ms),
        }
    }
}
