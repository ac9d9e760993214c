//! One entry of a link's per-packet log, and the form in which it leaves the engine.

/// Why a frame did not arrive. [`crate::Drops`] describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "`Drops` describes these")]
pub enum DropCause {
    Loss,
    BitErrors,
    Queue,
    TooBig,
    Overload,
    Aqm,
    Police,
}

/// What has happened.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PacketEventKind {
    /// A frame has reached the link.
    Arrival,
    /// A frame has been sent, and now travels for the delay.
    Departure,
    /// A frame has been marked with Congestion Experienced.
    Mark,
    /// A frame has been dropped.
    Drop(DropCause),
    /// The link could send this many bytes.
    Capacity,
    /// The log is complete up to this time.
    Progress,
    /// The reader was too slow, and `bytes` events are missing here.
    Missed,
}

/// Each kind and its name. Its position is its code, which a running fabric and the next release's daemon
/// must agree on, so new ones go at the end.
const KINDS: [(PacketEventKind, &str); 13] = [
    (PacketEventKind::Arrival, "arrival"),
    (PacketEventKind::Departure, "departure"),
    (PacketEventKind::Mark, "mark"),
    (PacketEventKind::Capacity, "capacity"),
    (PacketEventKind::Progress, "progress"),
    (PacketEventKind::Missed, "missed"),
    (PacketEventKind::Drop(DropCause::Loss), "drop_loss"),
    (PacketEventKind::Drop(DropCause::BitErrors), "drop_bit_errors"),
    (PacketEventKind::Drop(DropCause::Queue), "drop_queue"),
    (PacketEventKind::Drop(DropCause::TooBig), "drop_too_big"),
    (PacketEventKind::Drop(DropCause::Overload), "drop_overload"),
    (PacketEventKind::Drop(DropCause::Aqm), "drop_aqm"),
    (PacketEventKind::Drop(DropCause::Police), "drop_police"),
];

impl PacketEventKind {
    fn code(self) -> usize {
        KINDS.iter().position(|(kind, _)| *kind == self).expect("every kind is listed")
    }

    /// What a log calls it.
    pub fn name(self) -> &'static str {
        KINDS[self.code()].1
    }
}

/// One entry of the log. Times are in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PacketEvent {
    /// When it happened on the link's schedule.
    pub time: u64,
    /// What happened.
    pub kind: PacketEventKind,
    /// The frame's length, as the link's capacity counts it.
    pub bytes: u32,
    /// The time since the frame's arrival.
    pub waited: u64,
}

impl PacketEvent {
    pub(crate) const ENCODED_BYTES: usize = 24;

    /// An entry that is about no frame.
    pub(crate) fn of_link(kind: PacketEventKind, time: u64, count: u64) -> Self {
        Self { time, kind, bytes: count.try_into().unwrap_or(u32::MAX), waited: 0 }
    }

    pub(crate) fn encode(self) -> [[u8; 8]; 3] {
        let rest = (self.kind.code() as u64) << 32 | u64::from(self.bytes);
        [self.time, self.waited, rest].map(u64::to_le_bytes)
    }

    pub(crate) fn decode(bytes: &[u8; Self::ENCODED_BYTES]) -> Option<Self> {
        let [time, waited, rest] = [0, 1, 2].map(|at| u64::from_le_bytes(bytes.as_chunks().0[at]));
        Some(Self { time, kind: KINDS.get((rest >> 32) as usize)?.0, bytes: rest as u32, waited })
    }
}
