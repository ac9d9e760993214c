//! Counters, captures and per-packet logs.

use std::{fmt, str::FromStr};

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
    /// Their bytes.
    #[serde(default)]
    pub queued_bytes: u64,
    /// Frames that the queue has marked with Congestion Experienced.
    #[serde(default)]
    pub marked: u64,
    /// Frames that have left the queue to be sent. Only the user-space engine counts this and the sojourn times.
    #[serde(default)]
    pub dequeued: u64,
    /// The time that those have waited, added up. Divide its growth by that of `dequeued` for the mean.
    #[serde(default)]
    pub total_sojourn_ns: u64,
    /// The longest that one of them has waited.
    #[serde(default)]
    pub worst_sojourn_ms: f64,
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
    /// Chosen by the queue's management, while there was still room.
    #[serde(default)]
    pub aqm: u64,
    /// Beyond the policer's rate and burst.
    #[serde(default)]
    pub police: u64,
}

impl Drops {
    /// Each cause's name and count.
    pub fn by_cause(&self) -> [(&'static str, u64); 8] {
        let Self { loss, bit_errors, queue, too_big, overload, out_of_range, aqm, police } = *self;
        [
            ("loss", loss),
            ("bit_errors", bit_errors),
            ("queue", queue),
            ("too_big", too_big),
            ("overload", overload),
            ("out_of_range", out_of_range),
            ("aqm", aqm),
            ("police", police),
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
    /// For an 802.11 radio: all that it sends and hears, with radiotap and 802.11 headers.
    pub radiotap: bool,
}

/// The format of a per-packet log.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LogFormat {
    /// CSV with the columns time, event, bytes and waited. Times are in seconds.
    #[default]
    Csv,
    /// What Mahimahi's mm-link writes, and its graphing scripts read.
    MmLink,
}

impl FromStr for LogFormat {
    type Err = serde::de::value::Error;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(word))
    }
}

impl fmt::Display for LogFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Which direction a per-packet log follows, and for how long.
#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct LogOptions {
    /// The node that sends. Default: the first.
    pub from: Option<String>,
    /// The format. Default csv.
    #[param(inline)]
    pub format: LogFormat,
    /// Ends after this long.
    pub duration: Option<Time>,
}

/// How much later than their links' options say the user-space engine has delivered frames. The two quantiles are
/// rounded up by at most a sixteenth.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub struct LatenessView {
    /// The frames that were timed, which are all but ARP, IGMP, MLD and neighbour discovery.
    pub frames: u64,
    /// The median.
    pub median_ms: f64,
    /// The 99th percentile.
    pub p99_ms: f64,
    /// The worst.
    pub worst_ms: f64,
    /// The number of links on netem, whose frames are not timed.
    pub netem_links: usize,
}

/// One sentence, which is empty if no link has an engine.
impl fmt::Display for LatenessView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frames, median_ms, p99_ms, worst_ms, netem_links } = *self;
        if frames > 0 {
            write!(
                f,
                "lateness of {frames} frames: median {median_ms:.3} ms, 99th percentile {p99_ms:.3} ms, worst {worst_ms:.3} ms"
            )?;
        }
        match (frames, netem_links) {
            (_, 0) => Ok(()),
            (0, _) => {
                f.write_str("lateness is not measured on netem; `engine: userspace` measures it")
            }
            _ => f.write_str("; links on netem are not measured"),
        }
    }
}

impl Counters {
    /// Applies `operation` to each pair of counts, and keeps the worse of each time.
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
                aqm: operation(ours.aqm, theirs.aqm),
                police: operation(ours.police, theirs.police),
            },
            queued: operation(self.queued, other.queued),
            queued_bytes: operation(self.queued_bytes, other.queued_bytes),
            marked: operation(self.marked, other.marked),
            dequeued: operation(self.dequeued, other.dequeued),
            total_sojourn_ns: operation(self.total_sojourn_ns, other.total_sojourn_ns),
            worst_sojourn_ms: self.worst_sojourn_ms.max(other.worst_sojourn_ms),
            late: operation(self.late, other.late),
            worst_lag_ms: self.worst_lag_ms.max(other.worst_lag_ms),
        }
    }
}
