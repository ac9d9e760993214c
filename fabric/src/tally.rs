//! What has become of the frames of one direction of a link. Times are in nanoseconds.

use serde::{Deserialize, Serialize};

use crate::{DropCause, PacketEvent, PacketEventKind};

/// Frames that did not arrive, by cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Drops {
    /// Random or bursty loss.
    pub loss: u64,
    /// Bit errors.
    pub bit_errors: u64,
    /// A full queue.
    pub queue: u64,
    /// Longer than this direction's MTU.
    pub too_big: u64,
    /// The engine's own limits, which are no part of the link.
    pub overload: u64,
    /// For a radio that was not in range.
    pub out_of_range: u64,
    /// Chosen by the queue's management, while there was still room.
    #[serde(default, skip_serializing_if = "is_default")]
    pub aqm: u64,
    /// Beyond the policer's rate and burst.
    #[serde(default, skip_serializing_if = "is_default")]
    pub police: u64,
}

impl std::ops::Add for Drops {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            loss: self.loss + other.loss,
            bit_errors: self.bit_errors + other.bit_errors,
            queue: self.queue + other.queue,
            too_big: self.too_big + other.too_big,
            overload: self.overload + other.overload,
            out_of_range: self.out_of_range + other.out_of_range,
            aqm: self.aqm + other.aqm,
            police: self.police + other.police,
        }
    }
}

/// What a queue has done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueueCounters {
    /// The bytes that wait now.
    pub waiting_bytes: u64,
    /// Frames that it has marked with Congestion Experienced.
    pub marked: u64,
    /// Frames that have left it to be sent.
    pub dequeued: u64,
    /// The time that those have waited, added up.
    pub total_sojourn: u64,
    /// The longest that one of them has waited.
    pub worst_sojourn: u64,
}

impl std::ops::Add for QueueCounters {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            waiting_bytes: self.waiting_bytes + other.waiting_bytes,
            marked: self.marked + other.marked,
            dequeued: self.dequeued + other.dequeued,
            total_sojourn: self.total_sojourn.wrapping_add(other.total_sojourn),
            worst_sojourn: self.worst_sojourn.max(other.worst_sojourn),
        }
    }
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The counters, and the log if one is kept.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub drops: Drops,
    pub queue: QueueCounters,
    pub log: Option<Vec<PacketEvent>>,
}

impl Tally {
    /// Notes what happens at `time` to a frame of `bytes`, which came at `since`.
    pub(crate) fn note(&mut self, kind: PacketEventKind, time: u64, bytes: u32, since: u64) {
        match kind {
            PacketEventKind::Drop(cause) => *self.count_of(cause) += 1,
            PacketEventKind::Mark => self.queue.marked += 1,
            _ => {}
        }
        if let Some(log) = &mut self.log {
            log.push(PacketEvent { time, kind, bytes, waited: time - since });
        }
    }

    pub(crate) fn note_sojourn(&mut self, sojourn: u64) {
        self.queue.dequeued += 1;
        self.queue.total_sojourn = self.queue.total_sojourn.wrapping_add(sojourn);
        self.queue.worst_sojourn = self.queue.worst_sojourn.max(sojourn);
    }

    fn count_of(&mut self, cause: DropCause) -> &mut u64 {
        match cause {
            DropCause::Loss => &mut self.drops.loss,
            DropCause::BitErrors => &mut self.drops.bit_errors,
            DropCause::Queue => &mut self.drops.queue,
            DropCause::TooBig => &mut self.drops.too_big,
            DropCause::Overload => &mut self.drops.overload,
            DropCause::Aqm => &mut self.drops.aqm,
            DropCause::Police => &mut self.drops.police,
        }
    }
}
